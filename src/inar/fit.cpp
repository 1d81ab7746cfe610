#include "inar/fit.h"

#include "core/search_policy.h"

namespace tallyfit {
namespace {

// A logit at which alpha is exactly 0.
constexpr double kNoSurvivors = -1e4;
// With this much information in every direction, the standard errors are below about 0.3, and
// alpha gets no other start.
constexpr double kSettledInformation = 10.0;
// The information is from differences, so more of it counts as none than where it is exact.
constexpr double kFlatInarInformation = 10.0 * kFlatInformation;

Vector with_no_survivors(const Vector& others) {
  return append(Vector::Constant(1, kNoSurvivors), others);
}

// An optimum over all but the first parameter, as one over all that has no information in the
// first.
Optimum padded(Optimum optimum) {
  const Index size = optimum.theta.size();
  optimum.theta = with_no_survivors(optimum.theta);
  if (!optimum.at.usable()) return optimum;
  Evaluation at = Evaluation::zero(size + 1);
  at.value = optimum.at.value;
  at.information.bottomRightCorner(size, size) = optimum.at.information;
  optimum.at = at;
  return optimum;
}

// Maximises on the stationary scale; with `independent`, over all but the first parameter.
Solution maximise(const InarSeries& series, const Family& family, const Vector& start,
                  bool independent, const Control& control) {
  InarLikelihood likelihood(series, family, control.runtime);
  const StationaryScale scale(series);
  const Objective objective = differentiate([&](Vector theta) {
    if (independent) theta = with_no_survivors(theta);
    scale.to_natural(theta);
    return likelihood.evaluate(theta).value;
  });
  if (!independent) return {newton(objective, start, control), family};
  return {padded(newton(objective, start.tail(start.size() - 1), control)), family};
}

// Short series can have a second maximum, so a weakly determined alpha gets other starts, and its
// boundary a fit of its own.
Solution search_alpha(const InarSeries& series, const Family& family, Vector start,
                      bool independent, const Control& control) {
  Solution best = maximise(series, family, start, independent, control);
  const bool settled = best.optimum.converged && !is_flat(best.optimum, kSettledInformation);
  if (independent || settled || control.max_iterations <= 1) return best;
  const SearchPolicy policy;
  for (const double logit : {-1.0, 1.5}) {
    start[0] = logit;
    const Solution other = maximise(series, family, start, false, control);
    if (policy.displaces(other.optimum, best.optimum)) best = other;
  }
  return policy.better_of(maximise(series, family, start, true, control), best);
}

}  // namespace

Estimate fit_inar(const InarSeries& series, const Family& family, const Vector& start,
                  bool independent, const Control& control) {
  const StationaryScale scale(series);
  Vector first = start;
  scale.from_natural(first);
  // The Poisson begins from the first start too, as alpha could not come back from 0.
  const ClimbFrom search_again = [&](const Family& poisson, const Vector& /*found*/) {
    return search_alpha(series, poisson, first.head(series.tau_position()), independent, control);
  };
  const Solution found = search_alpha(series, family, first, independent, control);
  const Solution best = SearchPolicy().or_poisson(found, search_again);

  Vector natural = best.optimum.theta;
  scale.to_natural(natural);
  const double alpha = logistic(natural[0]);
  // As alpha goes to 1 the stationary mean runs off with it, while lambda stays put.
  Estimate out = make_estimate(best, scale.jacobian(natural), kFlatInarInformation);
  out.parameters = natural;
  out.parameters[0] = alpha;
  out.covariance.row(0) *= alpha * (1.0 - alpha);
  out.covariance.col(0) *= alpha * (1.0 - alpha);
  out.flat.row(0).setZero();
  return out;
}

}  // namespace tallyfit
