#include "core/lognormal.h"

#include <algorithm>
#include <array>

#include "core/quadrature.h"

namespace tallyfit {
namespace {

// Gauss-Legendre with six nodes, on [-1, 1].
constexpr std::array<double, 6> kLegendreNodes = {-0.9324695142031521, -0.6612093864662645,
                                                  -0.2386191860831969, 0.2386191860831969,
                                                  0.6612093864662645,  0.9324695142031521};
constexpr std::array<double, 6> kLegendreWeights = {0.1713244923791704, 0.3607615730481386,
                                                    0.4679139345726910, 0.4679139345726910,
                                                    0.3607615730481386, 0.1713244923791704};

// No probability of a count changes more slowly than this with the log mean.
constexpr double kWidest = 0.6;
// A panel this narrow is still far wider than the rounding of a log mean.
constexpr double kNarrowest = 1e-9;

}  // namespace

double average_on_panels(const MixingLaw& law, IntegrandShape shape, const Integrand& f) {
  // A probability this near to 1, or this small beside the sum, needs no more panels on its side.
  constexpr double kSettled = 1e-13;
  double sum = 0.0;
  double total = 0.0;
  for (const double side : {-1.0, 1.0}) {
    double edge = std::clamp(shape.centre, law.low, law.high);
    while (side < 0.0 ? edge > law.low : edge < law.high) {
      const double wanted = std::max(shape.width, 0.5 * std::abs(edge - shape.centre));
      const double length = std::min(wanted, law.longest_panel);
      double value = 0.0;
      for (std::size_t k = 0; k < kLegendreNodes.size(); ++k) {
        const double x = edge + 0.5 * side * length * (1.0 + kLegendreNodes[k]);
        const double mass = 0.5 * length * kLegendreWeights[k] * law.density(x);
        value = f(x);
        sum += mass * value;
        total += mass;
      }
      edge += side * length;
      const bool settled = value > 1.0 - kSettled || value <= kSettled * sum;
      if (settled && shape.power == 0.0) {
        const double rest = law.mass_beyond(edge, side);
        sum += rest * value;
        total += rest;
        break;
      }
    }
  }
  // So that a cdf reaches 1, whatever the rule's error.
  return sum / total;
}

Law CountMixture::law_at(double eta) const {
  // At the lowest the square of the mean is still a number, and the highest is past every count
  // that a double holds exactly.
  constexpr double kLowest = -300.0;
  constexpr double kHighest = 40.0;
  return {std::exp(std::clamp(eta, kLowest, kHighest)), alpha_};
}

// What a member has left after any truncation.
double CountMixture::kept_probability(Law law) const {
  return truncated_ ? -std::expm1(distribution_.log_mass(0.0, law)) : 1.0;
}

// A probability of y changes where the mean is near y, over about its coefficient of variation.
IntegrandShape CountMixture::shape_at(double y) const {
  const double mean = y + 0.5;
  const double variation = std::sqrt(distribution_.variance({mean, alpha_})) / mean;
  const double width = variation < kWidest ? std::max(variation, kNarrowest) : kWidest;
  return {std::log(mean), width, 0.0};
}

double CountMixture::mass(double y) const {
  if (y < (truncated_ ? 1.0 : 0.0)) return 0.0;
  return average(shape_at(y), [this, y](double eta) {
    const Law law = law_at(eta);
    return std::exp(distribution_.log_mass(y, law)) / kept_probability(law);
  });
}

double CountMixture::cdf(double y, bool upper) const {
  if (y < (truncated_ ? 1.0 : 0.0)) return upper ? 1.0 : 0.0;
  const double p = average(shape_at(y), [this, y, upper](double eta) {
    const Law law = law_at(eta);
    if (!truncated_) return distribution_.cdf(y, law, upper);
    const double above = distribution_.cdf(y, law, true) / kept_probability(law);
    return upper ? above : 1.0 - above;
  });
  return std::clamp(p, 0.0, 1.0);
}

double CountMixture::mean() const {
  return average({0.0, kWidest, 1.0}, [this](double eta) {
    const Law law = law_at(eta);
    return law.mu / kept_probability(law);
  });
}

double CountMixture::mean_square() const {
  return average({0.0, kWidest, 2.0}, [this](double eta) {
    const Law law = law_at(eta);
    return (distribution_.variance(law) + law.mu * law.mu) / kept_probability(law);
  });
}

// In the standardised log mean, z.
double LognormalMixture::average(IntegrandShape shape, const Integrand& f) const {
  // With less spread, a mixture differs from its median member by rounding.
  constexpr double kNoSpread = 1e-8;
  // Past this, the normal density underflows.
  constexpr double kFarthest = 38.0;
  constexpr double kLongestPanel = 1.5;
  // The range goes so far past the centre, to keep the digits of a count far out in a tail.
  constexpr double kPastCentre = 3.0;
  // An integrand is smooth throughout the normal if it is wider than a panel, and its centre is
  // within so many of its widths. One Gauss-Hermite rule then does.
  constexpr double kSmoothWithin = 4.0;
  constexpr int kHermiteNodes = 16;

  if (sd_ < kNoSpread || std::isinf(mean_)) return f(mean_);
  const auto at = [this, &f](double z) { return f(mean_ + sd_ * z); };
  const double width = shape.width / sd_;
  const double centre = std::clamp((shape.centre - mean_) / sd_, -kFarthest, kFarthest);
  if (width > kLongestPanel && std::abs(centre) < kSmoothWithin * width) {
    const Rule& rule = normal_rule(kHermiteNodes);
    double sum = 0.0;
    for (int k = 0; k < rule.size; ++k) {
      sum += rule.weights[k] * at(rule.nodes[k]);
    }
    return sum;
  }
  const double low = std::min(-kNormalReach, centre - kPastCentre);
  const double high = std::max(kNormalReach + shape.power * sd_, centre + kPastCentre);
  const auto mass_beyond = [](double z, double side) { return normal_cdf(-side * z); };
  const MixingLaw normal = {normal_density, mass_beyond, low, high, kLongestPanel};
  return average_on_panels(normal, {centre, width, shape.power}, at);
}

}  // namespace tallyfit
