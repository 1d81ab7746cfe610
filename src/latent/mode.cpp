#include "latent/mode.h"

#include <utility>

namespace tallyfit {
namespace {

// Below this decrement, the value is too blurred by rounding to judge a step.
constexpr double kSmallDecrement = 1e-5;
constexpr int kMostSteps = 400, kStepsPerFactor = 8;

}  // namespace

Mode::Mode(const LatentModel& model, const Counts& counts, const Runtime& runtime)
    : counts_(counts), factor_(model, runtime), last_eta_((counts.y.array() + 0.1).log()) {
  at_.x = Vector::Zero(model.size());
}

Mode::Point Mode::point(const Prior& prior, Vector x, Matrix eta) const {
  Vector pull = prior.precision_times(x);
  CountTerms terms = counts_.terms(eta, prior.alpha(), factor_.panel_runtime());
  return {std::move(x), std::move(pull), std::move(eta), std::move(terms)};
}

// The counts hold eta far steadier than x, so the start is a Newton step from the last eta.
void Mode::start_afresh(const Prior& prior, const Matrix& fixed) {
  const CountTerms last = counts_.terms(last_eta_, prior.alpha(), factor_.panel_runtime());
  if (!factor_.compute(prior, last.weight)) return;
  const Vector x =
      factor_.solve(prior.from_panel(last.score + last.weight.cwiseProduct(last_eta_ - fixed)));
  Point trial = point(prior, x, fixed + prior.to_panel(x));
  if (!(trial.value() < at_.value())) at_ = std::move(trial);
}

bool Mode::find(const Prior& prior, const Matrix& fixed, bool far, double tolerance) {
  if (!found_) at_.x.setZero();
  at_ = point(prior, at_.x, fixed + prior.to_panel(at_.x));
  if (far || !found_) start_afresh(prior, fixed);
  found_ = std::isfinite(factor_.log_determinant()) && climb(prior, tolerance);
  if (found_) last_eta_ = at_.eta;
  return found_;
}

// A Newton step along the direction, halved until it climbs.
bool Mode::advance(const Prior& prior, const Vector& direction) {
  const Matrix change = prior.to_panel(direction);
  const double rise = slope_.dot(direction);
  double length = rise / (direction.dot(prior.precision_times(direction)) +
                          (at_.terms.weight.array() * change.array().square()).sum());
  for (int halvings = 0; halvings < 40; ++halvings, length *= 0.5) {
    Point trial = point(prior, at_.x + length * direction, at_.eta + length * change);
    const double gain = trial.value() - at_.value();
    if (gain > 0.1 * length * rise || (length * rise < kSmallDecrement && gain > -1e-3)) {
      at_ = std::move(trial);
      return true;
    }
  }
  return false;
}

// The last Newton step is taken on the quadratic itself. With counts in the millions, the rounding
// of eta alone would blur the score.
void Mode::finish(const Prior& prior, const Vector& step) {
  const Matrix change = prior.to_panel(step), lost = at_.terms.weight.cwiseProduct(change);
  at_.terms.value += (at_.terms.score - 0.5 * lost).cwiseProduct(change).sum();
  at_.terms.score -= lost;
  at_.x += step;
  at_.pull = prior.precision_times(at_.x);
}

bool Mode::climb(const Prior& prior, double tolerance) {
  Vector direction, last_step;
  double last = kInfinity, last_exact = kInfinity;
  int steps = 0;       // since the last factor
  bool renew = false;  // whether to factor H at this point
  for (int i = 0; i < kMostSteps; ++i) {
    const bool exact = renew;
    if (exact) {
      steps = 0;
      if (!factor_.compute(prior, at_.terms.weight)) return false;
    }
    slope_ = prior.from_panel(at_.terms.score) - at_.pull;
    Vector step = factor_.solve(slope_);
    const double decrement = slope_.dot(step);
    if (!std::isfinite(decrement)) return false;
    if (exact) {
      const bool stalled = decrement < kSmallDecrement && decrement > 0.1 * last_exact;
      if (decrement < 100.0 * tolerance || stalled) {
        finish(prior, step);
        return true;
      }
      last_exact = decrement;
    }
    // Polak and Ribiere's direction.
    const double memory = steps == 0 ? 0.0 : (decrement - slope_.dot(last_step)) / last;
    direction = memory > 0.0 ? Vector(step + memory * direction) : step;
    const bool moved = advance(prior, direction);
    if (!moved && exact) return decrement < kSmallDecrement;
    // The next decrement is taken to fall as this one has.
    const double fall = steps == 0 ? 1.0 : decrement / last;
    ++steps;
    renew = !moved || decrement * fall < tolerance || steps >= kStepsPerFactor ||
            (steps > 2 && fall > 0.3);
    last_step = std::move(step);
    last = decrement;
  }
  return false;
}

}  // namespace tallyfit
