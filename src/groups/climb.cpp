#include "groups/climb.h"

#include <utility>

#include "core/linalg.h"
#include "core/rounding.h"
#include "groups/laplace.h"
#include "groups/quadrature.h"
#include "groups/variances.h"

namespace tallyfit {
namespace {

// By how much the value on fixed rules may belie its gradient.
constexpr double kSlack = 0.05;

// A Newton step this short needs no evaluation to judge it.
constexpr double kSafeStep = 0.1;
// Rules that were refined at one point suit another within this distance.
constexpr double kRulesReach = 0.02;
constexpr int kMostRefinements = 50;
// Newton's method takes at most so many steps on the first rules, and between refinements.
constexpr int kFirstSteps = 6;
constexpr int kStepsPerRefinement = 12;
// Newton decrements: near enough to refine the rules; to compare starts; and for Newton's method to
// take over from BFGS.
constexpr double kFirstTolerance = 1.0;
constexpr double kRoughTolerance = 1e-3;
constexpr double kBfgsTolerance = 1e-6;
// The step of the differences for the curvature of a standard deviation or correlation.
constexpr double kVarianceStep = 1e-7;

// How far more nodes may move one group's log-likelihood. The whole is to move by less than 0.001,
// and by far less where that costs little.
double group_error(const GroupedData& data, bool rough) {
  const double groups = static_cast<double>(data.rows.groups());
  if (rough) return std::max(kSlack / groups, 1e-4);
  const double promised = 1e-3 / groups;
  const bool cheap = data.rows.rows() <= 5000 && data.z_columns() <= 2;
  if (!cheap) return std::min(promised, 1e-6);
  if (data.z_columns() == 2) return std::min(promised, 1e-7);
  return 2e-6 / groups;
}

// Goes on from `state`, with the iterations that it has left.
template <typename Method>
void resume(Optimum& state, Control control, int most, double tolerance, const Method& method) {
  const int done = state.iterations;
  control.max_iterations -= done;
  Optimum next = method(state.theta, control.limited(most, tolerance));
  next.iterations += done;
  state.converged = false;
  if (next.at.usable() || !state.at.usable()) state = std::move(next);
}

}  // namespace

Evaluation Climber::penalty(const Vector& theta) const {
  Evaluation out = Evaluation::zero(theta.size());
  if (!profile_penalty.applies()) return out;
  const Index size = data.variances();
  const Index first = theta.size() - size;
  const Variances at = to_variances(data, theta);
  const double weight = std::pow(profile_penalty.length, -2);
  const double gap = at.values[profile_penalty.value] - profile_penalty.target;
  const Vector slope = at.jacobian.row(profile_penalty.value);
  Matrix curvature(size, size);
  for (Index k = 0; k < size; ++k) {
    // Away from 0, where a standard deviation has a corner.
    Vector moved = theta;
    moved[first + k] += std::copysign(kVarianceStep, theta[first + k]);
    const Vector moved_slope = to_variances(data, moved).jacobian.row(profile_penalty.value);
    curvature.col(k) = (moved_slope - slope) / (moved[first + k] - theta[first + k]);
  }
  out.value = -0.5 * weight * gap * gap;
  out.gradient.tail(size) = -weight * gap * slope;
  out.information.bottomRightCorner(size, size) =
      weight * (slope * slope.transpose() + 0.5 * gap * (curvature + curvature.transpose()));
  return out;
}

Evaluation Climber::penalised(Evaluation at, const Vector& theta) const {
  if (profile_penalty.applies() && at.usable()) at += penalty(theta);
  return at;
}

// Newton's method, with the rules refined between its runs until they suit the point where it ends.
Climb Climber::by_quadrature(const Observation& model, const Vector& start, const Vector& u,
                             bool rough) const {
  Quadrature quadrature(model, data, u, control.runtime);
  const Objective objective = [&](const Vector& theta, Curvature /*curvature*/) {
    Evaluation at = quadrature.evaluate(theta);
    if (report) report();
    return penalised(std::move(at), theta);
  };
  const auto method = [&](const Vector& theta, Control own) {
    own.slack = kSlack;
    return newton(objective, theta, own);
  };
  const double error = group_error(data, rough);
  Optimum state = {start, {}};
  if (model.has(Part::kZero) && data.has_outlying_zeros()) quadrature.refine(start, kInfinity);
  if (u.size() == 0) resume(state, control, kFirstSteps, kFirstTolerance, method);
  Refinement found = quadrature.refine(state.theta, error);
  // The step that the first run left untaken is short, and spares an evaluation on the larger
  // rules.
  Matrix factor = state.at.information;
  if (state.converged && state.iterations < control.max_iterations && cholesky(factor)) {
    const Vector step = cholesky_solve(factor, state.at.gradient);
    if (step.norm() < kSafeStep) state.theta += step;
  }
  for (int round = 0; round < kMostRefinements; ++round) {
    const Optimum before = state;
    resume(state, control, kStepsPerRefinement, rough ? kRoughTolerance : 0.0, method);
    if (!state.at.usable()) break;
    if (state.converged && (state.theta - before.theta).norm() < kRulesReach) break;
    found = quadrature.refine(state.theta, error);
    if (found.moved == 0 && (state.converged || state.iterations == before.iterations)) break;
    // The largest rules can no longer tell a gain from their own error.
    if (!state.converged && found.doubt > std::max(kSlack, state.at.value - before.at.value)) break;
  }
  state.at.value += found.change;
  return {{state, model.family},
          quadrature.modes(state.theta),
          quadrature.most_nodes(),
          found.doubt,
          quadrature.sharpest()};
}

// BFGS from the average information does most of the way, and Newton's method confirms it.
Climb Climber::by_laplace(const Observation& model, const Vector& start, const Vector& u,
                          bool rough) const {
  Laplace laplace(model, data, u, control.runtime, report);
  Optimum highest = {start, {}};
  const auto objective = [&](Curvature second) {
    return [&, second](const Vector& theta, Curvature curvature) {
      if (curvature != Curvature::kNone) curvature = second;
      Evaluation at = penalised(laplace.evaluate(theta, curvature), theta);
      if (at.usable() && at.value > highest.at.value) highest = {theta, at};
      return at;
    };
  };
  Optimum state = {start, {}};
  const auto approach = [&](const Vector& theta, const Control& own) {
    return bfgs(objective(Curvature::kExpected), theta, own);
  };
  const double tolerance = rough ? kRoughTolerance : kBfgsTolerance;
  resume(state, control, control.max_iterations / 2, tolerance, approach);
  const auto confirm = [&](const Vector& theta, Control own) {
    if (state.at.usable()) {
      own.slack = laplace.rounding();
      const double noise = std::pow(laplace.gradient_rounding(), 2);
      own.tolerance = std::max(own.tolerance, std::min(noise, kRoundingDecrement));
    }
    return newton(objective(Curvature::kObserved), theta, own);
  };
  if (!rough) resume(state, control, control.max_iterations, 0.0, confirm);
  // At a spike, the same point need not have a mode the second time.
  if (!state.at.usable()) state = highest;
  return {{state, model.family}, laplace.modes(state.theta)};
}

Climb Climber::climb(const Observation& model, const Vector& start, const Vector& u,
                     bool rough) const {
  return integration == Integration::kLaplace ? by_laplace(model, start, u, rough)
                                              : by_quadrature(model, start, u, rough);
}

}  // namespace tallyfit
