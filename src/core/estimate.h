// From an optimum in working coordinates to an estimate in the user's.
#ifndef TALLYFIT_CORE_ESTIMATE_H
#define TALLYFIT_CORE_ESTIMATE_H

#include "core/distribution.h"
#include "core/optimise.h"

namespace tallyfit {

// An optimum with the family it was found under: the one asked for, or its limit at alpha = 0.
struct Solution {
  Optimum optimum;
  Family family;

  double value() const { return optimum.at.value; }
};

// The larger likelihood, with ties going to the one at alpha = 0.
inline const Solution& better_of(const Solution& at_zero, const Solution& interior) {
  return interior.value() > at_zero.value() + 1e-8 + 1e-13 * std::abs(at_zero.value()) ? interior
                                                                                       : at_zero;
}

struct Estimate {
  Vector parameters;  // NaN where aliased
  // Along `flat` the likelihood has no curvature, as when estimates run off to infinity. The
  // covariance is that of the other directions, and holds for every parameter not `unbounded`.
  Matrix covariance, flat;
  Vector unbounded;  // 1 or 0
  double dispersion, loglik, decrement;
  int iterations;
  bool converged;
};

// Whether the information is below `threshold` in some direction.
bool is_flat(const Optimum& optimum, double threshold);

// The user's parameters are basis * theta, followed by tau if the family estimates it.
Estimate make_estimate(const Solution& solution, Matrix basis, double flat_threshold);

}  // namespace tallyfit

#endif
