// The conditional log-likelihood of a GARMA model by the plain recursion, which is exact without
// gaps. The parameters are gamma, phi, theta, then tau if it is estimated.
//
// The working design D[t] = d eta[t] / d parameters follows the recursion's own feedback:
//
//   D[t] = direct[t] + sum_j phi[j] missing[t - j] D[t - j] - sum_j theta[j] active[t - j] D[t - j]
//
// The second derivatives of eta follow it too, so their sum against the scores takes one backward
// (adjoint) pass instead of a recursion for each pair of parameters.
#ifndef TALLYFIT_FEEDBACK_GARMA_LIKELIHOOD_H
#define TALLYFIT_FEEDBACK_GARMA_LIKELIHOOD_H

#include "core/optimise.h"
#include "feedback/garma_recursion.h"
#include "feedback/model.h"

namespace tallyfit {

// One row per time, up to the last observed. y is NaN at gaps.
struct GarmaSeries {
  Vector y;
  Matrix x;
  Vector offset;
  Vector used;  // 1 for the terms of the likelihood, else 0
  Lags lags;
  double threshold;

  // The number of parameters that eta depends on.
  Index width() const { return x.cols() + lags.p() + lags.q(); }
  bool is_invertible(const Vector& theta) const {
    return lags.is_invertible(theta.data() + x.cols() + lags.p());
  }
  // Whether any count that the likelihood needs is missing.
  bool has_gaps() const { return lags.longest() > 0 && y.array().isNaN().any(); }
  // It refers to the series.
  FeedbackModel model() const;
};

class GarmaLikelihood {
 public:
  GarmaLikelihood(const GarmaSeries& series, const Runtime& runtime);

  // If `scores` is given, it receives each time's gradient as a row.
  Evaluation evaluate(const Family& family, const Vector& theta, Curvature curvature,
                      Matrix* scores = nullptr);

  // z - offset, NaN at gaps.
  const Vector& target() const { return target_; }

 private:
  void differentiate_recursion(const double* arma);
  void feed_columns(const double* arma, Index first, Index count);
  void add_recursion_curvature(const double* arma, Matrix& hessian);

  const GarmaSeries& series_;
  Runtime runtime_;
  Index length_;
  Index longest_;
  Vector counts_;
  Vector target_;
  Vector missing_;
  Vector active_;
  bool has_gaps_;
  // Work space, kept between evaluations.
  Recursion recursion_;
  Vector regression_;
  Vector deviations_;
  Vector adjoint_;
  Vector masked_;
  Matrix design_;
};

}  // namespace tallyfit

#endif
