#include "latent/counts.h"

namespace tallyfit {

// The negative binomial's are by the trapezoid rule. The factor mu moves the integrand's peak up by
// at most the variance.
ExpectedTerms Counts::expected_terms(Index cell, double alpha, double mean, double variance) const {
  const double count = y(cell);
  const auto bounded_exp = [](double eta) { return std::exp(std::min(eta, kEtaLimit)); };
  if (alpha == 0.0) {
    const double mu = bounded_exp(mean + 0.5 * variance);
    return {count - mu, mu, mu};
  }
  // The reach in standard deviations, and the longest steps in those and in eta, for 8 digits.
  constexpr double kReach = 6.0, kNormalStep = 0.8, kEtaStep = 0.9;
  const double sd = std::sqrt(variance);
  const double step = std::min(kNormalStep, kEtaStep / sd);
  const int nodes = 1 + static_cast<int>((2.0 * kReach + sd) / step);
  ExpectedTerms sums = {0.0, 0.0, 0.0};
  for (int k = 0; k <= nodes; ++k) {
    const double z = k * step - kReach;
    const double chance = step * std::exp(-0.5 * (z * z + kLogTwoPi));
    const double mu = bounded_exp(mean + sd * z);
    const double shrink = 1.0 / (1.0 + alpha * mu);
    const double weight = (1.0 + alpha * count) * mu * shrink * shrink;
    sums.score += chance * (count - mu) * shrink;
    sums.weight += chance * weight;
    sums.weight_eta += chance * weight * (2.0 * shrink - 1.0);
  }
  return sums;
}

Counts::Counts(const Matrix& panel, const Family& family)
    : y(panel.array().isNaN().select(0.0, panel)),
      seen(panel.array().isFinite().cast<double>()),
      family(family) {}

}  // namespace tallyfit
