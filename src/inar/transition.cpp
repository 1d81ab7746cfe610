#include "inar/transition.h"

#include "core/special.h"
#include "inar/arrivals.h"

namespace tallyfit {
namespace {

// A term below this fraction of the largest is lost in the rounding of the sum.
constexpr double kNegligibleTerm = 1e-17;
// Poisson terms are those of a sum of Bernoulli variables, whose characteristic function is below
// exp(-variance (1 - cos t)). So with this many terms to a standard deviation, the sum is right to
// kNegligibleTerm.
constexpr double kTermsPerDeviation = 1.5;
// A term by itself costs more than one from the last, so they are skipped only above this variance.
constexpr double kLeastStridedVariance = 81.0;
// Keeps the product of the odds and a count finite.
constexpr double kLargestOdds = 1e200;

}  // namespace

Thinning Thinning::from_logit(double logit) {
  const double small = std::exp(-std::abs(logit));
  const double log_sum = std::log1p(small);
  return {std::min(logit, 0.0) - log_sum, -std::max(logit, 0.0) - log_sum,
          logit < 0.0 ? small : 1.0 / small};
}

Thinning Thinning::over(Index steps) const {
  if (steps == 1) return *this;
  const double survive = static_cast<double>(steps) * log_survive;
  const double die = std::max(log_die, std::log(-std::expm1(survive)));
  return {survive, die, std::exp(survive - die)};
}

Switching Switching::then(const Switching& next) const {
  const auto from = [&next](const Thinning& now) {
    const double in =
        log_add(now.log_survive + next.stay.log_survive, now.log_die + next.enter.log_survive);
    const double out =
        log_add(now.log_survive + next.stay.log_die, now.log_die + next.enter.log_die);
    return Thinning::from_logit(in - out);
  };
  return {from(stay), from(enter)};
}

TransitionLaw::TransitionLaw(double largest_count)
    : log_factorials_(static_cast<Index>(largest_count) + 1) {
  for (Index n = 0; n < log_factorials_.size(); ++n) {
    log_factorials_[n] = tallyfit::log_factorial(static_cast<double>(n));
  }
}

double TransitionLaw::log_binomial(double k, double x, const Thinning& thinning) const {
  return log_factorial(x) - log_factorial(k) - log_factorial(x - k) +
         (k > 0.0 ? k * thinning.log_survive : 0.0) + (k < x ? (x - k) * thinning.log_die : 0.0);
}

// Sums outwards from the largest term, so that nothing overflows and most terms are never formed.
template <typename LogMass>
TransitionLaw::Sum TransitionLaw::single_term(double x, double y, const Thinning& thinning,
                                              MassRatio f, double least,
                                              const LogMass& log_mass) const {
  const double most = std::min(x, y);
  // Term k + 1 over term k is rise(k) / fall(k).
  const auto rise = [&](double k) { return thinning.odds * (x - k) * (y - k); };
  const auto fall = [&](double k, double base) { return (k + 1) * (base + f.slope * (y - k - 1)); };
  // With a dispersion above 1 the terms need not have one peak. They are then within a factor
  // `slack` of those for a dispersion of 1, which have.
  const double concave_base = std::max(f.base, f.slope);
  const double slack = f.base < f.slope ? (y + 1.0) * f.slope / f.base : 1.0;
  double peak = least;
  for (double above = most; peak < above;) {
    const double k = static_cast<double>(static_cast<Index>(0.5 * (peak + above)));
    if (rise(k) > fall(k, concave_base)) {
      peak = k + 1.0;
    } else {
      above = k;
    }
  }

  const double cutoff = kNegligibleTerm / slack;
  double total = 1.0;
  double moment = peak;
  const auto walk = [&](double step, const auto& next_term) {
    double term = 1.0;
    for (double k = peak + step; k >= least && k <= most && term > cutoff; k += step) {
      term = next_term(term, k);
      total += term;
      moment += k * term;
    }
  };
  const double variance = 1.0 / (1.0 / (peak + 1) + 1.0 / (x - peak + 1) + 1.0 / (y - peak + 1));
  double stride = 1.0;
  if (f.slope == 0.0 && variance > kLeastStridedVariance) {
    stride = std::floor(std::sqrt(variance) / kTermsPerDeviation);
    const double log_rho = thinning.log_survive - thinning.log_die - std::log(f.base);
    const auto cost = [&](double k) {
      return log_factorial(k) + log_factorial(x - k) + log_factorial(y - k);
    };
    const double at_peak = cost(peak);
    const auto direct = [&](double /*term*/, double k) {
      return std::exp((k - peak) * log_rho + at_peak - cost(k));
    };
    walk(stride, direct);
    walk(-stride, direct);
  } else {
    walk(1.0, [&](double term, double k) { return term * (rise(k - 1) / fall(k - 1, f.base)); });
    walk(-1.0, [&](double term, double k) { return term * (fall(k, f.base) / rise(k)); });
  }
  return {log_binomial(peak, x, thinning) + log_mass(y - peak) + std::log(total * stride),
          moment / total};
}

TransitionLaw::Sum TransitionLaw::sum(double x, double y, const Thinning& thinning,
                                      const std::vector<double>& means,
                                      const Innovation& innovation) const {
  if (means.size() == 1) {
    return single_term(x, y, thinning, innovation.ratio(means[0]), 0.0,
                       [&](double n) { return innovation.log_mass(n, means[0]); });
  }
  ArrivalSum arrivals(means, innovation);
  double total = -kInfinity;
  for (Index k = static_cast<Index>(y); k >= 0; --k) {
    const double log_mass = arrivals.next();
    const double kept = static_cast<double>(k);
    if (kept <= x) total = log_add(total, log_mass + log_binomial(kept, x, thinning));
  }
  return {total, kNaN};
}

TransitionLaw::Sum TransitionLaw::bounded(double x, double y, double size,
                                          const Switching& switching) const {
  if (y > size) return {-kInfinity, kNaN};
  const double out = size - x;
  const double odds = std::min(switching.enter.odds, kLargestOdds);
  return single_term(x, y, switching.stay, {out * odds, -odds}, std::max(0.0, y - out),
                     [&](double n) { return log_binomial(n, out, switching.enter); });
}

}  // namespace tallyfit
