#include "inar/fit.h"

namespace tallyfit {
namespace {

// A logit at which alpha is exactly 0.
constexpr double kNoSurvivors = -1e4;

// Maximises on the stationary scale; with `independent`, over all but the first parameter.
Solution maximise(const InarSeries& series, const Family& family, Vector start, bool independent,
                  const Control& control) {
  InarLikelihood likelihood(series, family, control.runtime);
  const StationaryScale scale(series);
  const Objective objective = differentiate([&](Vector theta) {
    if (independent) theta = append(Vector::Constant(1, kNoSurvivors), theta);
    scale.to_natural(theta);
    return likelihood.evaluate(theta).value;
  });
  if (independent) start = start.tail(start.size() - 1).eval();
  Optimum optimum = newton(objective, start, control);
  if (independent && optimum.at.usable()) {
    const Index k = start.size();
    Evaluation padded = Evaluation::zero(k + 1);
    padded.value = optimum.at.value;
    padded.information.bottomRightCorner(k, k) = optimum.at.information;
    optimum.at = padded;
  }
  if (independent) optimum.theta = append(Vector::Constant(1, kNoSurvivors), optimum.theta);
  return {optimum, family};
}

// Short series can have a second maximum, so a weakly determined alpha gets other starts.
Solution search_alpha(const InarSeries& series, const Family& family, Vector start,
                      bool independent, const Control& control) {
  Solution best = maximise(series, family, start, independent, control);
  const bool settled = best.optimum.converged && !is_flat(best.optimum, 10.0);
  if (independent || settled || control.max_iterations <= 1) return best;
  for (const double logit : {-1.0, 1.5}) {
    start[0] = logit;
    const Solution other = maximise(series, family, start, false, control);
    if (other.value() > best.value() + 1e-6) best = other;
  }
  return better_of(maximise(series, family, start, true, control), best);
}

}  // namespace

Estimate fit_inar(const InarSeries& series, const Family& family, const Vector& start,
                  bool independent, const Control& control) {
  const StationaryScale scale(series);
  Vector first = start;
  scale.from_natural(first);
  Solution best = search_alpha(series, family, first, independent, control);
  if (family.has_poisson_boundary() && is_flat(best.optimum, 1.0)) {
    best = better_of(search_alpha(series, family.poisson(), first.head(series.tau_position()),
                                  independent, control),
                     best);
  }

  Vector natural = best.optimum.theta;
  scale.to_natural(natural);
  const double alpha = logistic(natural[0]);
  // As alpha goes to 1 the stationary mean runs off with it, while lambda stays put.
  Estimate out = make_estimate(best, scale.jacobian(natural), 1e-5);
  out.parameters = natural;
  out.parameters[0] = alpha;
  out.covariance.row(0) *= alpha * (1.0 - alpha);
  out.covariance.col(0) *= alpha * (1.0 - alpha);
  out.flat.row(0).setZero();
  return out;
}

}  // namespace tallyfit
