#include "regression/search.h"

#include <algorithm>
#include <cmath>

#include "regression/starts.h"

namespace tallyfit {
namespace {

constexpr int kScatteredStarts = 24;
// Every fourth of those has its zero part multiplied by this.
constexpr double kSteeperScatteredStart = 4.0;
// How many of the starts that led to the best maximum another method may try.
constexpr int kMostRepeats = 4;

// A pilot fit is only a start, so it stops within a tenth of a standard error of its maximum.
constexpr double kPilotTolerance = 1e-2;
constexpr int kPilotSteps = 25;
// With less information than this in some direction, its rows are too few to stand for the rest.
constexpr double kLeastPilotInformation = 0.5;
constexpr double kGoldenRatio = 0.6180339887498949;

// Roughly the nanoseconds that a Newton step takes: in the rows, and in the factorisations. Counted
// work, and never the clock, limits the search, so that its result is the same on every machine.
double step_cost(Index rows, Index parameters) {
  const double k = static_cast<double>(parameters);
  return static_cast<double>(rows) * (20.0 + k * k / 20.0) + k * k * (50.0 + k);
}

// What one survey may spend on starts beyond the natural ones. It grows as the data do, whereas a
// step grows faster, so a wide model gets fewer of them.
double survey_budget(Index rows, Index parameters) {
  return 6e6 + 1e3 * static_cast<double>(rows * parameters);
}

bool is_concave(const Observation& model) {
  if (model.zeros == Zeros::kBinary) return model.link != find_link("cauchit");
  if (model.zeros == Zeros::kPlain) return !model.family.estimates_dispersion();
  return model.zeros != Zeros::kInflated && model.family.is_poisson();
}

// One row from each of `size` batches, at a place that no periodic design follows.
std::vector<Index> spread_rows(Index rows, Index size) {
  const Index batch = rows / size;
  std::vector<Index> chosen(size);
  for (Index i = 0; i < size; ++i) {
    const double place = std::fmod(static_cast<double>(i) * kGoldenRatio, 1.0);
    chosen[i] = i * rows / size + static_cast<Index>(place * static_cast<double>(batch));
  }
  return chosen;
}

}  // namespace

Search::Search(const Sample& sample, Method method, const Control& control)
    : sample_(sample),
      method_(method),
      control_(control),
      policy_(SearchPolicy::for_weights(sample.weights, sample.rows)),
      flat_threshold_(policy_.scale * tallyfit::flat_threshold(control, sample.rows)) {
  control_.tolerance *= policy_.scale;
}

bool Search::is_finite_maximum(const Optimum& optimum) const {
  return optimum.converged && !is_flat(optimum, flat_threshold_);
}

TauCoordinates Search::tau_of(const Observation& model) const {
  return {layout(model, sample_).dispersion.first, sample_.parts.dispersion.design.level()};
}

Solution Search::run(const Observation& model, const Vector& start) {
  const bool given = start.size() > 0;
  const Vector first = given ? start : pilot_start(model);
  if (first.size() == 0) return from_scratch(model);
  Solution direct = from_start(model, first);
  const bool ran_out = direct.optimum.iterations >= control_.max_iterations;
  if (is_finite_maximum(direct.optimum) || (given && ran_out)) return direct;

  const TauCoordinates tau = tau_of(model);
  if (given && model.family.has_poisson_boundary() && direct.optimum.converged &&
      policy_.has_reached_poisson(direct.optimum, tau)) {
    Solution poisson = from_start(model.with(model.family.poisson()), tau.removed(start));
    const bool as_high = !policy_.is_higher(direct.optimum, poisson.optimum);
    if (as_high && is_boundary_maximum(model, poisson.optimum)) return poisson;
  }
  Solution searched = from_scratch(model);
  return policy_.is_higher(direct.optimum, searched.optimum) ? direct : searched;
}

Solution Search::from_start(const Observation& model, const Vector& start) const {
  return {method_(model, sample_, start, control_), model.family};
}

// Whether a Poisson fit is a maximum of `model` too. A climb that began on the level ground beside
// it, and stayed there, has not shown that.
bool Search::is_boundary_maximum(const Observation& model, const Optimum& poisson) const {
  if (!is_finite_maximum(poisson)) return false;
  const double largest_count = VectorView(sample_.y, sample_.rows).maxCoeff();
  return !leaves_poisson(objective_of(model, sample_, control_.runtime), model.family,
                         tau_of(model), poisson.theta, largest_count);
}

// On many rows, a fit to a spread of them leaves only the last few steps to the full data. The
// result is empty if there are too few rows, or that fit is no guide.
Vector Search::pilot_start(const Observation& model) const {
  const Index width = layout(model, sample_).zero.end();
  const Index size = std::max({8 * kBlockRows, 100 * width, sample_.rows / 64});
  if (sample_.rows < 6 * size) return {};
  const Sample pilot = sample_.gather(spread_rows(sample_.rows, size), control_.runtime);
  Vector start = natural_starts(model, pilot, control_.runtime).front();
  if (model.family.estimates_dispersion()) start = with_tau(pilot, start, kFirstTau);
  const Control rough = {kPilotSteps, kPilotTolerance, control_.runtime};
  const Optimum fit = run_newton(model, pilot, start, rough);
  if (!fit.converged || is_flat(fit, kLeastPilotInformation)) return {};
  return fit.theta;
}

// The Poisson is fitted first, as it gives starts, and so is at hand however far away it is.
Solution Search::from_scratch(const Observation& model) {
  std::vector<Vector> starts = natural_starts(model, sample_, control_.runtime);
  if (!model.family.estimates_dispersion()) return {best_of(model, starts), model.family};
  const Family limit = model.family.poisson();
  const Solution poisson = {best_of(model.with(limit), starts), limit};
  starts.push_back(poisson.optimum.theta);
  for (Vector& start : starts) {
    start = with_tau(sample_, start, kFirstTau);
  }
  if (!model.family.has_poisson_boundary() || !tau_of(model).can_vanish()) {
    return {best_of(model, starts), model.family};
  }
  starts.push_back(with_tau(sample_, poisson.optimum.theta, kRestartTau));
  return policy_.better_of(poisson, {best_of(model, starts), model.family});
}

// Newton-Raphson surveys the starts, whatever the method. A large sample stops at the first, unless
// that leaves a doubt.
Optimum Search::best_of(const Observation& model, const std::vector<Vector>& starts) {
  if (is_concave(model)) return method_(model, sample_, starts.front(), control_);
  const bool small = sample_.rows <= kSmallSample;
  finite_maximum_ = -kInfinity;
  Survey survey;
  for (const Vector& start : starts) {
    if (small || survey.ends.empty() || survey.doubtful) {
      explore(model, start, false, survey);
    }
  }
  if (small) explore_extra_starts(model, survey);
  return method_ == run_newton ? survey.ends[survey.best] : repeat_best(model, survey);
}

// Adds the climb from one more start to the survey.
void Search::explore(const Observation& model, const Vector& start, bool extra, Survey& survey) {
  Control control = control_;
  // The user's limit is on the steps of the method that was asked for.
  if (method_ != run_newton) control.max_iterations = Control().max_iterations;
  survey.ends.push_back(run_newton(model, sample_, start, control));
  survey.starts.push_back(start);
  const Optimum& found = survey.ends.back();
  const Optimum& best = survey.ends[survey.best];
  survey.steps += found.iterations;

  const bool finite = is_finite_maximum(found);
  if (finite) {
    finite_maximum_ = std::max(finite_maximum_, found.at.value);
  } else {
    supremum_ = std::max(supremum_, found.at.value);
  }
  if (!finite || !policy_.is_same(found, best)) survey.doubtful = true;
  if (policy_.displaces(found, best) && is_eligible(extra, finite, is_finite_maximum(best))) {
    survey.best = survey.ends.size() - 1;
  }
}

// A steeper zero part, and then scattered starts if there is any doubt.
void Search::explore_extra_starts(const Observation& model, Survey& survey) {
  if (model.zeros == Zeros::kPlain || model.zeros == Zeros::kCensored) return;
  const Index size = survey.starts.front().size();
  if (model.zeros == Zeros::kInflated) {
    const Optimum& best = survey.ends[survey.best];
    if (policy_.is_weak(best, size)) survey.doubtful = true;
    explore(model, steeper_start(model, sample_, best.theta, kSteeperZeroPart), true, survey);
  }
  if (!survey.doubtful) return;
  const double most_steps = survey_budget(sample_.rows, size) / step_cost(sample_.rows, size);
  for (int i = 0; i < kScatteredStarts && survey.steps < most_steps; ++i) {
    const Vector& centre = survey.starts[i % 2 == 0 ? 0 : survey.best];
    Vector start = scattered_start(model, sample_, centre, i);
    if (i % 4 == 3) start = steeper_start(model, sample_, start, kSteeperScatteredStart);
    explore(model, start, true, survey);
  }
}

// Any other method climbs by itself, from the starts that led to the best maximum.
Optimum Search::repeat_best(const Observation& model, const Survey& survey) const {
  const Optimum& best = survey.ends[survey.best];
  Optimum result;
  int repeats = 0;
  for (std::size_t i = 0; i < survey.ends.size() && repeats < kMostRepeats; ++i) {
    if (i != survey.best && !policy_.is_same(survey.ends[i], best)) continue;
    const Optimum own = method_(model, sample_, survey.starts[i], control_);
    if (repeats == 0 || own.at.value > result.at.value) result = own;
    ++repeats;
    if (!result.converged || !policy_.is_higher(best, result)) break;
  }
  return result;
}

}  // namespace tallyfit
