#include "inar/posterior.h"

#include <stdexcept>

#include "core/linalg.h"

namespace tallyfit {
namespace {

// The mode only places proposals, so a rough one will do; a tight search would follow a prior shape
// near 0 far into its flat tail.
constexpr double kModeTolerance = 1e-3;
constexpr int kModeSteps = 100;
// In such a tail, this keeps the proposals' standard deviation below 4.5.
constexpr double kLeastCurvature = 0.05;

}  // namespace

InarPosterior::InarPosterior(InarLikelihood& likelihood, const InarPrior& prior,
                             const Vector& start, const Runtime& runtime)
    : likelihood_(likelihood), prior_(prior), scale_(likelihood.series()), mode_(start) {
  scale_.from_natural(mode_);
  const Objective objective = differentiate([this](Vector theta) {
    scale_.to_natural(theta);
    return log_density(theta);
  });
  const Optimum optimum = newton(objective, mode_, {kModeSteps, kModeTolerance, runtime});
  if (!optimum.at.usable()) throw std::domain_error("the posterior is not finite at the start");
  mode_ = optimum.theta;
  const Spectrum s = symmetric_spectrum(optimum.at.information);
  covariance_ = s.vectors * s.values.cwiseMax(kLeastCurvature).cwiseInverse().asDiagonal() *
                s.vectors.transpose();
}

double InarPosterior::log_density(const Vector& theta) {
  double value = likelihood_.evaluate(theta).value + log_prior_logit(theta[0]);
  if (prior_.precision.size() > 0) {
    const Vector gap = theta.segment(1, prior_.mean.size()) - prior_.mean;
    value -= 0.5 * gap.dot(prior_.precision * gap);
  } else if (likelihood_.series().is_bounded()) {
    value += prior_.shape * theta[1] - (prior_.shape + prior_.rate) * softplus(theta[1]);
  } else {
    value += prior_.shape * theta[1] - prior_.rate * std::exp(theta[1]);
  }
  if (likelihood_.family().estimates_dispersion()) {
    const double tau = theta[likelihood_.series().tau_position()];
    value += prior_.dispersion_shape * tau - prior_.dispersion_rate * std::exp(tau);
  }
  return std::isnan(value) ? -kInfinity : value;
}

}  // namespace tallyfit
