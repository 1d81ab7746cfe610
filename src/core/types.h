// The numeric vocabulary of the core.
#ifndef TALLYFIT_CORE_TYPES_H
#define TALLYFIT_CORE_TYPES_H

#include <limits>

#include "core/eigen_core.h"

namespace tallyfit {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using VectorView = Eigen::Map<const Vector>;
using MatrixView = Eigen::Map<const Matrix>;

// Rows are worked on in blocks that live on the stack and stay in cache.
constexpr Index kBlockRows = 256;
using Block = Eigen::Array<double, Eigen::Dynamic, 1, Eigen::ColMajor, kBlockRows, 1>;

// What a likelihood is asked for besides its value and gradient.
enum class Curvature { kNone, kObserved, kExpected };

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
constexpr double kPi = 3.14159265358979323846;
constexpr double kLogTwoPi = 1.83787706640934548356;

inline Vector append(const Vector& head, const Vector& tail) {
  Vector joined(head.size() + tail.size());
  joined.head(head.size()) = head;
  joined.tail(tail.size()) = tail;
  return joined;
}

inline Vector append(const Vector& head, double last) {
  return append(head, Vector::Constant(1, last));
}

}  // namespace tallyfit

#endif
