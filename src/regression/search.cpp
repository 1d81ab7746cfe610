#include "regression/search.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "regression/starts.h"

namespace tallyfit {
namespace {

constexpr int kScatteredStarts = 24;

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
  return model.zeros == Zeros::kPlain
             ? !model.family.estimates_dispersion()
             : model.zeros != Zeros::kInflated && model.family.is_poisson();
}

}  // namespace

Search::Search(const Sample& sample, Method method, const Control& control)
    : sample_(sample), method_(method), control_(control), thorough_(sample.rows <= kSmallSample) {
  const double mean_weight =
      sample.weights == nullptr ? 1.0 : VectorView(sample.weights, sample.rows).mean();
  // Tiny weights must not make every direction look flat, or every point converged.
  const double scale = std::min(1.0, mean_weight);
  flat_threshold_ = scale * tallyfit::flat_threshold(control, sample.rows);
  control_.tolerance *= scale;
}

bool Search::sound(const Optimum& optimum) const {
  return optimum.converged && !is_flat(optimum, flat_threshold_);
}

// Only a dispersion with an intercept is free to vanish in every row.
bool Search::has_poisson_boundary(const Observation& model) const {
  return model.family.has_poisson_boundary() &&
         sample_.parts.dispersion.design.level().squaredNorm() > 1.0 - 1e-9;
}

bool Search::at_poisson_boundary(const Observation& model, const Optimum& optimum) const {
  const Vector tau = layout(model, sample_).dispersion.of(optimum.theta);
  return has_poisson_boundary(model) && sample_.parts.dispersion.design.level().dot(tau) < -15.0;
}

Solution Search::run(const Observation& model, const Vector& start) {
  const Vector first = start.size() > 0 ? start : pilot_start(model);
  if (first.size() == 0) return from_scratch(model);
  Solution direct = from_start(model, first);
  const bool ran_out = direct.optimum.iterations >= control_.max_iterations;
  if (sound(direct.optimum) || (ran_out && start.size() > 0)) return direct;
  if (start.size() > 0 && at_poisson_boundary(model, direct.optimum)) {
    const Observation poisson = model.with(model.family.poisson());
    Solution limit = from_start(poisson, start.head(layout(model, sample_).zero.end()));
    if (sound(limit.optimum) && limit.value() > direct.value() - kSame) return limit;
  }
  Solution searched = from_scratch(model);
  return direct.value() > searched.value() + kSame ? direct : searched;
}

Solution Search::from_start(const Observation& model, const Vector& start) const {
  return {method_(model, sample_, start, control_), model.family};
}

// On many rows, a fit to a spread of them leaves only the last few steps to the full data.
Vector Search::pilot_start(const Observation& model) const {
  const Index width = layout(model, sample_).zero.end();
  const Index size = std::max({kSmallSample + 48, 100 * width, sample_.rows / 64});
  if (sample_.rows < 6 * size) return {};
  // One row from each batch, at a place that no periodic design follows.
  const Index batch = sample_.rows / size;
  std::vector<Index> chosen(size);
  for (Index i = 0; i < size; ++i) {
    const double place = std::fmod(static_cast<double>(i) * 0.6180339887498949, 1.0);
    chosen[i] = i * sample_.rows / size + static_cast<Index>(place * static_cast<double>(batch));
  }
  const Sample pilot = sample_.gather(chosen, control_.runtime);
  const Control rough = {25, 1e-2, control_.runtime};
  Vector start = natural_starts(model, pilot, control_.runtime).front();
  if (model.family.estimates_dispersion()) start = with_tau(pilot, start, kFirstTau);
  const Optimum fit = run_newton(model, pilot, start, rough);
  return fit.converged && !is_flat(fit, 0.5) ? fit.theta : Vector();
}

Solution Search::from_scratch(const Observation& model) {
  std::vector<Vector> starts = natural_starts(model, sample_, control_.runtime);
  if (!model.family.estimates_dispersion()) return {best_of(model, starts), model.family};
  const Family limit = model.family.poisson();
  const Solution poisson = {best_of(model.with(limit), starts), limit};
  starts.push_back(poisson.optimum.theta);
  for (Vector& start : starts) start = with_tau(sample_, start, kFirstTau);
  if (!has_poisson_boundary(model)) return {best_of(model, starts), model.family};
  starts.push_back(with_tau(sample_, poisson.optimum.theta, -4.0));
  return better_of(poisson, {best_of(model, starts), model.family});
}

// Newton-Raphson surveys the starts, and scattered ones too if the results disagree. A scattered
// start that only finds a way to infinity does not displace a finite maximum: in a small mixture
// some plane can nearly always cut off a few zeros, and such a fit estimates nothing.
Optimum Search::best_of(const Observation& model, std::vector<Vector> starts) {
  if (is_concave(model)) return method_(model, sample_, starts.front(), control_);
  const Control survey =
      method_ == run_newton ? control_ : Control{200, control_.tolerance, control_.runtime};
  finite_maximum_ = -kInfinity;
  std::vector<Optimum> found;
  std::size_t best = 0;
  bool doubtful = false;
  const Index size = starts.front().size();
  double steps_left = survey_budget(sample_.rows, size) / step_cost(sample_.rows, size);
  const auto explore = [&](const Vector& start, bool natural) {
    found.push_back(run_newton(model, sample_, start, survey));
    steps_left -= found.back().iterations;
    const double gain = found.back().at.value - found[best].at.value;
    const bool finite = sound(found.back());
    doubtful = doubtful || !finite || std::abs(gain) > kSame;
    if (!finite) supremum_ = std::max(supremum_, found.back().at.value);
    if (finite) finite_maximum_ = std::max(finite_maximum_, found.back().at.value);
    const bool eligible = natural || finite || !sound(found[best]);
    const bool settles = gain > -kSame && found.back().converged && !found[best].converged;
    if ((gain > kSame && eligible) || settles) best = found.size() - 1;
  };
  for (const Vector& start : starts) {
    if (thorough_ || found.empty() || doubtful) explore(start, true);
  }
  if (thorough_ && model.zeros == Zeros::kInflated) {
    doubtful = doubtful || is_flat(found[best], 2.0);
    starts.push_back(steeper_start(model, sample_, found[best].theta, 5.0));
    explore(starts.back(), false);
  }
  const bool rugged = model.zeros != Zeros::kPlain && model.zeros != Zeros::kCensored;
  for (int i = 0; rugged && thorough_ && doubtful && i < kScatteredStarts && steps_left > 0.0;
       ++i) {
    starts.push_back(scattered_start(model, sample_, starts[i % 2 == 0 ? 0 : best], i));
    if (i % 4 == 3) starts.back() = steeper_start(model, sample_, starts.back(), 4.0);
    explore(starts.back(), false);
  }
  if (method_ == run_newton) return found[best];

  // Any other method climbs by itself, from the starts that led to the best maximum.
  Optimum result;
  for (std::size_t i = 0, tries = 0; i < found.size() && tries < 4; ++i) {
    if (i != best && !(std::abs(found[i].at.value - found[best].at.value) < kSame)) continue;
    const Optimum own = method_(model, sample_, starts[i], control_);
    if (tries++ == 0 || own.at.value > result.at.value) result = own;
    if (!result.converged || result.at.value > found[best].at.value - kSame) break;
  }
  return result;
}

}  // namespace tallyfit
