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
#include "feedback/ingarch_series.h"

namespace tallyfit {

class IngarchLikelihood {
 public:
  IngarchLikelihood(const IngarchSeries& series, const Runtime& runtime);
  // It holds pointers into itself.
  IngarchLikelihood(const IngarchLikelihood&) = delete;
  IngarchLikelihood& operator=(const IngarchLikelihood&) = delete;

  // With the observed information. If `scores` is given, it receives each time's gradient as a row.
  Evaluation evaluate(const Family& family, const Vector& theta, Matrix* scores = nullptr);

 private:
  // A time at which g < 1: 1 - g, with its first two derivatives in lambda, and the second
  // derivative of g w.
  struct Damped {
    Index time;
    double carried;
    double slope;
    double curvature;
    double fed_curvature;
  };

  void feed_forward(const double* a, double* x) const;
  void feed_backward(const double* a, double* x) const;
  void find_ratios();
  void damp_ratios();
  void recurse(const Vector& theta);
  void add_block(const Observation& observation, const Block& tau, Index first, Index count,
                 Evaluation& sum, Matrix* scores);
  void add_recursion_curvature(const Vector& theta, Matrix& half);

  const IngarchSeries& series_;
  Runtime runtime_;
  Index length_;
  Vector counts_;
  Vector observed_;
  // Work space, kept between evaluations.
  Dynamics at_;
  std::vector<Damped> damped_;
  Vector structural_;  // pi
  Vector inverse_;     // exp(lambda)
  Vector w_;           // the derivative of u in lambda, which is w itself where g = 1
  Vector u_;
  Vector carried_;  // 1 - g
  Vector s_;
  Vector adjoint_;   // the scores in s
  Vector u_scores_;  // and those in u
  // The derivatives in the parameters: of lambda, of s and then of eta, and of log(1 + s).
  Matrix d_lambda_;
  Matrix d_eta_;
  Matrix d_log_ratio_;
  // The columns of those, and of z.
  std::vector<const double*> lambda_columns_;
  std::vector<const double*> eta_columns_;
  std::vector<const double*> log_ratio_columns_;
  std::vector<const double*> z_columns_;
};

}  // namespace tallyfit

#endif
