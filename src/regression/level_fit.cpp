#include "regression/level_fit.h"

#include "core/rounding.h"
#include "core/search_policy.h"
#include "regression/level_coefficients.h"

namespace tallyfit {
namespace {

// The levels that diverge each leave a little of the value unreached.
constexpr double kUnreachedValue = 1e-6;
// A prior with a standard deviation of 2 keeps the levels finite at first.
constexpr double kHoldingPrecision = 0.25;
// The climbs before the last are only starts. They stop within one standard error of their maximum,
// and then within a tenth.
constexpr double kHeldTolerance = 1.0;
constexpr double kReleasedTolerance = 1e-2;

class LevelSearch {
 public:
  LevelSearch(LevelProfile& profile, const Observation& model, const Control& control)
      : profile_(profile),
        model_(model),
        control_(control),
        tau_({profile.rows().layout(model).dispersion.first,
              profile.others(Part::kDispersion).level}) {
    policy_.scale = profile.scale();
    control_.tolerance *= profile.scale();
    control_.slack = kUnreachedValue;
  }

  // From the profile's intercepts as they are, and `start` for the other coefficients.
  Solution from_start(const Vector& start) {
    Solution found = climb(model_, start);
    if (found.optimum.iterations >= control_.max_iterations) return found;
    return found.optimum.converged && !is_stuck_at_poisson(found.optimum) ? found : from_scratch();
  }

  // A zero-inflated level that runs off to infinity cannot come back when the others move. So a
  // prior keeps all finite until those have settled, and any that then run off get a second try.
  Solution from_scratch() {
    const Vector start = profile_.start_afresh(model_);
    if (!model_.has(Part::kZero)) return climb(model_, start);
    profile_.hold_levels(kHoldingPrecision);
    const Solution held = climb(model_, start, kHeldTolerance);
    const Matrix finite = profile_.state().u;
    profile_.hold_levels(0.0);
    const Solution released = climb(model_, held.optimum.theta, kReleasedTolerance);
    profile_.recall_flat_levels(finite);
    return climb(model_, released.optimum.theta);
  }

  // Leaves the profile to start from the intercepts of whichever it returns.
  Solution or_poisson(const Solution& found) {
    const Matrix interior = profile_.state().u;
    bool tried = false;
    const ClimbFrom climb_from = [&](const Family& family, const Vector& start) {
      tried = true;
      profile_.start_from(interior);
      return climb(model_.with(family), start);
    };
    SearchPolicy policy = policy_;
    policy.same += rounding(found.optimum) / policy.scale;
    Solution better = policy.or_poisson(found, tau_, climb_from);
    if (tried) {
      profile_.start_from(better.family.estimates_dispersion() ? interior : profile_.state().u);
    }
    return better;
  }

 private:
  Objective objective(const Observation& model) {
    return [this, model](const Vector& theta, Curvature curvature) {
      return profile_.evaluate(model, theta, curvature);
    };
  }

  // The levels' own information is hidden from the optimiser, and so is the noise that it makes.
  double rounding(const Optimum& optimum) const {
    return value_rounding(optimum.at.value, profile_.state().information.sum());
  }

  Solution climb(const Observation& model, const Vector& start, double tolerance = 0.0) {
    Control rest = control_.limited(control_.max_iterations - iterations_, tolerance);
    Optimum optimum = newton(objective(model), start, rest);
    iterations_ += optimum.iterations;
    const double noise = rounding(optimum);
    if (!optimum.converged && optimum.at.usable() && noise > rest.slack) {
      rest.slack = noise;
      rest.max_iterations -= optimum.iterations;
      optimum = newton(objective(model), optimum.theta, rest);
      iterations_ += optimum.iterations;
    }
    optimum.iterations = iterations_;
    return {optimum, model.family};
  }

  // Whether a climb stayed on the level ground beside the Poisson, though the maximum is inside.
  bool is_stuck_at_poisson(const Optimum& optimum) {
    if (!model_.family.has_poisson_boundary() || tau_.size() > 1) return false;
    if (!policy_.has_reached_poisson(optimum, tau_)) return false;
    const Matrix u = profile_.state().u;
    // Otherwise the intercepts would be moved along their slopes in tau, far beyond where they
    // hold.
    profile_.start_from(u);
    const bool stuck = leaves_poisson(objective(model_), model_.family, tau_,
                                      tau_.removed(optimum.theta), profile_.rows().y.maxCoeff());
    profile_.start_from(u);
    return stuck;
  }

  LevelProfile& profile_;
  const Observation& model_;
  Control control_;
  SearchPolicy policy_;
  TauCoordinates tau_;
  int iterations_ = 0;
};

}  // namespace

Estimate fit_with_levels(const Observation& model, const RegressionData& data,
                         const Grouping& grouping, const Parts<LevelPlaces>& places,
                         const Vector& start, const Control& control) {
  LevelProfile profile(data, grouping, places, model, control.runtime);
  LevelSearch search(profile, model, control);
  Solution found = {{}, model.family};
  if (start.size() > 0) {
    Matrix u;
    const Vector theta = LevelCoefficients(model, profile, places).to_working(start, u);
    profile.start_from(u);
    found = search.from_start(theta);
  } else {
    found = search.from_scratch();
  }
  if (!found.optimum.at.usable()) return {};
  found = search.or_poisson(found);

  // glm() and glm.nb() report the expected information, which for the Poisson is the observed one.
  const Observation reached = model.with(found.family);
  const bool expected = model.zeros == Zeros::kPlain && !found.family.is_poisson();
  if (expected || !profile.is_at(found.optimum.theta)) {
    const Curvature curvature = expected ? Curvature::kExpected : Curvature::kObserved;
    found.optimum.at = profile.evaluate(reached, found.optimum.theta, curvature);
  }
  const double flat = profile.scale() * flat_threshold(control, data.rows);
  return LevelCoefficients(reached, profile, places).estimate(found, flat);
}

}  // namespace tallyfit
