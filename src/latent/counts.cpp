#include "latent/counts.h"

#include "core/blocked.h"

namespace tallyfit {

// The Poisson's have a closed form. The others are by parts: the mean of a function's k-th
// derivative is that of the function times the Hermite polynomial He_k(z), over sd^k. That suits
// the trapezoid rule even where the curvature is a row of spikes, as a narrow
// Conway-Maxwell-Poisson's is. A log mass grows about as mu does, which moves the integrand's peak
// up by the variance.
ExpectedTerms Counts::expected_terms(Index cell, double alpha, double mean, double variance) const {
  if (alpha == family.poisson_at) {
    const double mu = std::exp(std::min(mean + 0.5 * variance, kEtaLimit));
    return {y(cell) - mu, mu, mu};
  }
  // The reach in standard deviations, and the longest steps in those and in eta, for 8 digits.
  constexpr double kReach = 7.0, kNormalStep = 0.8, kEtaStep = 0.9;
  // Not every distribution can be evaluated at a larger mean.
  constexpr double kLargestEta = 40.0;
  const double sd = std::sqrt(variance);
  const double step = std::min(kNormalStep, kEtaStep / sd);
  const Index nodes = 2 + static_cast<Index>((2.0 * kReach + sd) / step);
  const double centre = std::clamp(mean, -kEtaLimit, kLargestEta);
  const Law law = {std::exp(centre), alpha};
  ExpectedTerms sums = {0.0, 0.0, 0.0};
  for_blocks(0, nodes, [&](Index first, Index count) {
    Block z(count);
    for (Index k = 0; k < count; ++k) z[k] = static_cast<double>(first + k) * step - kReach;
    const Block chance = step * block_exp(-0.5 * (z.square() + kLogTwoPi));
    const Block eta = (mean + sd * z).max(-kEtaLimit).min(kLargestEta);
    const Block weighted =
        chance * family.distribution->log_mass_changes(y(cell), law, eta - centre);
    sums.score += (weighted * z).sum() / sd;
    sums.weight -= (weighted * (z.square() - 1.0)).sum() / variance;
    sums.weight_eta -= (weighted * z * (z.square() - 3.0)).sum() / (variance * sd);
  });
  return sums;
}

Counts::Counts(const Matrix& panel, const Family& family)
    : y(panel.array().isNaN().select(0.0, panel)),
      seen(panel.array().isFinite().cast<double>()),
      family(family) {}

}  // namespace tallyfit
