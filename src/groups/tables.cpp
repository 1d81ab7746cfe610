#include "groups/tables.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace tallyfit {
namespace {

// Beyond so many standard deviations a normal has no mass that matters.
constexpr double kNormalReach = 7.5;

double normal_density(double z) { return std::exp(-0.5 * (z * z + kLogTwoPi)); }

double normal_cdf(double z) { return 0.5 * std::erfc(-z * std::sqrt(0.5)); }

// Where the nodes of a lattice fall along the axis of one predictor.
class Projection {
 public:
  Projection(const Lattice& lattice, const Vector& loadings) {
    const Vector steps = lattice.basis.transpose().lazyProduct(loadings);
    aligned_ = (steps.array() != 0.0).count() <= 1;
    // Sharing a node among three places adds a variance, and leaves the normals less to carry.
    const double shrink = aligned_ ? 1.0 : kNodeVariance / (kNodeVariance + kSharingVariance);
    const double step = steps.norm() * std::sqrt(shrink);
    const double scale = step > 0.0 ? 1.0 / step : 0.0;
    places_ = lattice.nodes.lazyProduct(scale * steps);
    const double margin = aligned_ ? 0.0 : 1.0;
    const double lowest = std::round(places_.minCoeff()) - margin;
    places_.array() -= lowest;
    size = static_cast<Index>(std::round(places_.maxCoeff()) + margin) + 1;
    axis = {loadings.dot(lattice.centre) + lowest * step, step};
  }

  // Calls visit(place, share) for the places that a node goes to. Unless it lies on one, the shares
  // are those of the quadratic B-spline.
  template <typename Visit>
  void share(Index node, const Visit& visit) const {
    const double margin = aligned_ ? 0.0 : 1.0;
    const double last = static_cast<double>(size - 1);
    const Index nearest =
        static_cast<Index>(std::clamp(places_[node] + 0.5, margin, last - margin));
    if (aligned_) return visit(nearest, 1.0);
    const double off = places_[node] - static_cast<double>(nearest);
    visit(nearest - 1, 0.5 * (0.5 - off) * (0.5 - off));
    visit(nearest, 0.75 - off * off);
    visit(nearest + 1, 0.5 * (0.5 + off) * (0.5 + off));
  }

  Axis axis;
  Index size;

 private:
  static constexpr double kSharingVariance = 0.25;

  bool aligned_;  // with an axis of the lattice
  Vector places_;
};

// What a node's normal adds, along one axis, to the mean and the variance of a function.
struct Spread {
  double shift, variance;
};

// From the function's differences to the places on either side. Beside a cliff those say little of
// the place itself, so the slope is at most twice the lesser, and the curvature at most the slope.
Spread spread_of(double below, double above) {
  const double lesser = std::min(std::abs(below), std::abs(above));
  const double slope = std::min(0.5 * std::abs(below + above), 2.0 * lesser);
  const double curvature = std::clamp(above - below, -slope, slope);
  const double shift = 0.5 * kNodeVariance * curvature;
  return {shift, kNodeVariance * slope * slope + 2.0 * shift * shift};
}

// At the place `i` of a line of `size` values that lie `stride` apart, where `value` points.
Spread spread_along(const double* value, Index i, Index size, Index stride) {
  if (size == 1) return {0.0, 0.0};
  const double below = i > 0 ? value[0] - value[-stride] : value[stride] - value[0];
  const double above = i + 1 < size ? value[stride] - value[0] : below;
  return spread_of(below, above);
}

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

