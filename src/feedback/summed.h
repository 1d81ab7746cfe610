// The likelihood of a series with its missing counts summed out. Its derivatives are differences of
// each time's log probability, shared between the threads.
#ifndef TALLYFIT_FEEDBACK_SUMMED_H
#define TALLYFIT_FEEDBACK_SUMMED_H

#include "core/optimise.h"
#include "feedback/filter.h"

namespace tallyfit {

class SummedLikelihood {
 public:
  // The model must outlive it.
  SummedLikelihood(const FeedbackModel& model, const Runtime& runtime)
      : model_(model), runtime_(runtime) {}

  // `nodes` sets the accuracy of the sums.
  double value(const Family& family, const Vector& theta, int nodes) const;
  // Curvature::kExpected gives the outer product of the scores, from one-sided differences. If
  // `scores` is given, it receives each time's gradient as a row.
  Evaluation evaluate(const Family& family, const Vector& theta, int nodes, Curvature curvature,
                      Matrix* scores = nullptr) const;

 private:
  MissingCount missing_count(const Family& family, const Vector& theta, int nodes) const;
  // Each time's term of the likelihood. The dispersion is that of `missing`.
  Vector terms(const Vector& theta, const MissingCount& missing, int nodes,
               const Runtime& runtime) const;

  const FeedbackModel& model_;
  Runtime runtime_;
};

}  // namespace tallyfit

#endif
