// Special functions that are safe in worker threads, where R's own (which can raise warnings) and
// std::lgamma (which writes a global) are not.
#ifndef TALLYFIT_CORE_SPECIAL_H
#define TALLYFIT_CORE_SPECIAL_H

#include <algorithm>
#include <array>
#include <cmath>

namespace tallyfit {

// Counts below this are served from tables; larger ones by saddle-point forms, which do not cancel.
constexpr int kTableCounts = 512;
extern const std::array<double, kTableCounts> kLogFactorials;

// s(x) = log Gamma(x) - (x - 1/2) log(x) + x - log(2 pi) / 2 and its first two derivatives, x > 0.
struct StirlingError {
  double value, slope, curvature;
};
StirlingError stirling_error(double x);
// x^3 times its third derivative, which stays finite as x goes to 0.
double scaled_stirling_third(double x);

double log_factorial(double n);

// log(1 + x) - x, without cancellation near 0.
double log1p_minus(double x);

// log(1 + exp(x))
inline double softplus(double x) { return std::max(x, 0.0) + std::log1p(std::exp(-std::abs(x))); }

inline double logistic(double x) { return 1.0 / (1.0 + std::exp(-x)); }

inline double log_add(double a, double b) {
  const double high = std::max(a, b);
  return std::isinf(high) ? high : high + std::log1p(std::exp(-std::abs(a - b)));
}

}  // namespace tallyfit

#endif