  // By Gauss-Legendre, on panels that shrink towards the centre.
  template <typename Function>
  double on_panels(double centre, double width, double power, const Function& f) const {
    const double low = place(0) - kNormalReach * sd_;
    const double high = place(size_ - 1) + (kNormalReach + power * sd_) * sd_;
    const double panel = std::max(2.0 * sd_, 3.0 * mixture_.axis.step);
    std::vector<double> edges = {centre};
    for (int k = 0; low + k * panel < high + panel; ++k) edges.push_back(low + k * panel);
    double away = width;
    while (away < 2.0 * panel) {
      edges.insert(edges.end(), {centre - away, centre + away});
      away += std::max(width, 0.5 * away);
    }
    for (double& edge : edges) edge = std::clamp(edge, low, high);
    std::sort(edges.begin(), edges.end());
    double sum = 0.0, total = 0.0;
    for (std::size_t j = 1; j < edges.size(); ++j) {
      const double half = 0.5 * (edges[j] - edges[j - 1]);
      for (std::size_t k = 0; half > 0.0 && k < kLegendreNodes.size(); ++k) {
        const double eta = edges[j - 1] + half * (1.0 + kLegendreNodes[k]);
        const double mass = half * kLegendreWeights[k] * density(eta);
        sum += mass * f(eta);
        total += mass;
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

EffectTable project(const Lattice& lattice, const Vector& count, const Vector& zero) {
  const Projection rows(lattice, count), columns(lattice, zero);
  EffectTable table = {rows.axis, columns.axis, Matrix::Zero(rows.size, columns.size)};
  for (Index node = 0; node < lattice.weights.size(); ++node) {
    columns.share(node, [&](Index j, double column_share) {
      const double weight = lattice.weights[node] * column_share;
      rows.share(node, [&](Index i, double share) { table.weights(i, j) += weight * share; });
    });
  }
  return table;
}

TabulatedFunction::TabulatedFunction(const MatrixView& weights, const MatrixView& values,
                                     double error_sd) {
  constexpr double kNoWeight = 1e-13;
  double total = 0.0;
  for (Index j = 0; j < weights.cols(); ++j) {
    for (Index i = 0; i < weights.rows(); ++i) {
      if (!(weights(i, j) > kNoWeight)) continue;
      const double* value = values.data() + i + j * values.rows();
      const Spread down = spread_along(value, i, values.rows(), 1);
      const Spread across = spread_along(value, j, values.cols(), values.rows());
      const double variance = down.variance + across.variance + error_sd * error_sd;
      normals_.push_back({weights(i, j), *value + down.shift + across.shift, std::sqrt(variance)});
      total += weights(i, j);
    }
  }
  for (Normal& normal : normals_) {
    normal.weight /= total;
    mean_ += normal.weight * normal.mean;
  }
  double variance = 0.0;
  for (const Normal& normal : normals_) {
    const double away = normal.mean - mean_;
    variance += normal.weight * (away * away + normal.sd * normal.sd);
  }
  sd_ = std::sqrt(variance);
}

// Newton's method on the log of the nearer tail, inside a bracket that begins as Cantelli's.
double TabulatedFunction::quantile(double p) const {
  constexpr int kMostSteps = 200;
  constexpr double kRelativeError = 1e-7;
  const double sign = p > 0.5 ? -1.0 : 1.0, tail = std::min(p, 1.0 - p);
  double low = sign * mean_ - sd_ / std::sqrt(tail), high = sign * mean_ + sd_;
  double x = sign * mean_ - sd_ * std::sqrt(-std::log(2.0 * tail));
  for (int step = 0; step < kMostSteps && low < x && x < high; ++step) {
    double below = 0.0, density = 0.0;
    for (const Normal& normal : normals_) {
      const double away = x - sign * normal.mean;
      if (std::abs(away) < kNormalReach * normal.sd) {
        below += normal.weight * normal_cdf(away / normal.sd);
        density += normal.weight * normal_density(away / normal.sd) / normal.sd;
      } else if (away >= 0.0) {
        below += normal.weight;
      }
    }
    const double error = std::log(below / tail);
    const double next = x - error * below / density;
    const bool inside = low < next && next < high;
    // What a last step leaves is about the square of the error.
    if (error * error < kRelativeError) return sign * (inside ? next : x);
    if (error > 0.0) {
      high = x;
    } else {
      low = x;
    }
    x = inside ? next : 0.5 * (low + high);
  }
  return sign * x;
}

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
