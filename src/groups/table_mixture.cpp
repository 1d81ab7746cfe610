// Averages over a log mean that is a mixture of normals, one at each place of a table.
#include <algorithm>

#include "groups/tables.h"

namespace tallyfit {

TabulatedMixture::TabulatedMixture(const Distribution& distribution, double alpha, Axis axis,
                                   const VectorView& weights, double extra_sd, bool truncated)
    : CountMixture(distribution, alpha, truncated),
      axis_(axis),
      weights_(weights),
      extra_sd_(extra_sd),
      sd_(std::hypot(std::sqrt(kNodeVariance) * axis.step, extra_sd)) {}

double TabulatedMixture::place(Index k) const {
  return axis_.first + static_cast<double>(k) * axis_.step;
}

double TabulatedMixture::weight(Index k) const {
  return k < 0 || k >= weights_.size() ? 0.0 : weights_[k];
}

double TabulatedMixture::density(double eta) const {
  // kNormalReach, in steps.
  constexpr Index kNearPlaces = 4;
  Index first = 0;
  Index end = weights_.size();
  if (extra_sd_ == 0.0) {
    const Index nearest = std::lround((eta - axis_.first) / axis_.step);
    first = std::max(first, nearest - kNearPlaces);
    end = std::min(end, nearest + kNearPlaces + 1);
  }
  double sum = 0.0;
  for (Index k = first; k < end; ++k) {
    sum += weight(k) * normal_density((eta - place(k)) / sd_);
  }
  return sum / sd_;
}

double TabulatedMixture::mass_beyond(double eta, double side) const {
  double sum = 0.0;
  for (Index k = 0; k < weights_.size(); ++k) {
    sum += weight(k) * normal_cdf(side * (place(k) - eta) / sd_);
  }
  return sum;
}

// Each normal by the three-point Gauss-Hermite rule, whose nodes are places.
double TabulatedMixture::average_on_places(const Integrand& f) const {
  double sum = 0.0;
  for (Index k = -1; k <= weights_.size(); ++k) {
    const double sides = weight(k - 1) + weight(k + 1);
    const double mass = (1.0 - kNodeVariance) * weight(k) + 0.5 * kNodeVariance * sides;
    sum += mass * f(place(k));
  }
  return sum;
}

double TabulatedMixture::average(IntegrandShape shape, const Integrand& f) const {
  // With less, the predictor does not vary, and there is no density to integrate.
  constexpr double kNoSpread = 1e-9;
  if (sd_ < kNoSpread) return f(place(weights_.size() / 2));
  if (extra_sd_ == 0.0 && shape.width > axis_.step) return average_on_places(f);

  const double low = place(0) - kNormalReach * sd_;
  const double high = place(weights_.size() - 1) + (kNormalReach + shape.power * sd_) * sd_;
  const double longest_panel = std::max(2.0 * sd_, 3.0 * axis_.step);
  const MixingLaw law = {[this](double eta) { return density(eta); },
                         [this](double eta, double side) { return mass_beyond(eta, side); }, low,
                         high, longest_panel};
  return average_on_panels(law, shape, f);
}

}  // namespace tallyfit
