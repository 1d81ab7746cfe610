#include "latent/surface.h"

#include <algorithm>
#include <optional>

#include "core/differences.h"

namespace tallyfit {
namespace {

// The gradient's error is the root of the mode's tolerance, and must be small beside its change. So
// the tolerance is this fraction of the squared length of the step, up to the loosest.
constexpr double kTolerancePerMove = 1e-7;
constexpr double kLoosestMode = 1e-8;
// A mode that was found this closely need not be found again to be exact.
constexpr double kNearlyExactMode = 1e4 * kExactMode;
// The squared lengths of a move past which the last factor, and the last average information, are
// made anew.
constexpr double kFarForFactor = 0.5;
constexpr double kFarForInformation = 0.3;
// This keeps the average information positive definite where a parameter has no effect.
constexpr double kRidge = 1e-8;
// The Hessian's differences take the shorter of this step, and this fraction of a standard error.
constexpr double kLongestDifference = 1e-4;
constexpr double kDifferenceInErrors = 0.01;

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

Surface::Surface(const LatentModel& model, const Family& family, LatentLikelihood& laplace,
                 Index fixed, const Progress& progress)
    : laplace_(laplace), progress_(progress) {
  for (Index j = 0; j < fixed + kHypers; ++j) coordinates_.emplace_back(j - fixed, model, family);
}

Vector Surface::each(double (Coordinate::*map)(double) const, Vector values) const {
  for (Index j = 0; j < values.size(); ++j) values[j] = (coordinates_[j].*map)(values[j]);
  return values;
}

const Evaluation& Surface::evaluate(const Vector& theta, bool exactly) {
  const double moved = last_.size() == 0 ? kInfinity : (theta - last_).squaredNorm();
  const bool close_enough = !exactly || tolerance_ < kNearlyExactMode;
  if (moved == 0.0 && close_enough) return at_;
  tolerance_ =
      exactly ? kExactMode : std::clamp(kTolerancePerMove * moved, kExactMode, kLoosestMode);
  last_ = theta;
  Vector slopes;
  at_.value =
      laplace_.evaluate(each(&Coordinate::value, theta), tolerance_, moved > kFarForFactor, slopes);
  if (std::isfinite(at_.value)) {
    at_.gradient = slopes.cwiseProduct(each(&Coordinate::slope, theta));
  } else {
    at_.gradient.setZero(theta.size());
  }
  report_progress();
  return at_;
}

// A fit takes some 15 evaluations, and one for each parameter. Past those, the share levels off.
void Surface::report_progress() {
  const double expected = 15.0 + static_cast<double>(coordinates_.size());
  done_ += std::min(1.0 / expected, 0.15 * (1.0 - done_));
  progress_(done_);
}

Evaluation Surface::averaged(const Vector& theta, const std::vector<Index>& free,
                             Curvature curvature) {
  const Evaluation& all = evaluate(theta);
  Evaluation out = {all.value, pick(all.gradient, free), Matrix()};
  if (curvature == Curvature::kNone || !out.usable() || free.empty()) return out;
  if (free != average_of_ || (theta - average_at_).squaredNorm() > kFarForInformation) {
    average_ = laplace_.average_information(free);
    average_at_ = theta;
    average_of_ = free;
  }
  const Vector slopes = pick(each(&Coordinate::slope, theta), free);
  out.information = slopes.asDiagonal() * average_ * slopes.asDiagonal();
  for (Index k = 0; k < slopes.size(); ++k) {
    const double least = coordinates_[free[k]].curvature(theta[free[k]], out.gradient[k]);
    out.information(k, k) = std::max(out.information(k, k), least) + kRidge;
  }
  return out;
}

Evaluation Surface::differenced(const Vector& theta, const std::vector<Index>& free,
                                Curvature curvature, const Vector& curvatures) {
  const Evaluation& all = evaluate(theta, curvature != Curvature::kNone);
  Evaluation out = {all.value, pick(all.gradient, free), Matrix()};
  if (curvature == Curvature::kNone || !out.usable()) return out;
  const VectorFunction gradient_at = [&](const Vector& values) -> std::optional<Vector> {
    const Evaluation& moved = evaluate(with_values(theta, free, values));
    if (!moved.usable()) return std::nullopt;
    return pick(moved.gradient, free);
  };
  Vector steps(free.size());
  for (Index k = 0; k < steps.size(); ++k) {
    steps[k] = std::min(kLongestDifference, kDifferenceInErrors / std::sqrt(curvatures[free[k]]));
  }
  out.information = differenced_information(gradient_at, pick(theta, free), out.gradient, steps,
                                            Differences::kOneSided);
  return out;
}

}  // namespace tallyfit
