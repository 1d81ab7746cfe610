// What rounding hides from a search. A log mean is held to some 16 digits, and a Poisson count of
// 1e10 multiplies the error in the last of them by its residual, of 1e5 or far more. So with large
// counts the log-likelihood has much more noise than its own size suggests.
//
// `information` is the largest curvature, in coordinates that move the predictors by about 1.
#ifndef TALLYFIT_CORE_ROUNDING_H
#define TALLYFIT_CORE_ROUNDING_H

#include <algorithm>
#include <cmath>

#include "core/optimise.h"

namespace tallyfit {

// A few units in the last place of a log count.
constexpr double kPredictorRounding = 1e-14;
// That of a long sum of log probabilities, relative to its size.
constexpr double kSumRounding = 1e-13;
// That of an eigenvalue, relative to the largest one.
constexpr double kEigenvalueRounding = 1e-14;
// When rounding stops all progress, a point this near the maximum has still converged.
constexpr double kRoundingDecrement = 1e-6;

// The change in a log-likelihood that may be noise. The residuals' sum is bounded through the
// deviance, by the Cauchy-Schwarz inequality.
inline double value_rounding(double value, double information) {
  const double size = 1.0 + std::abs(value);
  return kSumRounding * size +
         kPredictorRounding * std::sqrt(size) * std::sqrt(std::abs(information));
}

// A tolerance for the Newton decrement, raised to what the predictors can resolve.
inline double reachable_tolerance(double tolerance, double information) {
  const double noise = kPredictorRounding * kPredictorRounding * std::abs(information);
  return std::max(tolerance, std::min(noise, kRoundingDecrement));
}

inline double largest_curvature(const Evaluation& at) {
  return at.information.size() == 0 ? 0.0 : at.information.diagonal().cwiseAbs().maxCoeff();
}

}  // namespace tallyfit

#endif
