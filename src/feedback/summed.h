// The likelihood of a GARMA series with its missing counts summed out. The parameters are those of
// GarmaLikelihood. Its derivatives are differences of each time's log probability, shared
// between the threads.
#ifndef TALLYFIT_FEEDBACK_SUMMED_H
#define TALLYFIT_FEEDBACK_SUMMED_H

#include "feedback/filter.h"
#include "feedback/garma_likelihood.h"

namespace tallyfit {

class SummedLikelihood {
 public:
  SummedLikelihood(const GarmaSeries& series, const Runtime& runtime);

  // `nodes` sets the accuracy of the sums.
  double value(const Family& family, const Vector& theta, int nodes) const;
  // Curvature::kExpected gives the outer product of the scores, from one-sided differences. If
  // `scores` is given, it receives each time's gradient as a row.
  Evaluation evaluate(const Family& family, const Vector& theta, int nodes, Curvature curvature,
                      Matrix* scores = nullptr) const;

 private:
  MissingCount missing_count(const Family& family, const Vector& theta, int nodes) const;
  // Each time's term of the likelihood. The dispersion is that of `missing`.
  Vector terms(const Vector& theta, const MissingCount& missing, int nodes) const;

  const GarmaSeries& series_;
  Runtime runtime_;
  Vector z_;
};

}  // namespace tallyfit

#endif
