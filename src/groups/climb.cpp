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

// How far more nodes may move one group's log-likelihood. The whole is to move by less than 0.001,
// and by far less where that costs little.
double group_error(const GroupedData& data, bool rough) {
  const double groups = static_cast<double>(data.rows.groups());
  if (rough) return std::max(0.05 / groups, 1e-4);
  const bool cheap = data.rows.rows() <= 5000 && data.z_columns() <= 2;
  return std::min(1e-3 / groups, !cheap ? 1e-6 : data.z_columns() == 2 ? 1e-7 : 2e-6 / groups);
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

Evaluation Climber::pull(const Vector& theta) const {
  Evaluation out = Evaluation::zero(theta.size());
  if (profile_penalty.value < 0) return out;
  const Index size = data.variances(), first = theta.size() - size;
  const Variances at = to_variances(data, theta);
  const double stiffness = std::pow(profile_penalty.length, -2),
               gap = at.values[profile_penalty.value] - profile_penalty.target;
  const Vector slope = at.jacobian.row(profile_penalty.value);
  out.value = -0.5 * stiffness * gap * gap;
  out.gradient.tail(size) = -stiffness * gap * slope;
  Matrix bend(size, size);
  for (Index k = 0; k < size; ++k) {
    const Vector moved =
        theta + std::copysign(1e-7, theta[first + k]) * Vector::Unit(theta.size(), first + k);
    bend.col(k) =
        (to_variances(data, moved).jacobian.row(profile_penalty.value).transpose() - slope) /
        (moved - theta).sum();
  }
  out.information.bottomRightCorner(size, size) =
      stiffness * (slope * slope.transpose() + 0.5 * gap * (bend + bend.transpose()));
  return out;
}

Evaluation Climber::penalised(Evaluation at, const Vector& theta) const {
  if (profile_penalty.value >= 0 && at.usable()) at += pull(theta);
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
  if (u.size() == 0) resume(state, control, 6, 1.0, method);
  Refinement found = quadrature.refine(state.theta, error);
  // The step that the first run left untaken is short, and spares an evaluation on the larger
  // rules.
  Matrix factor = state.at.information;
  if (state.converged && state.iterations < control.max_iterations && cholesky(factor)) {
    const Vector step = cholesky_solve(factor, state.at.gradient);
    if (step.norm() < 0.1) state.theta += step;
  }
  for (int round = 0; round < 50; ++round) {
    const Optimum before = state;
    resume(state, control, 12, rough ? 1e-3 : 0.0, method);
    if (!state.at.usable() || (state.converged && (state.theta - before.theta).norm() < 0.02))
      break;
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
      Evaluation at = penalised(
          laplace.evaluate(theta, curvature == Curvature::kNone ? curvature : second), theta);
      if (at.usable() && at.value > highest.at.value) highest = {theta, at};
      return at;
    };
  };
  Optimum state = {start, {}};
  resume(state, control, control.max_iterations / 2, rough ? 1e-3 : 1e-6,
         [&](const Vector& theta, const Control& own) {
           return bfgs(objective(Curvature::kExpected), theta, own);
         });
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
