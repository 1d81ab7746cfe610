// From an optimum in working coordinates to an estimate in the user's.
#ifndef TALLYFIT_CORE_ESTIMATE_H
#define TALLYFIT_CORE_ESTIMATE_H

#include "core/distribution.h"
#include "core/optimise.h"

namespace tallyfit {

// Log-likelihoods this close belong to one maximum.
constexpr double kSame = 1e-6;

// An optimum with the family it was found under: the one asked for, or its Poisson boundary.
struct Solution {
  Optimum optimum;
  Family family;

  double value() const { return optimum.at.value; }
};

// The larger likelihood, with ties going to the one on the boundary.
inline const Solution& better_of(const Solution& boundary, const Solution& interior) {
  const double margin = 1e-8 + 1e-13 * std::abs(boundary.value());
  return interior.value() > boundary.value() + margin ? interior : boundary;
}

// If the dispersion, whose log is the last coordinate, has run off towards the Poisson, the better
// of `found` and climb(poisson, start).
template <typename Climb>
Solution or_poisson(const Solution& found, const Climb& climb) {
  const Evaluation& at = found.optimum.at;
  const Index tau = found.optimum.theta.size() - 1;
  if (!found.family.has_poisson_boundary() || !at.usable() || at.information(tau, tau) > 1e-2) {
    return found;
  }
  return better_of(climb(found.family.poisson(), found.optimum.theta.head(tau)), found);
}

struct Estimate {
  Vector parameters;  // NaN where aliased
  // Along `flat` the likelihood has no curvature, as when estimates run off to infinity. The
  // covariance is that of the other directions, and holds for every parameter not `unbounded`.
  Matrix covariance, flat;
  Vector unbounded;  // 1 or 0
  double loglik = -kInfinity, decrement = kInfinity;
  int iterations = 0;
  bool converged = false;
  double held_dispersion = kNaN;  // where the dispersion is not among the parameters
};

// The information that counts as none, in coordinates that are orthonormal over so many rows. One
// that diverges stops with about the tolerance, on a coordinate of size sqrt(rows).
inline double flat_threshold(const Control& control, Index rows) {
  return std::clamp(10.0 * control.tolerance * static_cast<double>(rows), 1e-6, 1e-3);
}

// Whether the information is below `threshold` in some direction.
bool is_flat(const Optimum& optimum, double threshold);

// The user's parameters are basis * theta.
Estimate make_estimate(const Optimum& optimum, const Matrix& basis, double flat_threshold);

// A nearly flat direction has small shares of parameters that the data do determine. Here those
// keep their standard errors, which take in what that direction adds.
Estimate make_sparing_estimate(const Optimum& optimum, const Matrix& basis, double flat_threshold);

inline Estimate make_estimate(const Solution& solution, const Matrix& basis,
                              double flat_threshold) {
  Estimate out = make_estimate(solution.optimum, basis, flat_threshold);
  out.held_dispersion = solution.family.alpha;
  return out;
}

}  // namespace tallyfit

#endif
