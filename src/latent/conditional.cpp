#include "latent/conditional.h"

#include <utility>
#include <vector>

#include "latent/laplace.h"

namespace tallyfit {
namespace {

// Up to the first V, the series gives an expected count within about 2%. From the second, a cell's
// terms are wholly averaged. Between them the two are mixed, so that nothing jumps.
constexpr double kNarrow = 0.5;
constexpr double kWide = 1.0;
// On the scale of eta. It lets the results be differenced in the parameters.
constexpr double kTolerance = 1e-6;
// Whole steps swing about the solution, by at most their own length. So they are damped, at first
// by the one factor and never by more than the other.
constexpr double kFirstDamping = 0.8;
constexpr double kLeastDamping = 0.3;
constexpr int kMostRounds = 500;
// A count far narrower than the Poisson can swing its variance between two values for ever. So
// after these rounds, a variance goes only part of the way, on the log scale.
constexpr int kUndampedRounds = 40;
constexpr double kVarianceDamping = 0.25;

// A cell whose terms are averaged, for this `fraction` of them, over a normal law.
struct WideCell {
  Index at;
  double fraction;
  double mean;
  double variance;

  double mix(double averaged, double at_mode) const {
    return fraction * averaged + (1.0 - fraction) * at_mode;
  }
};

// Laplace's expansion at the mode. All but that are panels.
struct Expansion {
  Vector mode;
  Matrix eta;
  Matrix score;
  Matrix weight;
  Matrix variances;
  Matrix determinant_slopes;  // of -log |H| / 2 in eta
};

// A cell's mean moves with its variance, by what keeps its expected score as it was.
void set_variance(WideCell& cell, double variance, double weight, double weight_eta) {
  if (weight > 0.0) {
    // Where a log mass is not concave, the weight passes through 0 and this ratio has no bound.
    const double log_weight_slope = std::clamp(weight_eta / weight, -1.0, 1.0);
    cell.mean -= 0.5 * (variance - cell.variance) * log_weight_slope;
  }
  cell.variance = variance;
}

std::vector<WideCell> wide_cells(const Expansion& laplace) {
  std::vector<WideCell> cells;
  for (Index i = 0; i < laplace.variances.size(); ++i) {
    const double variance = laplace.variances(i);
    if (variance <= kNarrow) continue;
    const double fraction = std::min((variance - kNarrow) / (kWide - kNarrow), 1.0);
    const double weight_eta = -2.0 * laplace.determinant_slopes(i) / variance;
    WideCell cell = {i, fraction, laplace.eta(i), 0.0};
    set_variance(cell, variance, laplace.weight(i), weight_eta);
    cells.push_back(cell);
  }
  return cells;
}

// Aitken's rule: the fraction of a step that would have ended the last two.
double next_damping(double damping, const Vector& last, const Vector& step) {
  if (last.size() == 0) return damping;
  const Vector change = step - last;
  if (change.isZero(0.0)) return damping;
  return std::clamp(-damping * last.dot(change) / change.squaredNorm(), kLeastDamping, 1.0);
}

// Each round takes the wide cells' terms at their present laws, and finds the law that they give.
bool average_terms(const LatentProcess& process, const Counts& counts, const Expansion& laplace,
                   std::vector<WideCell> cells, ConditionalLaw& law) {
  const Index count = static_cast<Index>(cells.size());
  std::vector<ExpectedTerms> terms(cells.size());
  law.weight = laplace.weight;
  law.averaged_slopes.setZero(counts.y.rows(), counts.y.cols());
  Matrix extra_score = laplace.determinant_slopes;
  Vector last_step;
  double damping = kFirstDamping;
  for (int round = 0; round < kMostRounds; ++round) {
    for (Index k = 0; k < count; ++k) {
      const WideCell& cell = cells[k];
      terms[k] = counts.expected_terms(cell.at, process.alpha(), cell.mean, cell.variance);
      // A negative weight could leave the law without a precision.
      terms[k].weight = std::max(terms[k].weight, 0.0);
      law.averaged_slopes(cell.at) = cell.fraction * std::max(terms[k].weight_eta, 0.0);
      law.weight(cell.at) = cell.mix(terms[k].weight, laplace.weight(cell.at));
    }
    if (!law.factor.compute(process, law.weight)) return false;
    const Matrix variances = smoothed_sums(process, law.factor, law.weight).variances;

    double largest_change = 0.0;
    for (Index k = 0; k < count; ++k) {
      WideCell& cell = cells[k];
      const Index i = cell.at;
      const double ratio = variances(i) / cell.variance;
      largest_change = std::max(largest_change, std::abs(ratio - 1.0));
      const double variance = round < kUndampedRounds
                                  ? variances(i)
                                  : cell.variance * std::pow(ratio, kVarianceDamping);
      set_variance(cell, variance, terms[k].weight, terms[k].weight_eta);
      const double score = terms[k].score + terms[k].weight * (cell.mean - laplace.eta(i));
      extra_score(i) = cell.mix(score - laplace.score(i), laplace.determinant_slopes(i));
    }
    const Vector shift = law.factor.solve(process.from_panel(extra_score));
    law.mean = laplace.mode + shift;
    const Matrix eta = laplace.eta + process.to_panel(shift);

    // The terms are exponential in eta, so a long step counts by its log.
    Vector step(count);
    for (Index k = 0; k < count; ++k) {
      const double gap = eta(cells[k].at) - cells[k].mean;
      step[k] = std::copysign(std::log1p(std::abs(gap)), gap);
    }
    if (!step.allFinite()) return false;
    if (std::max(largest_change, step.cwiseAbs().maxCoeff()) < kTolerance) return true;
    damping = next_damping(damping, last_step, step);
    for (Index k = 0; k < count; ++k) cells[k].mean += damping * step[k];
    last_step = std::move(step);
  }
  return false;
}

// The cells that have a count, with the fixed part of eta as their offset.
LatentRows seen_rows(const Counts& counts, const Matrix& fixed) {
  LatentRows rows;
  for (Index i = 0; i < counts.seen.size(); ++i) {
    if (counts.seen(i) != 0.0) rows.cells.push_back(i);
  }
  const Index size = static_cast<Index>(rows.cells.size());
  rows.x.resize(size, 0);
  rows.offset.resize(size);
  for (Index i = 0; i < size; ++i) rows.offset[i] = fixed(rows.cells[i]);
  return rows;
}

}  // namespace

std::optional<ConditionalLaw> conditional_law(const LatentProcess& process, const Counts& counts,
                                              const Matrix& fixed, const Runtime& runtime) {
  const LatentRows seen = seen_rows(counts, fixed);
  const SortedRows rows = engine_rows(counts, seen);
  SpaceTimePrior prior(process.model, seen.cells, runtime);
  prior.set_process(process);
  TridiagonalFactor factor(prior, runtime);
  LaplaceEngine engine(rows, prior, factor, runtime);
  const Evaluation at =
      engine.evaluate(held_observation(counts, process.alpha()),
                      process.hyper.head(prior.parameters()), first_start(rows), kExactMode);
  if (!std::isfinite(at.value)) return std::nullopt;

  const Mode& mode = engine.mode();
  const Expansion laplace = {
      mode.effects(),
      prior.to_panel(mode.predictors().count),
      prior.to_panel(mode.terms().slope.count),
      -prior.to_panel(mode.terms().curvature(Part::kCount, Part::kCount)),
      prior.to_panel(engine.inverse().covariance(Part::kCount, Part::kCount)),
      prior.to_panel(engine.determinant_slopes().count)};
  ConditionalLaw law = {mode.effects() + engine.mean_shift(), factor.release(), Matrix(), Matrix()};
  std::vector<WideCell> cells = wide_cells(laplace);
  if (cells.empty()) return law;
  if (!average_terms(process, counts, laplace, std::move(cells), law)) return std::nullopt;
  return law;
}

}  // namespace tallyfit
