#include "statespace/estep.h"

#include "core/linalg.h"

namespace tallyfit {

EStep::EStep(const SpatialModel& model, const Observations& data, const SpatialVariances& v,
             const Runtime& runtime, const Vector* linear)
    : model_(model),
      data_(data),
      v_(v),
      runtime_(runtime),
      precision_(model.covariance(v), data, runtime) {
  runtime.poll();
  if (!precision_.ok()) return;
  collapsed_ = precision_.collapse(model.loadings);
  const Filtered filtered = filter(model, v, data, collapsed_);
  quadratic_ = filtered.quadratic;
  const Index k = quadratic_.rows() - 1;
  if (linear != nullptr) {
    linear_ = *linear;
  } else {
    // The ridge decides only where the intercept and the initial state are the same thing.
    constexpr double kRidge = 1e-12;
    Matrix factor = linear_information();
    factor.diagonal() = factor.diagonal().array() * (1.0 + kRidge) + kRidge;
    if (!cholesky(factor)) return;
    linear_ = cholesky_solve(factor, quadratic_.col(k).head(k));
  }
  const Vector weights = append(-linear_, 1.0);
  const double distance = weights.dot(quadratic_ * weights);
  if (!std::isfinite(filtered.constant + distance) || distance < 0.0) return;
  loglik_ = -0.5 * (filtered.constant + distance);
  states_ = smooth(model, v, data, collapsed_, filtered, linear_);
}

Matrix EStep::linear_information() const {
  return quadratic_.topLeftCorner(quadratic_.rows() - 1, quadratic_.rows() - 1);
}

// The derivative of the log-likelihood in Sigma.
Matrix EStep::covariance_score(const Vector& beta) const {
  const Index p = model_.states();
  std::vector<Matrix> spread(data_.patterns.size(), Matrix::Zero(p, p));
  Matrix errors = data_.residuals(beta);
  for (Index t = 0; t < data_.times(); ++t) {
    spread[data_.pattern_of[t]] += states_.smoothed.variance_at(t + 1);
    for (Index j = 0; j < p; ++j) {
      errors.col(t) -= states_.smoothed.mean(j, t + 1) * model_.loadings.col(j);
    }
  }
  return precision_.score(std::move(errors), model_.loadings, spread);
}

Vector EStep::gradient() const {
  const Matrix score = covariance_score(linear_);
  const Matrix slope = model_.correlation.derivative().at(model_.distances, v_.theta);
  Vector d_logs(kSpatialScalars);
  d_logs[0] = v_.sigma2_eps * score.trace();
  d_logs[1] = score.cwiseProduct(precision_.sigma()).sum() - d_logs[0];
  d_logs[2] = v_.sigma2_omega * score.cwiseProduct(slope).sum();
  Matrix d_transition = states_.d_transition;
  Matrix d_noise = states_.d_noise;
  if (model_.stationary()) {
    // The adjoint of Sigma0 = G Sigma0 G' + Sigma_eta.
    const Matrix adjoint = solve_lyapunov(v_.transition.transpose(), states_.d_initial);
    d_noise += adjoint;
    d_transition += 2.0 * adjoint * v_.transition * model_.initial_covariance(v_);
  }
  return model_.pack_gradient(model_.pack(v_), d_logs, d_transition, d_noise);
}

}  // namespace tallyfit
