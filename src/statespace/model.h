// The spatio-temporal state-space model, for d sites, T times and p states:
//
//   Z[t] = X[t] beta + K Y[t] + e[t],   e ~ N(0, Sigma = sigma2_omega C(theta) + sigma2_eps I)
//   Y[t] = G Y[t - 1] + eta[t],         eta ~ N(0, Sigma_eta),   Y[0] ~ N(mu0, Sigma0)
//
// The likelihood is quadratic in the "linear" parameters: beta and, when the initial state is
// estimated, the mean G mu0 of Y[1]. The rest are the "variance" parameters.
#ifndef TALLYFIT_STATESPACE_MODEL_H
#define TALLYFIT_STATESPACE_MODEL_H

#include "core/correlation.h"

namespace tallyfit {

// sigma2_eps, sigma2_omega and theta, which come first among the variance parameters.
constexpr Index kSpatialScalars = 3;

struct SpatialVariances {
  double sigma2_eps;
  double sigma2_omega;
  double theta;
  Matrix transition;  // G
  Matrix noise;       // Sigma_eta
};

struct SpatialModel {
  Matrix distances;  // d x d
  Matrix loadings;   // d x p
  Correlation correlation;
  bool diagonal;
  double initial_variance;  // NaN for the stationary law

  Index states() const { return loadings.cols(); }
  bool stationary() const { return std::isnan(initial_variance); }
  Matrix covariance(const SpatialVariances& v) const;
  // Not finite if there is no stationary law.
  Matrix initial_covariance(const SpatialVariances& v) const;

  // Unconstrained coordinates: the logs of the three scalars, G, then Sigma_eta = L D L' as log(D)
  // and the part of the unit triangle L below its diagonal.
  Vector pack(const SpatialVariances& v) const;
  SpatialVariances unpack(const Vector& psi) const;
  // The gradient in those coordinates, from that in the three logs, G and Sigma_eta.
  Vector pack_gradient(const Vector& psi, const Vector& d_logs, const Matrix& d_transition,
                       const Matrix& d_noise) const;
  // The three scalars, G by columns, and the lower triangle of Sigma_eta by columns.
  Vector natural(const SpatialVariances& v) const;
};

// The solution of P = G P G' + Q; not finite unless G is stable.
Matrix solve_lyapunov(Matrix g, Matrix q);

}  // namespace tallyfit

#endif
