#include "core/optimise.h"

#include <cmath>
#include <utility>

#include "core/linalg.h"
#include "core/rounding.h"

namespace tallyfit {
namespace {

// Towards a limit at infinity that is neared only as a power, as under the cauchit link, the gains
// shrink too slowly for any fine tolerance. A search that has used up so many steps with so little
// left to gain has converged.
constexpr int kManySteps = 100;
constexpr double kCrawlingDecrement = 1e-8;
// With more parameters than this, eigenvectors cost more than many Cholesky factors.
constexpr Index kLargestCheapSpectrum = 10;

// The trust region. Its radius is a guess, so a step may pass it a little: by more where each try
// costs a factorisation. It never shrinks so far that it would take many steps to grow again.
constexpr double kFirstRadius = 3.0;
constexpr double kLeastRadius = 1e-3;
constexpr double kOverreach = 1.05;
constexpr double kCostlyOverreach = 1.2;
constexpr int kMostDampings = 50;
constexpr int kMostCostlyDampings = 30;

// The line search. A step must gain this fraction of what its slope promises (Armijo's condition),
// or else bring that slope down to this fraction of itself (the strong Wolfe condition).
constexpr double kSufficientGain = 1e-4;
constexpr double kSufficientFlattening = 0.9;
// So many halvings leave 1e-12 of a step. After the first few, the search also stops when a step
// promises less than the value's noise.
constexpr int kMostHalvings = 40;
constexpr int kFewestHalvings = 5;

// A matrix of zeros still needs a curvature to divide by.
constexpr double kLeastCurvature = 1e-100;
// A curvature marks a saddle only if it is negative by more than the error of a differenced or
// approximate information: this much, and this fraction of the largest.
constexpr double kSaddleCurvature = 1e-4;
constexpr double kSaddleFraction = 1e-9;

// The information with every curvature made positive, so that its steps always climb.
Spectrum positive_spectrum(Spectrum spectrum) {
  const double least =
      kEigenvalueRounding * spectrum.values.cwiseAbs().maxCoeff() + kLeastCurvature;
  spectrum.values = spectrum.values.cwiseAbs().cwiseMax(least);
  return spectrum;
}

struct Direction {
  Vector step;
  double decrement;
  bool saddle;
};

// The step for the information plus a multiple of the identity, large enough to make it positive
// definite and to bring the step near the radius (More and Sorensen 1983). Its decrement is a lower
// bound. `factor` is the information's own Cholesky factor, or empty if it has none.
Direction damped_climb(const Evaluation& at, double radius, Matrix factor) {
  // This much damping would do even without any curvature.
  const double enough = at.gradient.norm() / radius;
  double damping = 0.0;
  Vector step;
  for (int tries = 0; tries < kMostCostlyDampings; ++tries) {
    if (factor.size() > 0) {
      step = cholesky_solve(factor, at.gradient);
      const double length = step.norm();
      if (length <= kCostlyOverreach * radius) return {step, step.dot(at.gradient), false};
      damping += (length / radius - 1.0) * length * length / step.dot(cholesky_solve(factor, step));
    } else {
      damping =
          std::max({4.0 * damping, 0.05 * enough, -1.5 * at.information.diagonal().minCoeff()});
    }
    factor = at.information;
    factor.diagonal().array() += damping;
    if (!cholesky(factor)) factor.resize(0, 0);
  }
  return {step, 0.0, false};
}

// The step towards the maximum, within the radius. Whether the decrement is below `close` is never
// left in doubt.
Direction climb(const Evaluation& at, double radius, double close = kInfinity) {
  Matrix factor = at.information;
  const bool concave = cholesky(factor);
  Direction out = {Vector(), kInfinity, false};
  if (concave) {
    out.step = cholesky_solve(factor, at.gradient);
    out.decrement = out.step.dot(at.gradient);
    if (out.step.norm() <= radius) return out;
  }
  if (at.gradient.size() > kLargestCheapSpectrum && close < kInfinity) {
    Direction damped = damped_climb(at, radius, concave ? factor : Matrix());
    if (damped.decrement > close) return damped;
  }
  const Spectrum exact = symmetric_spectrum(at.information);
  const Spectrum spectrum = positive_spectrum(exact);
  const Eigen::ArrayXd slope = spectrum.vectors.transpose() * at.gradient;
  out.decrement = std::min(out.decrement, (slope.square() / spectrum.values.array()).sum());
  out.saddle = exact.values[0] < -kSaddleCurvature - kSaddleFraction * spectrum.values.maxCoeff();
  if (out.saddle && out.decrement < kRoundingDecrement) {
    out.step = std::copysign(1.0, slope[0]) * spectrum.vectors.col(0);
    return out;
  }
  // Newton's method on 1 / length finds the damping that brings the step within the radius.
  Eigen::ArrayXd curvature = spectrum.values.array();
  Eigen::ArrayXd step = slope / curvature;
  for (int i = 0; i < kMostDampings && step.matrix().norm() > kOverreach * radius; ++i) {
    const double length = step.matrix().stableNorm();
    curvature += (length / radius - 1.0) / ((step / length).square() / curvature).sum();
    step = slope / curvature;
  }
  out.step = spectrum.vectors * step.matrix();
  return out;
}

// Halves `step` until it climbs, and moves there. On false nothing has moved. `information` is the
// largest curvature, which the state need not have.
bool advance(const Objective& objective, Curvature curvature, const Control& control,
             double information, Vector& step, Optimum& state) {
  const double noise = value_rounding(state.at.value, information);
  const double slack = std::max(noise, control.slack);
  for (int halvings = 0; halvings < kMostHalvings; ++halvings) {
    if (halvings > 0) step *= 0.5;
    control.runtime.poll();
    const double promised = step.dot(state.at.gradient);
    Evaluation trial = objective(state.theta + step, curvature);
    if (!trial.usable()) continue;
    const double gain = trial.value - state.at.value;
    // A gain too small to show in the value still shows in the slope along the step.
    const bool flattens = gain > -slack && promised < std::max(kRoundingDecrement, slack) &&
                          std::abs(step.dot(trial.gradient)) < kSufficientFlattening * promised;
    if ((gain > 0.0 && gain >= kSufficientGain * promised) || flattens) {
      state.theta += step;
      state.at = std::move(trial);
      ++state.iterations;
      return true;
    }
    if (halvings > kFewestHalvings && promised < noise) break;
  }
  return false;
}

double next_radius(double radius, double proposed, double taken) {
  const bool was_halved = taken < 0.75 * proposed;
  return was_halved ? std::max(taken, kLeastRadius) : std::max(radius, 2.5 * taken);
}

Matrix positive_inverse(const Matrix& information) {
  Matrix inverse = information;
  if (!std::isnan(invert_positive(inverse))) return inverse;
  const Spectrum s = positive_spectrum(symmetric_spectrum(information));
  return s.vectors * s.values.cwiseInverse().asDiagonal() * s.vectors.transpose();
}

// The BFGS update of the inverse information, after a `step` over which the gradient fell by
// `change`. Where that shows no curvature, the next step is made longer.
void update_inverse(const Vector& step, const Vector& change, Matrix& inverse) {
  const double curvature = step.dot(change);
  if (!(curvature > 0.0)) {
    inverse *= 2.0;
    return;
  }
  const Vector predicted = inverse * change / curvature;
  inverse += (1.0 + change.dot(predicted)) / curvature * step * step.transpose() -
             predicted * step.transpose() - step * predicted.transpose();
}

// Quasi-Newton steps from the curvature in `state`, until they see no more to gain or stall.
void bfgs_run(const Objective& objective, const Control& control, const Observer& observe,
              Optimum& state) {
  Matrix inverse = positive_inverse(state.at.information);
  const double information = largest_curvature(state.at);
  const double tolerance = reachable_tolerance(control.tolerance, information);
  double radius = kFirstRadius;
  Vector step = climb(state.at, radius).step;
  const int longest_run = 40 + 5 * static_cast<int>(state.theta.size());
  const int last = std::min(control.max_iterations, state.iterations + longest_run);
  while (state.iterations < last) {
    const Vector before = state.at.gradient;
    const double proposed = step.norm();
    if (!advance(objective, Curvature::kNone, control, information, step, state)) return;
    if (observe) observe(state.at);
    radius = next_radius(radius, proposed, step.norm());
    update_inverse(step, before - state.at.gradient, inverse);
    step = inverse * state.at.gradient;
    if (!(step.dot(state.at.gradient) > 0.1 * tolerance)) return;
    step *= std::min(1.0, radius / step.norm());
  }
}

}  // namespace

double newton_decrement(const Evaluation& at) {
  return at.usable() ? climb(at, kInfinity).decrement : kInfinity;
}

Optimum newton(const Objective& objective, const Vector& start, const Control& control,
               Curvature curvature) {
  Optimum state = {start, objective(start, curvature)};
  if (!state.at.usable()) return {start, Evaluation()};
  double radius = kFirstRadius;
  while (true) {
    const double information = largest_curvature(state.at);
    const double tolerance = reachable_tolerance(control.tolerance, information);
    Direction direction = climb(state.at, radius, tolerance);
    state.decrement = direction.decrement;
    state.converged = state.decrement < tolerance && !direction.saddle;
    if (state.converged) return state;
    if (state.iterations >= control.max_iterations) {
      state.converged = state.iterations >= kManySteps && !direction.saddle &&
                        newton_decrement(state.at) < kCrawlingDecrement;
      return state;
    }
    const double proposed = direction.step.norm();
    if (!advance(objective, curvature, control, information, direction.step, state)) {
      state.converged = state.decrement < kRoundingDecrement;
      return state;
    }
    radius = next_radius(radius, proposed, direction.step.norm());
  }
}

Optimum bfgs(const Objective& objective, const Vector& start, const Control& control,
             const Observer& observe) {
  Optimum state = {start, objective(start, Curvature::kObserved)};
  if (!state.at.usable()) return {start, Evaluation()};
  while (true) {
    state.decrement = newton_decrement(state.at);
    state.converged =
        state.decrement < reachable_tolerance(control.tolerance, largest_curvature(state.at));
    if (state.converged || state.iterations >= control.max_iterations) return state;
    const double before = state.at.value;
    const double decrement_before = state.decrement;
    bfgs_run(objective, control, observe, state);
    state.at = objective(state.theta, Curvature::kObserved);
    if (state.at.value > before + value_rounding(before, largest_curvature(state.at))) continue;
    state.decrement = newton_decrement(state.at);
    state.converged = state.decrement < std::max(control.tolerance, kRoundingDecrement);
    // A gain that is lost in the value's noise still shows in the decrement.
    if (state.converged || !(state.decrement < 0.5 * decrement_before)) return state;
  }
}

}  // namespace tallyfit
