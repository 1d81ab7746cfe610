#include "regression/methods.h"

#include <stdexcept>

#include "core/rounding.h"
#include "regression/penalty.h"

namespace tallyfit {
namespace {

// The M-step is solved as far as rounding allows, so that its error does not stall the whole.
constexpr double kInnerTolerance = 1e-18;
constexpr int kInnerSteps = 50;
// The likelihood is flat in tau near the Poisson, so an M-step begun below this would never leave.
constexpr double kLeastInnerTau = -12.0;
// When EM's steps no longer show in the value, a point this near the maximum has converged.
constexpr double kStalledDecrement = 1e-9;
// Without the penalty's curvature, Newton's method takes so many steps before BFGS does the rest.
constexpr int kInexactSteps = 25;

Optimum run_bfgs(const Observation& model, const Sample& sample, const Vector& start,
                 const Control& control) {
  return bfgs(objective_of(model, sample, control.runtime), start, control);
}

// The M-step: a count regression with weights 1 - w, and a binary regression on w.
Vector maximise_complete(const Observation& model, const Sample& sample, const Vector& structural,
                         const Vector& theta, const Runtime& runtime) {
  const Parts<Span> spans = layout(model, sample);
  const Control inner = {kInnerSteps, kInnerTolerance, runtime};
  Vector counted = 1.0 - structural.array();
  if (sample.weights != nullptr) counted.array() *= VectorView(sample.weights, sample.rows).array();
  Vector tau = spans.dispersion.of(theta);
  if (model.family.has_poisson_boundary()) {
    const Vector& level = sample.parts.dispersion.design.level();
    tau += std::max(kLeastInnerTau - level.dot(tau), 0.0) * level;
  }
  const Observation plain = model.with(Zeros::kPlain);
  const Sample counts = sample.on(Part::kCount, sample.y, counted.data());
  const Vector count =
      run_newton(plain, counts, join({spans.count.of(theta), {}, tau}), inner).theta;
  const Sample zeros = sample.on(Part::kZero, structural.data(), sample.weights);
  const Vector zero =
      run_newton(model.with(Zeros::kBinary), zeros, spans.zero.of(theta), inner).theta;
  const Parts<Span> within = layout(plain, counts);
  return join({within.count.of(count), zero, within.dispersion.of(count)});
}

Optimum run_em(const Observation& model, const Sample& sample, const Vector& start,
               const Control& control) {
  Optimum state = {start, {}};
  Vector structural(sample.rows);
  for (;; ++state.iterations) {
    const double before = state.at.value;
    state.at = log_likelihood(model, sample, state.theta, Curvature::kObserved, control.runtime,
                              structural.data());
    if (!state.at.usable()) return {start, Evaluation()};
    state.decrement = newton_decrement(state.at);
    const bool stalled = !(state.at.value > before);
    const double tolerance = reachable_tolerance(control.tolerance, largest_curvature(state.at));
    state.converged =
        state.decrement < tolerance || (stalled && state.decrement < kStalledDecrement);
    if (state.converged || state.iterations >= control.max_iterations) return state;
    state.theta = maximise_complete(model, sample, structural, state.theta, control.runtime);
  }
}

}  // namespace

Objective objective_of(const Observation& model, const Sample& sample, const Runtime& runtime) {
  return [model, &sample, runtime](const Vector& theta, Curvature curvature) {
    Evaluation out = log_likelihood(model, sample, theta, curvature, runtime);
    if (sample.penalty != Penalty::kNone && out.usable()) {
      out += jeffreys_penalty(model, sample, theta, curvature, runtime);
    }
    return out;
  };
}

Optimum run_newton(const Observation& model, const Sample& sample, const Vector& start,
                   const Control& control) {
  const Objective objective = objective_of(model, sample, control.runtime);
  if (sample.penalty == Penalty::kNone || has_exact_curvature(model, sample)) {
    return newton(objective, start, control);
  }
  // Where the curvature that was left out matters, the steps zigzag, and BFGS learns it.
  Optimum near = newton(objective, start, control.limited(kInexactSteps, 0.0));
  if (near.converged) return near;
  Control rest = control;
  rest.max_iterations -= near.iterations;
  Optimum out = bfgs(objective, near.theta, rest);
  out.iterations += near.iterations;
  return out;
}

Method find_method(const std::string& name) {
  if (name == "newton") return run_newton;
  if (name == "bfgs") return run_bfgs;
  if (name == "em") return run_em;
  throw std::invalid_argument("unknown method: " + name);
}

}  // namespace tallyfit
