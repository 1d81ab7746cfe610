// Derivatives of a function that has no exact gradient. With one, core/differences.h needs a number
// of evaluations that is linear in the parameters, where this is quadratic. For steps u and v,
//
//   fall(u) = 2 f(theta) - f(theta + u) - f(theta - u) = u' information u
//   fall(u + v) - fall(u) - fall(v) = 2 u' information v
#include <cmath>
#include <utility>
#include <vector>

#include "core/optimise.h"

namespace tallyfit {
namespace {

using Function = std::function<double(const Vector&)>;

// A step is shortened tenfold until its fall is below this, which makes it at most a thirtieth of
// a standard error.
constexpr double kLargestFall = 1e-3;
constexpr double kFirstStep = 0.01;
constexpr int kMostSteps = 8;

// The differences along one coordinate.
struct Slice {
  double step;
  double slope;
  double fall;
};

Slice slice_along(const Function& f, const Vector& theta, double centre, Index coordinate) {
  const Vector unit = Vector::Unit(theta.size(), coordinate);
  double step = kFirstStep;
  for (int tried = 1;; ++tried) {
    const double up = f(theta + step * unit);
    const double down = f(theta - step * unit);
    const double fall = 2.0 * centre - up - down;
    if (std::abs(fall) < kLargestFall || tried == kMostSteps) {
      // The five-point formula, whose error is of the fourth order.
      const double wide = f(theta + 2.0 * step * unit) - f(theta - 2.0 * step * unit);
      return {step, (8.0 * (up - down) - wide) / (12.0 * step), fall};
    }
    step *= 0.1;
  }
}

Evaluation differenced(const Function& f, const Vector& theta, Curvature curvature) {
  const Index size = theta.size();
  Evaluation out = Evaluation::zero(size);
  out.value = f(theta);
  if (!std::isfinite(out.value)) return out;

  std::vector<Slice> slices;
  slices.reserve(size);
  for (Index i = 0; i < size; ++i) {
    const Slice own = slice_along(f, theta, out.value, i);
    slices.push_back(own);
    out.gradient[i] = own.slope;
    out.information(i, i) = own.fall / (own.step * own.step);
    if (curvature == Curvature::kNone) continue;
    for (Index j = 0; j < i; ++j) {
      const Slice& other = slices[j];
      const Vector both = own.step * Vector::Unit(size, i) + other.step * Vector::Unit(size, j);
      const double fall = 2.0 * out.value - f(theta + both) - f(theta - both);
      out.information(i, j) = (fall - own.fall - other.fall) / (2.0 * own.step * other.step);
      out.information(j, i) = out.information(i, j);
    }
  }
  return out;
}

}  // namespace

Objective differentiate(Function function) {
  return [f = std::move(function)](const Vector& theta, Curvature curvature) {
    return differenced(f, theta, curvature);
  };
}

}  // namespace tallyfit
