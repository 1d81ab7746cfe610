#include "latent/conditional.h"

#include <utility>
#include <vector>

#include "latent/laplace.h"

namespace tallyfit {
namespace {

// Up to the first V, the series gives an expected count within about 2%. From the second, a cell's
// terms are wholly averaged. Between them the two are mixed, so that nothing jumps.
constexpr double kNarrow = 0.5, kWide = 1.0;
// On the scale of eta. It lets the results be differenced in the parameters.
constexpr double kTolerance = 1e-6;
// Whole steps swing about the solution, by at most their own length; a step is never cut to less.
constexpr double kLeastDamping = 0.3;
constexpr int kMostRounds = 500;

// A cell whose terms are averaged, for this `share` of them, over a normal law.
struct WideCell {
  Index at;
  double share, mean, variance;
};

// Laplace's terms, as panels. `skew` is the slope of -log |H| / 2 in eta.
struct Expansion {
  const Mode::Point& mode;
  Matrix variances, weight_eta, skew;
};

// A cell's mean moves with its variance, by what keeps its expected score as it was.
void set_variance(WideCell& cell, double variance, double weight, double weight_eta) {
  if (weight > 0.0) cell.mean -= 0.5 * (variance - cell.variance) * weight_eta / weight;
  cell.variance = variance;
}

std::vector<WideCell> wide_cells(const Counts& counts, const Expansion& laplace) {
  std::vector<WideCell> cells;
  for (Index i = 0; i < counts.y.size(); ++i) {
    const double variance = laplace.variances(i);
    if (counts.seen(i) == 0.0 || variance <= kNarrow) continue;
    const double share = std::min((variance - kNarrow) / (kWide - kNarrow), 1.0);
    WideCell cell = {i, share, laplace.mode.eta(i), 0.0};
    set_variance(cell, variance, laplace.mode.terms.weight(i), laplace.weight_eta(i));
    cells.push_back(cell);
  }
  return cells;
}

// Aitken's rule: the share of a step that would have ended the last two.
double next_damping(double damping, const Vector& last, const Vector& step) {
  if (last.size() == 0) return damping;
  const Vector change = step - last;
  if (change.isZero(0.0)) return damping;
  return std::clamp(-damping * last.dot(change) / change.squaredNorm(), kLeastDamping, 1.0);
}

// Each round takes the wide cells' terms at their present laws, and finds the law that they give.
bool average_terms(const Prior& prior, const Counts& counts, const Expansion& laplace,
                   std::vector<WideCell> cells, ConditionalLaw& law) {
  const Mode::Point& mode = laplace.mode;
  const Index count = static_cast<Index>(cells.size());
  std::vector<ExpectedTerms> terms(cells.size());
  law.weight = mode.terms.weight;
  law.averaged_slopes.setZero(counts.y.rows(), counts.y.cols());
  Matrix pull = laplace.skew;
  Vector last_step;
  double damping = 0.8;
  for (int round = 0; round < kMostRounds; ++round) {
    for (Index k = 0; k < count; ++k) {
      const WideCell& cell = cells[k];
      terms[k] = counts.expected_terms(cell.at, prior.alpha(), cell.mean, cell.variance);
      law.averaged_slopes(cell.at) = cell.share * std::max(terms[k].weight_eta, 0.0);
      law.weight(cell.at) =
          cell.share * terms[k].weight + (1.0 - cell.share) * mode.terms.weight(cell.at);
    }
    if (!law.factor.compute(prior, law.weight)) return false;
    const Matrix variances = smoothing(prior, law.factor, law.weight).variances;

    double largest = 0.0;
    for (Index k = 0; k < count; ++k) {
      WideCell& cell = cells[k];
      const Index i = cell.at;
      largest = std::max(largest, std::abs(variances(i) / cell.variance - 1.0));
      set_variance(cell, variances(i), terms[k].weight, terms[k].weight_eta);
      const double score = terms[k].score + terms[k].weight * (cell.mean - mode.eta(i));
      pull(i) = cell.share * (score - mode.terms.score(i)) + (1.0 - cell.share) * laplace.skew(i);
    }
    const Vector shift = law.factor.solve(prior.from_panel(pull));
    law.mean = mode.x + shift;
    const Matrix eta = mode.eta + prior.to_panel(shift);

    // The terms are exponential in eta, so a long step counts by its log.
    Vector step(count);
    for (Index k = 0; k < count; ++k) {
      const double gap = eta(cells[k].at) - cells[k].mean;
      step[k] = std::copysign(std::log1p(std::abs(gap)), gap);
    }
    if (!step.allFinite()) return false;
    if (std::max(largest, step.cwiseAbs().maxCoeff()) < kTolerance) return true;
    damping = next_damping(damping, last_step, step);
    for (Index k = 0; k < count; ++k) cells[k].mean += damping * step[k];
    last_step = std::move(step);
  }
  return false;
}

}  // namespace

std::optional<ConditionalLaw> conditional_law(const Prior& prior, const Counts& counts,
                                              const Matrix& fixed, const Runtime& runtime) {
  Mode mode(prior.model, counts, runtime);
  if (!mode.find(prior, fixed, true, 1e-18)) return std::nullopt;
  const Mode::Point& at = mode.at();
  Expansion laplace = {at, smoothing(prior, mode.factor(), at.terms.weight).variances,
                       counts.higher_terms(at.eta, prior.alpha()).weight_eta, Matrix()};
  laplace.skew = -0.5 * laplace.variances.cwiseProduct(laplace.weight_eta);
  Vector mean = at.x + mode.skew(prior, laplace.skew);
  ConditionalLaw law = {std::move(mean), mode.release_factor(), Matrix(), Matrix()};
  std::vector<WideCell> cells = wide_cells(counts, laplace);
  if (!cells.empty() && !average_terms(prior, counts, laplace, std::move(cells), law)) {
    return std::nullopt;
  }
  return law;
}

}  // namespace tallyfit
