// From an optimum in working coordinates to an estimate in the user's.
#ifndef TALLYFIT_CORE_ESTIMATE_H
#define TALLYFIT_CORE_ESTIMATE_H

#include "core/distribution.h"
#include "core/optimise.h"

namespace tallyfit {

// Information below this counts as none: a standard error of 1,000, where a unit step is large.
constexpr double kFlatInformation = 1e-6;
// A parameter is unbounded if more than this part of its direction lies in the flat ones.
constexpr double kLeastFlatPart = 1e-4;

// An optimum with the family it was found under: the one asked for, or its Poisson boundary.
struct Solution {
  Optimum optimum;
  Family family;

  double value() const { return optimum.at.value; }
};

struct Estimate {
  Vector parameters;  // NaN where aliased
  // Along `flat` the likelihood has no curvature, as when estimates run off to infinity. The
  // covariance is that of the other directions, and holds for every parameter not `unbounded`.
  Matrix covariance;
  Matrix flat;
  Vector unbounded;  // 1 or 0
  double loglik = -kInfinity;
  double decrement = kInfinity;
  int iterations = 0;
  bool converged = false;
  double held_dispersion = kNaN;  // where the dispersion is not among the parameters
};

// The information that counts as none, in coordinates that are orthonormal over so many rows. One
// that diverges stops with about the tolerance, on a coordinate of size sqrt(rows).
double flat_threshold(const Control& control, Index rows);

// Whether the information is below `threshold` in some direction.
bool is_flat(const Optimum& optimum, double threshold);

// An information matrix, split by its eigenvalues.
struct SplitInformation {
  Matrix inverse;  // in the directions that have more than the threshold
  Matrix flat;     // the other directions, as columns
};
SplitInformation split_information(const Matrix& information, double threshold);

// The user's parameters are basis * theta.
Estimate make_estimate(const Optimum& optimum, const Matrix& basis, double flat_threshold);

// A nearly flat direction has small components in parameters that the data do determine. Here those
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
