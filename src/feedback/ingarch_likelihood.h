// The log-likelihood of an INGARCH model by the plain recursion, which is exact without gaps:
//
//   s[t] = sum_j a[j] u[t - j] + sum_j b[j] s[t - j]
//   u = g (w - 1) + (1 - g) s,   w = y exp(lambda),   lambda = -log(1 - pi) - m
//
// and eta = m + log(1 + s), with the gain g of model.h. The parameters are the terms of m, a, b,
// the terms of logit(pi), then tau if it is estimated. At a gap u is taken to be 0, which only
// finds starts for summed.h.
//
// The derivatives of s follow the same feedback through s. So do its second derivatives, whose sum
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
  double log_low;  // as in Dynamics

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
  // A time at which g < 1: 1 - g, with its first two derivatives in lambda, and the second
  // derivative of g w.
  struct Damped {
    Index time;
    double carried, slope, curvature, fed_curvature;
  };

  void feed_forward(const double* shares, double* x) const;
  void feed_backward(const double* shares, double* x) const;
  void find_ratios();
  void damp_ratios();
  void recurse(const Vector& theta);
  void add_recursion_curvature(const Vector& theta, Matrix& half);

  const IngarchSeries& series_;
  Runtime runtime_;
  Index length_;
  Vector counts_, observed_;
  // Work space, kept between evaluations. `w_` is the derivative of u in lambda, which is w itself
  // where g = 1. `moves_` has the derivatives of lambda, `slopes_` those of s and then of eta, and
  // `bends_` those of log(1 + s).
  Dynamics at_;
  std::vector<Damped> damped_;
  Vector structural_, inverse_, w_, u_, carried_, s_, adjoint_, fed_;
  Matrix moves_, slopes_, bends_;
};

}  // namespace tallyfit

#endif
