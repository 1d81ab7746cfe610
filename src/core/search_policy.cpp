#include "core/search_policy.h"

#include <algorithm>
#include <cmath>

#include "core/linalg.h"
#include "core/rounding.h"

namespace tallyfit {
namespace {

// The standard error of tau is that of alpha over alpha, so at this information the two are equal.
constexpr double kNearPoissonInformation = 1.0;
// With less information than this, a standard error is above 0.7 on the link's scale.
constexpr double kWeakInformation = 2.0;
// The columns are orthonormal, so they span a constant if its projection has length 1, to rounding.
constexpr double kProjectionRounding = 1e-9;
// The log of the share by which the score test raises the variance of the largest count. That is
// too slight to pass a maximum that matters, and still leaves the slope far above its rounding.
constexpr double kLogSlightExcess = -12.0;

// The least difference between two usable climbs that means anything.
double resolution(const SearchPolicy& policy, const Optimum& a, const Optimum& b) {
  // The lesser of the two, so that a spike's curvature does not blur the comparison.
  const double rounding = std::min(value_rounding(a.at.value, largest_curvature(a.at)),
                                   value_rounding(b.at.value, largest_curvature(b.at)));
  return policy.scale * policy.same + rounding;
}

}  // namespace

bool TauCoordinates::can_vanish() const { return level.squaredNorm() > 1.0 - kProjectionRounding; }

Vector TauCoordinates::removed(const Vector& theta) const {
  return append(theta.head(first), theta.tail(theta.size() - first - size()));
}

Vector TauCoordinates::inserted(const Vector& poisson, double tau) const {
  const Vector with_tau = append(poisson.head(first), tau * level);
  return append(with_tau, poisson.tail(poisson.size() - first));
}

double TauCoordinates::information(const Evaluation& at, double ridge) const {
  Vector shift = Vector::Zero(at.information.rows());
  shift.segment(first, size()) = level;
  const double given_others = shift.dot(at.information * shift);
  Matrix factor = at.information;
  factor.diagonal().array() += ridge;
  if (!cholesky(factor)) return given_others;
  const double variance = shift.dot(cholesky_solve(factor, shift));
  return std::min(given_others, 1.0 / variance);
}

bool leaves_poisson(const Objective& objective, const Family& family, const TauCoordinates& tau,
                    const Vector& poisson, double largest_count) {
  const double mean = 1.0 + largest_count;
  const double alpha = family.distribution->alpha_like({mean, std::exp(kLogSlightExcess) / mean});
  const Evaluation at = objective(tau.inserted(poisson, std::log(alpha)), Curvature::kNone);
  return !at.usable() || tau.mean(at.gradient) > 0.0;
}

SearchPolicy SearchPolicy::for_weights(const double* weights, Index rows) {
  SearchPolicy policy;
  if (weights != nullptr) policy.scale = std::min(1.0, VectorView(weights, rows).mean());
  return policy;
}

bool SearchPolicy::is_higher(const Optimum& a, const Optimum& b) const {
  if (!a.at.usable()) return false;
  if (!b.at.usable()) return true;
  return a.at.value > b.at.value + resolution(*this, a, b);
}

bool SearchPolicy::is_same(const Optimum& a, const Optimum& b) const {
  if (!a.at.usable() || !b.at.usable()) return false;
  return std::abs(a.at.value - b.at.value) <= resolution(*this, a, b);
}

bool SearchPolicy::displaces(const Optimum& found, const Optimum& best) const {
  if (found.converged == best.converged || !found.at.usable() || !best.at.usable()) {
    return is_higher(found, best);
  }
  const double bonus = std::max(scale * convergence_bonus, resolution(*this, found, best));
  const double gain = found.at.value - best.at.value;
  return found.converged ? gain > -bonus : gain > bonus;
}

const Solution& SearchPolicy::better_of(const Solution& boundary, const Solution& interior) const {
  return is_higher(interior.optimum, boundary.optimum) ? interior : boundary;
}

bool SearchPolicy::is_near_poisson(double tau_information) const {
  return tau_information < scale * kNearPoissonInformation;
}

bool SearchPolicy::is_near_poisson(const Optimum& optimum, const TauCoordinates& tau) const {
  if (!optimum.at.usable() || !tau.can_vanish()) return false;
  return is_near_poisson(tau.information(optimum.at, scale * kFlatInformation));
}

bool SearchPolicy::has_reached_poisson(const Optimum& optimum, const TauCoordinates& tau) const {
  if (!optimum.at.usable() || !tau.can_vanish()) return false;
  return tau.information(optimum.at, scale * kFlatInformation) < scale * kRoughlyFlatInformation;
}

Solution SearchPolicy::or_poisson(const Solution& found, const TauCoordinates& tau,
                                  const ClimbFrom& climb) const {
  if (!found.family.has_poisson_boundary() || !is_near_poisson(found.optimum, tau)) return found;
  const Solution poisson = climb(found.family.poisson(), tau.removed(found.optimum.theta));
  // A climb that was not on its way to the Poisson gives way only to a maximum there.
  if (!poisson.optimum.converged && !has_reached_poisson(found.optimum, tau)) return found;
  return better_of(poisson, found);
}

Solution SearchPolicy::or_poisson(const Solution& found, const ClimbFrom& climb) const {
  return or_poisson(found, TauCoordinates::last_of(found.optimum.theta), climb);
}

Vector SearchPolicy::restart(const Optimum& optimum, const TauCoordinates& tau) const {
  if (tau.mean(optimum.theta) >= kRestartTau || !is_near_poisson(optimum, tau)) {
    return optimum.theta;
  }
  return tau.inserted(tau.removed(optimum.theta), kRestartTau);
}

Vector SearchPolicy::restart(const Solution& solution, const Family& family) const {
  const Vector& theta = solution.optimum.theta;
  if (!family.has_poisson_boundary()) return theta;
  if (!solution.family.estimates_dispersion()) return append(theta, kRestartTau);
  return restart(solution.optimum, TauCoordinates::last_of(theta));
}

bool SearchPolicy::is_weak(const Optimum& optimum, Index size) const {
  return is_flat_in(optimum, size, scale * kWeakInformation);
}

bool is_flat_in(const Optimum& optimum, Index size, double threshold) {
  if (!optimum.at.usable()) return false;
  Optimum leading;
  leading.at.value = optimum.at.value;
  leading.at.information = optimum.at.information.topLeftCorner(size, size);
  return is_flat(leading, threshold);
}

}  // namespace tallyfit
