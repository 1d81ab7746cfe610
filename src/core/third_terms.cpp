// Every mechanism for zeros is built from log masses by a function of one variable, so each has
// Faa di Bruno's formula for h(l):
//
//   h' l_abc + h'' (l_ab l_c + l_ac l_b + l_bc l_a) + h''' l_a l_b l_c
#include "core/third_terms.h"

#include "core/zero_mixture.h"

namespace tallyfit {
namespace {

using Member = Block ThirdTerms::*;

Member member_for(Part a, Part b, Part c) {
  // By how often the derivative is in zeta, and then in tau.
  static constexpr std::array<std::array<Member, 4>, 4> kMembers = {
      {{&ThirdTerms::d_eta3, &ThirdTerms::d_eta2_tau, &ThirdTerms::d_eta_tau2, &ThirdTerms::d_tau3},
       {&ThirdTerms::d_eta2_zeta, &ThirdTerms::d_eta_zeta_tau, &ThirdTerms::d_zeta_tau2},
       {&ThirdTerms::d_eta_zeta2, &ThirdTerms::d_zeta2_tau},
       {&ThirdTerms::d_zeta3}}};
  Parts<int> times = {0, 0, 0};
  for (const Part part : {a, b, c}) ++times[part];
  return kMembers[times.zero][times.dispersion];
}

// Calls visit(a, b, c) once for each derivative that is wanted.
template <typename Visit>
void for_wanted(const Observation& observation, Parts<bool> wanted, const Visit& visit) {
  for (const Part a : kParts) {
    for (const Part b : kParts) {
      if (b < a || !wanted[a] || !wanted[b]) continue;
      for (const Part c : kParts) {
        const bool comes_in_another_order = wanted[c] && c < b;
        if (observation.has(c) && !comes_in_another_order) visit(a, b, c);
      }
    }
  }
}

// Of the count distribution itself.
void plain_thirds(const Observation& observation, const Block& y, const Parts<Block>& predictors,
                  Parts<bool> wanted, ThirdTerms& out) {
  Thirds thirds = Thirds::kEta;
  if (observation.has(Part::kDispersion)) {
    thirds = wanted.dispersion ? Thirds::kAll : Thirds::kOnceInTau;
  }
  const Block alpha = observation.dispersions(predictors.dispersion);
  observation.family.distribution->third_terms(y, clamp_eta(predictors.count), alpha, thirds, out);
  if (thirds == Thirds::kAll) {
    // As row_terms() carries d_tau2 on past the clamp.
    out.d_tau3 -= out.d_eta_tau2 * (predictors.count - kEtaLimit).max(0.0);
  }
}

void binary_thirds(Link link, const Block& y, const Block& eta, ThirdTerms& out) {
  Terms event, other;
  link(eta, event, other);
  const LinkThirds thirds = link.thirds(eta, event, other);
  const Block share = y.min(1.0);
  out.d_eta3 = share * thirds.event + (1.0 - share) * thirds.other;
}

// Truncation and censoring both rest on g = log(1 - exp(l)), where l is the log mass at 0.
void positive_thirds(const Observation& observation, const Block& y, Parts<Block> predictors,
                     Parts<bool> wanted, ThirdTerms& out) {
  predictors.count = predictors.count.max(-kEtaLimit);
  const Block zeros = Block::Zero(y.size());
  RowTerms l, g;
  row_terms(observation.with(Zeros::kPlain), zeros, predictors, Curvature::kObserved, l);
  complement(l, g);
  ThirdTerms l_third;
  plain_thirds(observation, zeros, predictors, wanted, l_third);
  const bool truncated = observation.zeros == Zeros::kTruncated;
  if (truncated) plain_thirds(observation, y, predictors, wanted, out);

  const Block odds = block_exp(l.value - g.value);
  const Block share = y.min(1.0);
  for_wanted(observation, wanted, [&](Part a, Part b, Part c) {
    // In terms of the slopes of g, as the cube of the odds overflows at a tiny mean.
    const Block pairs = l.curvature(a, b) * g.slope(c) + l.curvature(a, c) * g.slope(b) +
                        l.curvature(b, c) * g.slope(a);
    const Block singles = g.slope(a) * (l.slope(b) - g.slope(b)) * (l.slope(c) - 2.0 * g.slope(c));
    const Block g_third = (1.0 + odds) * pairs + singles - odds * l_third(a, b, c);
    if (truncated) {
      out(a, b, c) -= g_third;
    } else {
      out(a, b, c) = share * g_third + (1.0 - share) * l_third(a, b, c);
    }
  });
}

// The log-likelihood is that of the counted component, plus softplus() of the log odds of a
// structural zero.
void inflated_thirds(const Observation& observation, const Block& y, const Parts<Block>& predictors,
                     Parts<bool> wanted, ThirdTerms& out) {
  RowTerms count;
  row_terms(observation.with(Zeros::kPlain), y, predictors, Curvature::kObserved, count);
  if (wanted.count || wanted.dispersion) plain_thirds(observation, y, predictors, wanted, out);
  Terms event, other;
  observation.link(predictors.zero, event, other);
  const ZeroMixture mixture(y, event.value, other.value + count.value);
  const Block variance = mixture.structural * mixture.counted;
  const Block skew = variance * (mixture.counted - mixture.structural);

  const auto odds_slope = [&](Part a) -> Block {
    if (a == Part::kZero) return event.d_eta - other.d_eta;
    return -count.slope(a);
  };
  const auto odds_curvature = [&](Part a, Part b) -> Block {
    if (a == Part::kZero && b == Part::kZero) return event.d_eta2 - other.d_eta2;
    if (a == Part::kZero || b == Part::kZero) return Block::Zero(y.size());
    return -count.curvature(a, b);
  };
  for_wanted(observation, wanted, [&](Part a, Part b, Part c) {
    const Block pairs = odds_curvature(a, b) * odds_slope(c) +
                        odds_curvature(a, c) * odds_slope(b) + odds_curvature(b, c) * odds_slope(a);
    Block third = variance * pairs + skew * odds_slope(a) * odds_slope(b) * odds_slope(c);
    if (a == Part::kZero && b == Part::kZero && c == Part::kZero) {
      const LinkThirds link = observation.link.thirds(predictors.zero, event, other);
      third += mixture.structural * link.event + mixture.counted * link.other;
    } else if (a != Part::kZero && b != Part::kZero && c != Part::kZero) {
      third += mixture.counted * out(a, b, c);
    }
    out(a, b, c) = third;
  });
}

}  // namespace

Block& ThirdTerms::operator()(Part a, Part b, Part c) { return this->*member_for(a, b, c); }

const Block& ThirdTerms::operator()(Part a, Part b, Part c) const {
  return this->*member_for(a, b, c);
}

void third_terms(const Observation& observation, const Block& y, const Parts<Block>& predictors,
                 Parts<bool> wanted, ThirdTerms& out) {
  for (const Part part : kParts) wanted[part] = wanted[part] && observation.has(part);
  switch (observation.zeros) {
    case Zeros::kPlain:
      return plain_thirds(observation, y, predictors, wanted, out);
    case Zeros::kBinary:
      return binary_thirds(observation.link, y, predictors.count, out);
    case Zeros::kInflated:
      return inflated_thirds(observation, y, predictors, wanted, out);
    case Zeros::kTruncated:
    case Zeros::kCensored:
      return positive_thirds(observation, y, predictors, wanted, out);
  }
}

}  // namespace tallyfit
