#include "core/differences.h"

#include <algorithm>
#include <cmath>

#include "core/linalg.h"

namespace tallyfit {
namespace {

Vector derivative_along(const VectorFunction& function, const Vector& theta, const Vector& centre,
                        const Vector& direction, double step, Differences kind) {
  const std::optional<Vector> ahead = function(theta + step * direction);
  if (ahead && kind == Differences::kOneSided) return (*ahead - centre) / step;

  const std::optional<Vector> behind = function(theta - step * direction);
  if (ahead && behind) return (*ahead - *behind) / (2.0 * step);
  if (ahead) return (*ahead - centre) / step;
  if (behind) return (centre - *behind) / step;
  return Vector::Constant(centre.size(), kNaN);
}

}  // namespace

Matrix differenced_jacobian(const VectorFunction& function, const Vector& theta,
                            const Vector& centre, const Vector& steps, Differences kind) {
  Matrix jacobian(centre.size(), theta.size());
  for (Index j = 0; j < theta.size(); ++j) {
    const Vector direction = Vector::Unit(theta.size(), j);
    jacobian.col(j) = derivative_along(function, theta, centre, direction, steps[j], kind);
  }
  return jacobian;
}

Matrix information_of(const Matrix& jacobian) { return -0.5 * (jacobian + jacobian.transpose()); }

Matrix differenced_information(const VectorFunction& gradient_at, const Vector& theta,
                               const Vector& gradient, const Vector& steps, Differences kind) {
  return information_of(differenced_jacobian(gradient_at, theta, gradient, steps, kind));
}

Matrix differenced_information_on_axes(const VectorFunction& gradient_at, const Vector& theta,
                                       const Vector& gradient, const Matrix& rough, double fraction,
                                       Differences kind) {
  const Spectrum axes = symmetric_spectrum(rough);
  Matrix rotated(theta.size(), theta.size());
  for (Index j = 0; j < theta.size(); ++j) {
    const double step = fraction / std::sqrt(std::max(std::abs(axes.values[j]), 1.0));
    const Vector change =
        derivative_along(gradient_at, theta, gradient, axes.vectors.col(j), step, kind);
    rotated.col(j) = -(axes.vectors.transpose() * change);
  }
  // The flatter axes come first, and of each pair of cells the one from the step along the flatter
  // axis has the less rounding in it.
  mirror_lower(rotated);
  return axes.vectors * rotated * axes.vectors.transpose();
}

}  // namespace tallyfit
