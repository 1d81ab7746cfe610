#include "core/special.h"

namespace tallyfit {
namespace {

// From here up, five terms of Stirling's series are exact to rounding.
constexpr double kStirlingSeriesFrom = 15.0;

}  // namespace

const std::array<double, kTableCounts> kLogFactorials = []() noexcept {
  std::array<double, kTableCounts> table{};
  for (int n = 0; n < kTableCounts; ++n) table[n] = std::lgamma(n + 1.0);
  return table;
}();

StirlingError stirling_error(double x) {
  StirlingError s = {0.0, 0.0, 0.0};
  // s(x) = s(x + 1) + (x + 1/2) log(1 + 1/x) - 1 carries x up to where the series is exact.
  while (x < kStirlingSeriesFrom) {
    const double step = std::log1p(1.0 / x);
    const double product = x * (x + 1.0);
    s.value += (x + 0.5) * step - 1.0;
    s.slope += step - (x + 0.5) / product;
    s.curvature += 0.5 / (product * product);
    x += 1.0;
  }
  const double u = 1.0 / x;
  const double v = u * u;
  s.value += u * (1.0 / 12 - v * (1.0 / 360 - v * (1.0 / 1260 - v * (1.0 / 1680 - v / 1188))));
  s.slope -= v * (1.0 / 12 - v * (1.0 / 120 - v * (1.0 / 252 - v * (1.0 / 240 - v / 132))));
  s.curvature += u * v * (1.0 / 6 - v * (1.0 / 30 - v * (1.0 / 42 - v * (1.0 / 30 - v / 13.2))));
  return s;
}

double scaled_stirling_third(double x) {
  double sum = 0.0;
  double at = x;
  while (at < kStirlingSeriesFrom) {
    const double ratio = x / (at * (at + 1.0));
    sum -= (2.0 * at + 1.0) * ratio * ratio * ratio;
    at += 1.0;
  }
  const double ratio = x / at;
  const double v = 1.0 / (at * at);
  const double series = 1.0 / 2 - v * (1.0 / 6 - v * (1.0 / 6 - v * (3.0 / 10 - v * 5.0 / 6)));
  return sum - ratio * ratio * ratio * series / at;
}

double log_factorial(double n) {
  if (n < kTableCounts) return kLogFactorials[static_cast<int>(n)];
  return (n + 0.5) * std::log(n) - n + 0.91893853320467274178 + stirling_error(n).value;
}

double log1p_minus(double x) {
  if (std::abs(x) > 0.02) return std::log1p(x) - x;
  const double s = x / (2.0 + x);
  const double z = s * s;
  return s * (2.0 * z * (1.0 / 3 + z * (1.0 / 5 + z * (1.0 / 7 + z / 9))) - x);
}

}  // namespace tallyfit
