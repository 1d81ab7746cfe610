#include "feedback/ingarch_search.h"

#include <algorithm>

#include "feedback/gaps.h"

namespace tallyfit {
namespace {

// A climb that has not converged, and is no more than this above one that has, is taken to be
// crawling along a ridge of the same height.
constexpr double kRidgeGain = 1e-3;
// A start keeps about this much in its lags' coefficients, and their sum this far below 1.
constexpr double kLeastStartSum = 0.01;
constexpr double kLargestStartSum = 0.995;
// A fit without lags puts all the dependence down to dispersion, so a start takes no more than
// this from one.
constexpr double kLargestStartDispersion = 5.0;

}  // namespace

IngarchSearch::IngarchSearch(const IngarchSeries& series, const Family& family,
                             const Control& control)
    : series_(series),
      family_(family),
      control_(control),
      likelihood_(series, control.runtime),
      lags_({series.x.cols(), series.lag_count()}) {
  policy_.convergence_bonus = kRidgeGain;
}

Vector IngarchSearch::natural(Vector theta) const {
  theta.segment(lags_.first, lags_.size) = simplex(theta).values();
  return theta;
}

Vector IngarchSearch::start_at(Vector natural) const {
  const double least = kLeastStartSum / static_cast<double>(lags_.size + 1);
  Vector inside = lags_.of(natural).cwiseMax(least);
  if (inside.sum() > kLargestStartSum) inside *= kLargestStartSum / inside.sum();
  natural.segment(lags_.first, lags_.size) = SimplexMap::inverse(inside);
  return natural;
}

Vector IngarchSearch::restart(const Solution& solution) const {
  Vector theta = policy_.restart(solution, family_);
  if (family_.estimates_dispersion()) {
    double& tau = theta[series_.width()];
    tau = std::min(tau, std::log(kLargestStartDispersion));
  }
  return theta;
}

Solution IngarchSearch::run(const std::vector<Vector>& starts, std::size_t needed) {
  Solution best = {{starts.front(), {}}, family_};
  const auto consider = [&](const Solution& found) {
    if (policy_.displaces(found.optimum, best.optimum)) best = found;
  };
  std::size_t tried = 0;
  for (; tried < starts.size(); ++tried) {
    if (tried >= needed && is_settled(best.optimum)) break;
    if (tried > 0 && control_.max_iterations <= 1) break;
    const Solution found = climb_or_poisson(starts[tried]);
    const bool agrees = found.optimum.converged && policy_.is_same(found.optimum, best.optimum);
    consider(found);
    if (agrees && is_costly(series_.y.size(), series_.width())) return best;
  }
  const bool at_poisson = family_.estimates_dispersion() && !best.family.estimates_dispersion();
  if (!at_poisson || tried == 1) return best;
  for (std::size_t i = 0; i < tried; ++i) {
    const Solution poisson = climb(family_.poisson(), starts[i].head(series_.width()));
    if (policy_.is_higher(poisson.optimum, best.optimum)) {
      consider(climb_or_poisson(restart(poisson)));
    }
    consider(poisson);
  }
  return best;
}

FeedbackModel IngarchSearch::model() const {
  const FeedbackModel plain = series_.model();
  FeedbackModel out = plain;
  out.dynamics = [this](const Vector& theta) { return series_.dynamics(natural(theta)); };
  out.is_sound = [this, plain](const Vector& theta) { return plain.is_sound(natural(theta)); };
  return out;
}

bool IngarchSearch::is_settled(const Optimum& optimum) const {
  return optimum.converged && !is_flat(optimum, kSharpInformation) &&
         series_.model().is_sound(natural(optimum.theta));
}

Solution IngarchSearch::climb(const Family& family, const Vector& start) {
  const Objective objective = [&](const Vector& theta, Curvature /*curvature*/) {
    const SimplexMap map = simplex(theta);
    if (!map.is_within_half_turn()) return Evaluation();
    Evaluation at = likelihood_.evaluate(family, natural(theta));
    if (at.usable()) map.chain_rule(at, lags_.first);
    return at;
  };
  return {newton(objective, start, control_), family};
}

Solution IngarchSearch::climb_or_poisson(const Vector& start) {
  const ClimbFrom climb_from = [this](const Family& family, const Vector& from) {
    return climb(family, from);
  };
  return policy_.or_poisson(climb(family_, start), climb_from);
}

}  // namespace tallyfit
