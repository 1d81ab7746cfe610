// Second derivatives from differences of an exact gradient g. Along a direction v, with a step h,
//
//   information * v = (g(theta) - g(theta + h v)) / h              one-sided, with an error O(h)
//                   = (g(theta - h v) - g(theta + h v)) / (2 h)    central, with an error O(h^2)
//
// Where the point on one side is unusable, the difference is one-sided towards the other. Where
// both are, the result is NaN. The directions are taken in order, each forwards first.
#ifndef TALLYFIT_CORE_DIFFERENCES_H
#define TALLYFIT_CORE_DIFFERENCES_H

#include <functional>
#include <optional>

#include "core/types.h"

namespace tallyfit {

enum class Differences { kOneSided, kCentral };

// It returns nothing at a point that is unusable.
using VectorFunction = std::function<std::optional<Vector>(const Vector&)>;

// The derivatives of `function`, whose value at `theta` is `centre`, with a column for each
// coordinate. A negative step goes backwards.
Matrix differenced_jacobian(const VectorFunction& function, const Vector& theta,
                            const Vector& centre, const Vector& steps, Differences kind);

// The information from the Jacobian of a gradient, which is symmetric only to within its error.
Matrix information_of(const Matrix& jacobian);

// The two in turn: the information by differences along the coordinates.
Matrix differenced_information(const VectorFunction& gradient_at, const Vector& theta,
                               const Vector& gradient, const Vector& steps, Differences kind);

// The information by differences along the eigenvectors of a `rough` one, so that a flat direction
// is not lost in the rounding of a steep one. Each step is that `fraction` of the standard error
// along its axis, or of 1 if that is less.
Matrix differenced_information_on_axes(const VectorFunction& gradient_at, const Vector& theta,
                                       const Vector& gradient, const Matrix& rough, double fraction,
                                       Differences kind);

}  // namespace tallyfit

#endif
