// The log-likelihood of an INGARCH model by the plain recursion, which is exact without gaps:
//
//   s[t] = sum_j a[j] (w[t - j] - 1) + sum_j b[j] s[t - j],   w = y / ((1 - pi) exp(m))
//
// and eta = m + log(1 + s). The parameters are the terms of m, a, b, the terms of logit(pi), then
// tau if it is estimated. At a gap w is taken to be 1, which only finds starts for summed.h.
//
// The derivatives of s follow the same feedback through b. So do its second derivatives, whose sum
// against the scores takes one backward pass.
#ifndef TALLYFIT_FEEDBACK_INGARCH_LIKELIHOOD_H
#define TALLYFIT_FEEDBACK_INGARCH_LIKELIHOOD_H

#include "core/optimise.h"
#include "feedback/model.h"

namespace tallyfit {

// One row per time, up to the last observed. y is NaN at gaps.
struct IngarchSeries {
  Vector y;
  Matrix x;
  Vector offset;
  Matrix z;            // no columns without zero inflation
  Vector zero_offset;  // empty without it
  Vector used;         // 1 for the terms of the likelihood, else 0
  std::vector<Index> obs, mean;

  bool is_inflated() const { return zero_offset.size() > 0; }
  Index lag_count() const { return static_cast<Index>(obs.size() + mean.size()); }
  // Where the zero part's terms begin, and where tau stands.
  Index zero_position() const { return x.cols() + lag_count(); }
  Index width() const { return zero_position() + z.cols(); }
  bool has_gaps() const { return lag_count() > 0 && y.array().isNaN().any(); }
  Dynamics dynamics(const Vector& theta) const;
  // It refers to the series.
  FeedbackModel model() const;
};

class IngarchLikelihood {
 public:
  IngarchLikelihood(const IngarchSeries& series, const Runtime& runtime);

  // With the observed information. If `scores` is given, it receives each time's gradient as a row.
  Evaluation evaluate(const Family& family, const Vector& theta, Matrix* scores = nullptr);

 private:
  void feed_forward(const double* b, double* x) const;
  void recurse(const Vector& theta);
  void add_recursion_curvature(const Vector& theta, Matrix& half);

  const IngarchSeries& series_;
  Runtime runtime_;
  Index length_;
  Vector counts_, observed_;
  // Work space, kept between evaluations. `moves_` has the derivatives of log(w), `slopes_` those
  // of s and then of eta, and `bends_` those of log(1 + s).
  Dynamics at_;
  Vector structural_, w_, s_, adjoint_, fed_;
  Matrix moves_, slopes_, bends_;
};

}  // namespace tallyfit

#endif
