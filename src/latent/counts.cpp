#include "latent/counts.h"

#include "core/blocked.h"

namespace tallyfit {

// The Poisson's have a closed form, and the others are by the trapezoid rule. A term grows at most
// as mu does, which moves the integrand's peak up by at most the variance.
ExpectedTerms Counts::expected_terms(Index cell, double alpha, double mean, double variance) const {
  if (alpha == family.poisson_at) {
    const double mu = std::exp(std::min(mean + 0.5 * variance, kEtaLimit));
    return {y(cell) - mu, mu, mu};
  }
  // The reach in standard deviations, and the longest steps in those and in eta, for 8 digits.
  constexpr double kReach = 6.0, kNormalStep = 0.8, kEtaStep = 0.9;
  // Not every distribution can be evaluated at a larger mean.
  constexpr double kLargestEta = 40.0;
  const double sd = std::sqrt(variance);
  const double step = std::min(kNormalStep, kEtaStep / sd);
  const Index nodes = 2 + static_cast<Index>((2.0 * kReach + sd) / step);
  const Block dispersion = Block::Constant(1, alpha);
  ExpectedTerms sums = {0.0, 0.0, 0.0};
  for_blocks(0, nodes, [&](Index first, Index count) {
    Block z(count);
    for (Index k = 0; k < count; ++k) z[k] = static_cast<double>(first + k) * step - kReach;
    const Block chance = step * block_exp(-0.5 * (z.square() + kLogTwoPi));
    const Block eta = (mean + sd * z).max(-kEtaLimit).min(kLargestEta);
    const Block same_count = Block::Constant(count, y(cell));
    Terms lower;
    ThirdTerms third;
    family.distribution->terms(same_count, eta, dispersion, false, lower);
    family.distribution->third_terms(same_count, eta, dispersion, Thirds::kEta, third);
    sums.score += (chance * lower.d_eta).sum();
    sums.weight -= (chance * lower.d_eta2).sum();
    sums.weight_eta -= (chance * third.d_eta3).sum();
  });
  return sums;
}

Counts::Counts(const Matrix& panel, const Family& family)
    : y(panel.array().isNaN().select(0.0, panel)),
      seen(panel.array().isFinite().cast<double>()),
      family(family) {}

}  // namespace tallyfit
