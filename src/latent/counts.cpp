#include "latent/counts.h"

#include "core/blocked.h"

namespace tallyfit {
namespace {

// Where there is no count, eta is taken as 0.
Terms block_terms(const Counts& counts, const Matrix& eta, double alpha, bool with_tau, Index first,
                  Index count) {
  const Block seen = block_at(counts.seen.data(), first, count);
  Terms terms;
  counts.family.distribution->terms(block_at(counts.y.data(), first, count),
                                    seen * clamp_eta(block_at(eta.data(), first, count)),
                                    Block::Constant(1, alpha), with_tau, terms);
  return terms;
}

void put(const Block& values, Index first, Matrix& panel) {
  Vector::Map(panel.data() + first, values.size()) = values;
}

}  // namespace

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

CountTerms Counts::terms(const Matrix& eta, double alpha, const Runtime& runtime) const {
  CountTerms out = {0.0, Matrix(y.rows(), y.cols()), Matrix(y.rows(), y.cols())};
  out.value = sum_blocks(y.size(), 1, 0.0, runtime, [&](Index first, Index count, double& sum) {
    const Terms terms = block_terms(*this, eta, alpha, false, first, count);
    const Block used = block_at(seen.data(), first, count);
    sum += (used * terms.value).sum();
    put(used * terms.d_eta, first, out.score);
    put(-used * terms.d_eta2, first, out.weight);
  });
  return out;
}

// The weight is (1 + alpha y) mu / (1 + alpha mu)^2.
HigherTerms Counts::higher_terms(const Matrix& eta, double alpha) const {
  const Matrix empty(y.rows(), y.cols());
  HigherTerms out = {0.0, empty, empty, empty};
  for_blocks(0, y.size(), [&](Index first, Index count) {
    const Terms terms = block_terms(*this, eta, alpha, true, first, count);
    const Block used = block_at(seen.data(), first, count);
    const Block excess = alpha * block_exp(clamp_eta(block_at(eta.data(), first, count)));
    const Block share = excess / (1.0 + excess), weight = -used * terms.d_eta2;
    const Block counted = alpha * block_at(y.data(), first, count);
    out.d_tau += (used * terms.d_tau).sum();
    put(used * terms.d_eta_tau, first, out.score_tau);
    put(weight * (1.0 - 2.0 * share), first, out.weight_eta);
    put(weight * (counted / (1.0 + counted) - 2.0 * share), first, out.weight_tau);
  });
  return out;
}

}  // namespace tallyfit
