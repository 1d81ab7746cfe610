// The probabilities and moments of a TabulatedMixture, as integrals over its log mean.
#include <algorithm>
#include <array>

#include "groups/tables.h"

namespace tallyfit {
namespace {

// Gauss-Legendre with six nodes.
constexpr std::array<double, 6> kLegendreNodes = {-0.9324695142031521, -0.6612093864662645,
                                                  -0.2386191860831969, 0.2386191860831969,
                                                  0.6612093864662645,  0.9324695142031521};
constexpr std::array<double, 6> kLegendreWeights = {0.1713244923791704, 0.3607615730481386,
                                                    0.4679139345726910, 0.4679139345726910,
                                                    0.3607615730481386, 0.1713244923791704};

// Averages over the log mean of a mixture.
class LogMean {
 public:
  explicit LogMean(const TabulatedMixture& mixture)
      : mixture_(mixture),
        size_(mixture.weights.size()),
        sd_(std::hypot(std::sqrt(kNodeVariance) * mixture.axis.step, mixture.extra_sd)) {}

  // The mean of f(law), for an f that changes fastest within `width` of the log mean `centre`, and
  // grows no faster than the `power` of the mean.
  template <typename Function>
  double average(double centre, double width, double power, const Function& f) const {
    const auto at = [&](double eta) {
      return f(Law{std::exp(std::clamp(eta, -300.0, 40.0)), mixture_.alpha});
    };
    if (sd_ < kNoSpread) return at(place(size_ / 2));
    const bool resolved = mixture_.extra_sd == 0.0 && width > mixture_.axis.step;
    return resolved ? on_places(at) : on_panels(centre, width, power, at);
  }

 private:
  static constexpr double kNoSpread = 1e-9;
  // kNormalReach, in steps.
  static constexpr Index kNearPlaces = 4;

  double place(Index k) const {
    return mixture_.axis.first + static_cast<double>(k) * mixture_.axis.step;
  }
  double weight(Index k) const { return k < 0 || k >= size_ ? 0.0 : mixture_.weights[k]; }

  double density(double eta) const {
    Index first = 0, end = size_;
    if (mixture_.extra_sd == 0.0) {
      const Index nearest = std::lround((eta - mixture_.axis.first) / mixture_.axis.step);
      first = std::max(first, nearest - kNearPlaces);
      end = std::min(end, nearest + kNearPlaces + 1);
    }
    double sum = 0.0;
    for (Index k = first; k < end; ++k) {
      sum += weight(k) * normal_density((eta - place(k)) / sd_);
    }
    return sum / sd_;
  }

  // Each normal by the three-point Gauss-Hermite rule, whose nodes are places.
  template <typename Function>
  double on_places(const Function& f) const {
    double sum = 0.0;
    for (Index k = -1; k <= size_; ++k) {
      const double sides = weight(k - 1) + weight(k + 1);
      sum += ((1.0 - kNodeVariance) * weight(k) + 0.5 * kNodeVariance * sides) * f(place(k));
    }
    return sum;
  }

  // The mass above a log mean if `side` is 1, and below it if that is -1.
  double mass_beyond(double eta, double side) const {
    double sum = 0.0;
    for (Index k = 0; k < size_; ++k) sum += weight(k) * normal_cdf(side * (place(k) - eta) / sd_);
    return sum;
  }

  // By Gauss-Legendre, on panels that grow outwards from the centre. A probability soon settles at
  // 0 or 1, and needs no more of them.
  template <typename Function>
  double on_panels(double centre, double width, double power, const Function& f) const {
    constexpr double kSettled = 1e-13;
    const double low = place(0) - kNormalReach * sd_;
    const double high = place(size_ - 1) + (kNormalReach + power * sd_) * sd_;
    const double longest = std::max(2.0 * sd_, 3.0 * mixture_.axis.step);
    double sum = 0.0, total = 0.0;
    for (const double side : {-1.0, 1.0}) {
      double edge = std::clamp(centre, low, high);
      while (side < 0.0 ? edge > low : edge < high) {
        const double length = std::min(std::max(width, 0.5 * std::abs(edge - centre)), longest);
        double value = 0.0;
        for (std::size_t k = 0; k < kLegendreNodes.size(); ++k) {
          const double eta = edge + 0.5 * side * length * (1.0 + kLegendreNodes[k]);
          const double mass = 0.5 * length * kLegendreWeights[k] * density(eta);
          value = f(eta);
          sum += mass * value;
          total += mass;
        }
        edge += side * length;
        const bool settled = value > 1.0 - kSettled || value <= kSettled * sum;
        if (power > 0.0 || !settled) continue;
        const double rest = mass_beyond(edge, side);
        sum += rest * value;
        total += rest;
        break;
      }
    }
    // So that a cdf reaches 1, whatever the rule's error.
    return sum / total;
  }

  const TabulatedMixture& mixture_;
  Index size_;
  double sd_;  // of each normal
};

// No probability of a count changes more slowly than this with the log mean.
constexpr double kWidest = 0.6;

// The mean of an f(law) that is a probability of the count y.
template <typename Function>
double average_probability(const TabulatedMixture& mixture, double y, const Function& f) {
  constexpr double kNarrowest = 1e-9;
  const double near = y + 0.5;
  const double width = std::sqrt(mixture.distribution.variance({near, mixture.alpha})) / near;
  return LogMean(mixture).average(std::log(near), std::clamp(width, kNarrowest, kWidest), 0.0, f);
}

double positive_share(const TabulatedMixture& mixture, Law law) {
  return mixture.truncated ? -std::expm1(mixture.distribution.log_mass(0.0, law)) : 1.0;
}

}  // namespace

double TabulatedMixture::mass(double y) const {
  if (y < (truncated ? 1.0 : 0.0)) return 0.0;
  return average_probability(*this, y, [&](Law law) {
    return std::exp(distribution.log_mass(y, law)) / positive_share(*this, law);
  });
}

double TabulatedMixture::cdf(double y, bool upper) const {
  if (y < (truncated ? 1.0 : 0.0)) return upper ? 1.0 : 0.0;
  const double p = average_probability(*this, y, [&](Law law) {
    if (!truncated) return distribution.cdf(y, law, upper);
    const double above = distribution.cdf(y, law, true) / positive_share(*this, law);
    return upper ? above : 1.0 - above;
  });
  return std::clamp(p, 0.0, 1.0);
}

double TabulatedMixture::mean() const {
  return LogMean(*this).average(0.0, kWidest, 1.0,
                                [&](Law law) { return law.mu / positive_share(*this, law); });
}

double TabulatedMixture::mean_square() const {
  return LogMean(*this).average(0.0, kWidest, 2.0, [&](Law law) {
    return (distribution.variance(law) + law.mu * law.mu) / positive_share(*this, law);
  });
}

}  // namespace tallyfit
