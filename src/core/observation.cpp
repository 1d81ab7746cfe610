#include "core/observation.h"

#include <stdexcept>

#include "core/zero_mixture.h"

namespace tallyfit {
namespace {

// Beyond this, alpha mu is no longer negligible where eta is clamped from below.
constexpr double kTauLimit = 92.0;

// out = a_share * a + b_share * b
template <typename Share>
void blend(const Share& a_share, const Terms& a, const Share& b_share, const Terms& b, Terms& out) {
  out.value = a_share * a.value + b_share * b.value;
  out.d_eta = a_share * a.d_eta + b_share * b.d_eta;
  out.d_eta2 = a_share * a.d_eta2 + b_share * b.d_eta2;
  if (!a.has_tau()) return;
  out.d_tau = a_share * a.d_tau + b_share * b.d_tau;
  out.d_tau2 = a_share * a.d_tau2 + b_share * b.d_tau2;
  out.d_eta_tau = a_share * a.d_eta_tau + b_share * b.d_eta_tau;
}

void binary_terms(const Block& y, const Terms& event, const Terms& other, Terms& out) {
  const Block share = y.min(1.0);
  blend(share, event, Block(1.0 - share), other, out);
}

// Carries the terms of a log mass on by `excess` in eta. Where it is finite at so large a mean, its
// slope is -1 / alpha, whose second derivative in tau is minus its first.
void extend(const Block& excess, Terms& terms) {
  terms.value += terms.d_eta * excess;
  if (!terms.has_tau()) return;
  terms.d_tau += terms.d_eta_tau * excess;
  terms.d_tau2 -= terms.d_eta_tau * excess;
}

// The mechanisms that rest on the count distribution alone.
void count_terms(const Observation& observation, const Block& y, const Parts<Block>& predictors,
                 Curvature curvature, Terms& out) {
  const Zeros zeros = observation.zeros;
  const Family& family = observation.family;
  const Distribution& distribution = *family.distribution;
  const bool with_tau = family.estimates_dispersion();
  const bool clamped = !(predictors.count.abs().maxCoeff() <= kEtaLimit);
  Block limited;
  if (clamped) limited = clamp_eta(predictors.count);
  const Block& inside = clamped ? limited : predictors.count;
  const Block alpha = observation.dispersions(predictors.dispersion);
  if (zeros != Zeros::kCensored) distribution.terms(y, inside, alpha, with_tau, out);
  // Past the clamp a log mass is linear in eta, or else hopelessly low. The log of the chance of a
  // positive count is so only below it; above, it follows from the log mass at 0.
  const auto above = [&] { return Block((predictors.count - inside).max(0.0)); };
  if (clamped && zeros != Zeros::kCensored) extend(above(), out);
  if (zeros != Zeros::kPlain) {
    Terms zero, positive;
    distribution.terms(Block::Zero(y.size()), inside, alpha, with_tau, zero);
    if (clamped) extend(above(), zero);
    complement(zero, positive);
    if (zeros == Zeros::kTruncated) {
      blend(1.0, out, -1.0, positive, out);
    } else {
      binary_terms(y, positive, zero, out);
    }
  }
  if (clamped) out.value += out.d_eta * (predictors.count - inside).min(0.0);
  if (with_tau && predictors.dispersion.maxCoeff() > kTauLimit) out.value.setConstant(-kInfinity);
  if (curvature == Curvature::kExpected && zeros == Zeros::kPlain) {
    distribution.expect_cheaply(inside, alpha, out);
  }
}

// A mixture of two components: its derivatives are the posterior means of theirs, and its second
// derivatives gain the posterior covariance of the first.
void inflate(Link link, const Block& y, const Block& zeta, RowTerms& out) {
  Terms event, other;
  link(zeta, event, other);
  const ZeroMixture mixture(y, event.value, other.value + out.value);
  const Block& w = mixture.structural;
  const Block& keep = mixture.counted;
  const Block spread = w * keep;
  const Block contrast = event.d_eta - other.d_eta;

  out.value = mixture.value;
  out.structural = w;
  out.d_zeta = w * event.d_eta + keep * other.d_eta;
  out.d_zeta2 = w * event.d_eta2 + keep * other.d_eta2 + spread * contrast * contrast;
  out.d_eta_zeta = -spread * contrast * out.d_eta;
  if (out.has_tau()) {
    out.d_zeta_tau = -spread * contrast * out.d_tau;
    out.d_eta_tau = keep * out.d_eta_tau + spread * out.d_eta * out.d_tau;
    out.d_tau2 = keep * out.d_tau2 + spread * out.d_tau * out.d_tau;
    out.d_tau *= keep;
  }
  out.d_eta2 = keep * out.d_eta2 + spread * out.d_eta * out.d_eta;
  out.d_eta *= keep;
}

}  // namespace

Zeros find_zeros(const std::string& name) {
  if (name == "plain") return Zeros::kPlain;
  if (name == "truncated") return Zeros::kTruncated;
  if (name == "binary") return Zeros::kBinary;
  if (name == "censored") return Zeros::kCensored;
  if (name == "inflated") return Zeros::kInflated;
  throw std::invalid_argument("unknown mechanism for zeros: " + name);
}

Block Observation::dispersions(const Block& tau) const {
  if (family.estimates_dispersion()) return block_exp(tau.min(kTauLimit));
  return Block::Constant(1, family.alpha);
}

void row_terms(const Observation& observation, const Block& y, const Parts<Block>& predictors,
               Curvature curvature, RowTerms& out) {
  if (observation.zeros == Zeros::kBinary) {
    Terms event, other;
    observation.link(predictors.count, event, other);
    binary_terms(y, event, other, out);
  } else if (observation.zeros == Zeros::kInflated) {
    count_terms(observation.with(Zeros::kPlain), y, predictors, Curvature::kObserved, out);
    inflate(observation.link, y, predictors.zero, out);
  } else {
    count_terms(observation, y, predictors, curvature, out);
  }
  if (curvature == Curvature::kExpected && observation.zeros != Zeros::kPlain) {
    expect_terms(observation, predictors, out.has_tau(), out);
  }
}

// Every mechanism has the count distribution's own information, times a `share`, and differs from
// that by a multiple of the product of its slopes at y = 0.
void expect_terms(const Observation& observation, const Parts<Block>& predictors, bool with_tau,
                  RowTerms& out) {
  const Zeros zeros = observation.zeros;
  Terms event, other;
  if (zeros == Zeros::kBinary) {
    observation.link(predictors.count, event, other);
    out.d_eta2 = event.d_eta * other.d_eta;
    return;
  }
  const Distribution& distribution = *observation.family.distribution;
  const Block eta = clamp_eta(predictors.count);
  const Block alpha = observation.dispersions(predictors.dispersion);
  distribution.expect(eta, alpha, with_tau, out);
  if (zeros == Zeros::kPlain) return;

  Terms zero;
  distribution.terms(Block::Zero(eta.size()), eta, alpha, with_tau, zero);
  const Block at_zero = block_exp(zero.value), positive = -block_expm1(zero.value);
  Block share, multiple;
  if (zeros == Zeros::kInflated) {
    observation.link(predictors.zero, event, other);
    share = block_exp(other.value);
    const Block structural = block_exp(event.value);
    const Block any_zero = structural + share * at_zero + 1e-300;
    const Block counted = share * at_zero / any_zero;
    multiple = structural * counted;
    out.d_zeta2 = -share * positive * other.d_eta.square() / any_zero;
    out.d_eta_zeta = counted * other.d_eta * zero.d_eta;
    if (with_tau) out.d_zeta_tau = counted * other.d_eta * zero.d_tau;
  } else if (zeros == Zeros::kTruncated) {
    share = positive.inverse();
    multiple = at_zero * share.square();
  } else {
    share = Block::Zero(eta.size());
    multiple = -at_zero / positive;
  }
  out.d_eta2 = share * out.d_eta2 + multiple * zero.d_eta * zero.d_eta;
  if (!with_tau) return;
  out.d_eta_tau = share * out.d_eta_tau + multiple * zero.d_eta * zero.d_tau;
  out.d_tau2 = share * out.d_tau2 + multiple * zero.d_tau * zero.d_tau;
}

}  // namespace tallyfit
