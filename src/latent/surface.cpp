#include "latent/surface.h"

#include <algorithm>

namespace tallyfit {
namespace {

// The decrement at which the mode is exact, and the longest step of the Hessian's differences.
constexpr double kExact = 1e-18, kStep = 1e-4;

}  // namespace

Vector pick(const Vector& all, const std::vector<Index>& at) {
  Vector out(at.size());
  for (Index k = 0; k < out.size(); ++k) out[k] = all[at[k]];
  return out;
}

Vector with_values(Vector all, const std::vector<Index>& at, const Vector& values) {
  for (Index k = 0; k < values.size(); ++k) all[at[k]] = values[k];
  return all;
}

Surface::Surface(const LatentModel& model, LatentLikelihood& laplace, Index fixed,
                 const Progress& progress)
    : laplace_(laplace), progress_(progress) {
  for (Index j = 0; j < fixed + kHypers; ++j) coordinates_.emplace_back(j - fixed, model);
}

Vector Surface::each(double (Coordinate::*map)(double) const, Vector values) const {
  for (Index j = 0; j < values.size(); ++j) values[j] = (coordinates_[j].*map)(values[j]);
  return values;
}

const Evaluation& Surface::evaluate(const Vector& theta, bool exactly) {
  const double moved = last_.size() == 0 ? kInfinity : (theta - last_).squaredNorm();
  if (moved == 0.0 && (!exactly || tolerance_ < 1e4 * kExact)) return at_;
  tolerance_ = exactly ? kExact : std::clamp(1e-7 * moved, kExact, 1e-8);
  last_ = theta;
  at_.value =
      laplace_.evaluate(each(&Coordinate::value, theta), tolerance_, moved > 0.5, at_.gradient);
  at_.gradient = std::isfinite(at_.value)
                     ? Vector(at_.gradient.cwiseProduct(each(&Coordinate::slope, theta)))
                     : Vector::Zero(theta.size());
  // A fit takes some 15 evaluations, and one for each parameter. Past those, the share levels off.
  done_ += std::min(1.0 / static_cast<double>(15 + theta.size()), 0.15 * (1.0 - done_));
  progress_(done_);
  return at_;
}

Evaluation Surface::averaged(const Vector& theta, const std::vector<Index>& free,
                             Curvature curvature) {
  const Evaluation& all = evaluate(theta);
  Evaluation out = {all.value, pick(all.gradient, free), Matrix()};
  if (curvature == Curvature::kNone || !out.usable() || free.empty()) return out;
  if (free != average_of_ || (theta - average_at_).squaredNorm() > 0.3) {
    average_ = laplace_.average_information(free);
    average_at_ = theta;
    average_of_ = free;
  }
  const Vector slopes = pick(each(&Coordinate::slope, theta), free);
  out.information = slopes.asDiagonal() * average_ * slopes.asDiagonal();
  for (Index k = 0; k < slopes.size(); ++k) {
    const double bend = coordinates_[free[k]].curvature(theta[free[k]], out.gradient[k]);
    out.information(k, k) = std::max(out.information(k, k), bend) + 1e-8;
  }
  return out;
}

Evaluation Surface::differenced(const Vector& theta, const std::vector<Index>& free,
                                Curvature curvature, const Vector& curvatures) {
  const Evaluation& all = evaluate(theta, curvature != Curvature::kNone);
  Evaluation out = {all.value, pick(all.gradient, free), Matrix()};
  if (curvature == Curvature::kNone || !out.usable()) return out;
  Matrix changes(free.size(), free.size());
  for (Index k = 0; k < changes.cols(); ++k) {
    // A small share of a standard error, however large the counts.
    const double step = std::min(kStep, 0.01 / std::sqrt(curvatures[free[k]]));
    const Vector moved = theta + step * Vector::Unit(theta.size(), free[k]);
    changes.col(k) = (out.gradient - pick(evaluate(moved).gradient, free)) / step;
  }
  out.information = 0.5 * (changes + changes.transpose());
  return out;
}

}  // namespace tallyfit
