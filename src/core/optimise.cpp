#include "core/optimise.h"

#include <cmath>
#include <utility>

#include "core/linalg.h"

namespace tallyfit {
namespace {

// When rounding stops all progress, a point this near the maximum has still converged.
constexpr double kRoundingDecrement = 1e-6;
constexpr double kFirstRadius = 3.0;
// With more parameters than this, eigenvectors cost more than many Cholesky factors.
constexpr Index kLargestCheapSpectrum = 10;

double rounding(double value) { return 1e-13 * (1.0 + std::abs(value)); }

// The information with every curvature made positive, so that its steps always climb.
Spectrum positive_spectrum(Spectrum spectrum) {
  const double floor = 1e-14 * spectrum.values.cwiseAbs().maxCoeff() + 1e-100;
  spectrum.values = spectrum.values.cwiseAbs().cwiseMax(floor);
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
  const double enough = at.gradient.norm() / radius;
  double damping = 0.0;
  Vector step;
  for (int tries = 0; tries < 30; ++tries) {
    if (factor.size() > 0) {
      step = cholesky_solve(factor, at.gradient);
      const double length = step.norm();
      if (length <= 1.2 * radius) return {step, step.dot(at.gradient), false};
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

// Whether the decrement is below `close` is never left in doubt.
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
  out.saddle = exact.values[0] < -1e-4 - 1e-9 * spectrum.values.maxCoeff();
  if (out.saddle && out.decrement < kRoundingDecrement) {
    out.step = std::copysign(1.0, slope[0]) * spectrum.vectors.col(0);
    return out;
  }
  // Newton's method on 1 / length finds the damping that brings the step within the radius.
  Eigen::ArrayXd curvature = spectrum.values.array();
  Eigen::ArrayXd step = slope / curvature;
  for (int i = 0; i < 50 && step.matrix().norm() > 1.05 * radius; ++i) {
    const double length = step.matrix().stableNorm();
    curvature += (length / radius - 1.0) / ((step / length).square() / curvature).sum();
    step = slope / curvature;
  }
  out.step = spectrum.vectors * step.matrix();
  return out;
}

// Halves `step` until it climbs, and moves there. On false nothing has moved.
bool advance(const Objective& objective, Curvature curvature, const Control& control, Vector& step,
             Optimum& state) {
  for (int halvings = 0; halvings < 40; ++halvings, step *= 0.5) {
    control.runtime.poll();
    const double promised = step.dot(state.at.gradient);
    Evaluation trial = objective(state.theta + step, curvature);
    if (!trial.usable()) continue;
    const double gain = trial.value - state.at.value;
    // A gain too small to show in the value still shows in the slope along the step.
    const bool flattens = gain > -std::max(rounding(trial.value), control.slack) &&
                          promised < std::max(kRoundingDecrement, control.slack) &&
                          std::abs(step.dot(trial.gradient)) < 0.9 * promised;
    if ((gain > 0.0 && gain >= 1e-4 * promised) || flattens) {
      state.theta += step;
      state.at = std::move(trial);
      ++state.iterations;
      return true;
    }
    if (halvings > 5 && promised < rounding(trial.value)) break;
  }
  return false;
}

double next_radius(double radius, double proposed, double taken) {
  return taken < 0.75 * proposed ? std::max(taken, 1e-3) : std::max(radius, 2.5 * taken);
}

Matrix positive_inverse(const Matrix& information) {
  Matrix inverse = information;
  if (!std::isnan(invert_positive(inverse))) return inverse;
  const Spectrum s = positive_spectrum(symmetric_spectrum(information));
  return s.vectors * s.values.cwiseInverse().asDiagonal() * s.vectors.transpose();
}

// Quasi-Newton steps from the curvature in `state`, until they see no more to gain or stall.
void bfgs_run(const Objective& objective, const Control& control, const Observer& observe,
              Optimum& state) {
  Matrix inverse = positive_inverse(state.at.information);
  double radius = kFirstRadius;
  Vector step = climb(state.at, radius).step;
  const int last = std::min(control.max_iterations,
                            state.iterations + 40 + 5 * static_cast<int>(state.theta.size()));
  while (state.iterations < last) {
    const Vector before = state.at.gradient;
    const double proposed = step.norm();
    if (!advance(objective, Curvature::kNone, control, step, state)) return;
    if (observe) observe(state.at);
    radius = next_radius(radius, proposed, step.norm());
    const Vector change = before - state.at.gradient;
    const double curvature = step.dot(change);
    if (curvature > 0.0) {
      const Vector pulled = inverse * change / curvature;
      inverse += (1.0 + change.dot(pulled)) / curvature * step * step.transpose() -
                 pulled * step.transpose() - step * pulled.transpose();
    } else {
      inverse *= 2.0;
    }
    step = inverse * state.at.gradient;
    if (!(step.dot(state.at.gradient) > 0.1 * control.tolerance)) return;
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
    Direction direction = climb(state.at, radius, control.tolerance);
    state.decrement = direction.decrement;
    state.converged = state.decrement < control.tolerance && !direction.saddle;
    if (state.converged || state.iterations >= control.max_iterations) return state;
    const double proposed = direction.step.norm();
    if (!advance(objective, curvature, control, direction.step, state)) {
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
    state.converged = state.decrement < control.tolerance;
    if (state.converged || state.iterations >= control.max_iterations) return state;
    const double before = state.at.value;
    bfgs_run(objective, control, observe, state);
    state.at = objective(state.theta, Curvature::kObserved);
    if (!(state.at.value > before + rounding(before))) {
      state.decrement = newton_decrement(state.at);
      state.converged = state.decrement < std::max(control.tolerance, kRoundingDecrement);
      return state;
    }
  }
}

}  // namespace tallyfit
