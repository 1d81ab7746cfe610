#include "groups/tables.h"

#include <algorithm>
#include <cmath>

namespace tallyfit {
namespace {

// Where the nodes of a lattice fall along the axis of one predictor.
class Projection {
 public:
  Projection(const Lattice& lattice, const Vector& loadings) {
    const Vector steps = lattice.basis.transpose().lazyProduct(loadings);
    aligned_ = (steps.array() != 0.0).count() <= 1;
    // Dividing a node among three places adds a variance, and leaves the normals less to carry.
    const double shrink = aligned_ ? 1.0 : kNodeVariance / (kNodeVariance + kSplineVariance);
    const double step = steps.norm() * std::sqrt(shrink);
    const double scale = step > 0.0 ? 1.0 / step : 0.0;
    places_ = lattice.nodes.lazyProduct(scale * steps);
    const double margin = aligned_ ? 0.0 : 1.0;
    const double lowest = std::round(places_.minCoeff()) - margin;
    places_.array() -= lowest;
    size = static_cast<Index>(std::round(places_.maxCoeff()) + margin) + 1;
    axis = {loadings.dot(lattice.centre) + lowest * step, step};
  }

  // Calls visit(place, fraction) for the places that a node goes to. Unless it lies on one, the
  // fractions are those of the quadratic B-spline.
  template <typename Visit>
  void divide(Index node, const Visit& visit) const {
    const double margin = aligned_ ? 0.0 : 1.0;
    const double last = static_cast<double>(size - 1);
    const Index nearest =
        static_cast<Index>(std::clamp(places_[node] + 0.5, margin, last - margin));
    if (aligned_) {
      visit(nearest, 1.0);
      return;
    }
    const double off = places_[node] - static_cast<double>(nearest);
    visit(nearest - 1, 0.5 * (0.5 - off) * (0.5 - off));
    visit(nearest, 0.75 - off * off);
    visit(nearest + 1, 0.5 * (0.5 + off) * (0.5 + off));
  }

  Axis axis;
  Index size;

 private:
  // Of the quadratic B-spline, in squared steps.
  static constexpr double kSplineVariance = 0.25;

  bool aligned_;  // with an axis of the lattice
  Vector places_;
};

// What a node's normal adds, along one axis, to the mean and the variance of a function.
struct Spread {
  double shift;
  double variance;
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

}  // namespace

EffectTable project(const Lattice& lattice, const Vector& count, const Vector& zero) {
  const Projection rows(lattice, count);
  const Projection columns(lattice, zero);
  EffectTable table = {rows.axis, columns.axis, Matrix::Zero(rows.size, columns.size)};
  for (Index node = 0; node < lattice.weights.size(); ++node) {
    columns.divide(node, [&](Index j, double column_fraction) {
      const double weight = lattice.weights[node] * column_fraction;
      rows.divide(node,
                  [&](Index i, double fraction) { table.weights(i, j) += weight * fraction; });
    });
  }
  return table;
}

TabulatedFunction::TabulatedFunction(const MatrixView& weights, const MatrixView& values,
                                     double error_sd) {
  // A place with less is too light to move any quantile that is asked for.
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
  // An upper quantile is minus the lower one of minus the function.
  const double sign = p > 0.5 ? -1.0 : 1.0;
  const double tail = std::min(p, 1.0 - p);
  double low = sign * mean_ - sd_ / std::sqrt(tail);
  double high = sign * mean_ + sd_;
  double x = sign * mean_ - sd_ * std::sqrt(-std::log(2.0 * tail));
  for (int step = 0; step < kMostSteps && low < x && x < high; ++step) {
    double below = 0.0;
    double density = 0.0;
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

}  // namespace tallyfit
