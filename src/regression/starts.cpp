#include "regression/starts.h"

#include <cmath>

#include "core/search_policy.h"
#include "regression/methods.h"

namespace tallyfit {
namespace {

// Keep the start finite when every count is 0, and when every exposure underflows.
constexpr double kLeastMean = 1e-8;
constexpr double kLeastExposure = 1e-300;
// A little weight on the zeros keeps a fit to the positive counts finite where those are few.
constexpr double kZeroDiscount = 0.99;
// The simple models that give starts are fitted to within about a third of a standard error.
constexpr double kSimpleTolerance = 0.1;
constexpr int kSimpleSteps = 8;
// And a rough fit to within about three.
constexpr double kRoughTolerance = 10.0;

// How far a scattered start strays in coordinate j.
double spread_of(const Observation& model, const Sample& sample, Index j, int index) {
  if (model.zeros == Zeros::kBinary) return Scatter::spread(0);
  const bool in_count_part = j < sample.parts.count.design.rank();
  return model.zeros == Zeros::kInflated && in_count_part ? 0.5 : Scatter::spread(index);
}

}  // namespace

Vector constant_start(const Observation& model, const Sample& sample) {
  const double* offset = sample.parts.count.offset;
  const bool binary = model.zeros == Zeros::kBinary || model.zeros == Zeros::kCensored;
  const double top = offset == nullptr ? 0.0 : VectorView(offset, sample.rows).maxCoeff();
  double total = 0.0;
  double counts = 0.0;
  double exposure = 0.0;
  double offsets = 0.0;
  for (Index i = 0; i < sample.rows; ++i) {
    const double w = sample.weight(i);
    total += w;
    counts += w * sample.y[i];
    exposure += offset == nullptr ? w : w * std::exp(offset[i] - top);
    offsets += offset == nullptr ? 0.0 : w * offset[i];
  }
  const Vector& level = sample.parts.count.design.level();
  if (binary) return -offsets / total * level;
  const double rate = (counts + kLeastMean * total) / (exposure + kLeastExposure);
  return (std::log(rate) - top) * level;
}

std::vector<Vector> natural_starts(const Observation& model, const Sample& sample,
                                   const Runtime& runtime) {
  if (model.zeros != Zeros::kInflated) return {constant_start(model, sample)};
  const auto rough_fit = [&](Zeros zeros, const Sample& part) {
    const Observation simple = model.with(model.family.poisson()).with(zeros);
    const Control control = {kSimpleSteps, kSimpleTolerance, runtime};
    return run_newton(simple, part, constant_start(simple, part), control).theta;
  };
  const Vector is_zero = 1.0 - VectorView(sample.y, sample.rows).array().min(1.0);
  Vector on_positives = 1.0 - kZeroDiscount * is_zero.array();
  for (Index i = 0; i < sample.rows; ++i) {
    on_positives[i] *= sample.weight(i);
  }
  const Sample zeros = sample.on(Part::kZero, is_zero.data(), sample.weights);

  const Vector all_rows =
      rough_fit(Zeros::kPlain, sample.on(Part::kCount, sample.y, sample.weights));
  const Vector positives =
      rough_fit(Zeros::kPlain, sample.on(Part::kCount, sample.y, on_positives.data()));
  const Vector all_structural = rough_fit(Zeros::kBinary, zeros);
  const Vector few_structural =
      constant_start(model.with(Zeros::kBinary), zeros) - 2.0 * sample.parts.zero.design.level();
  return {append(positives, all_structural), append(all_rows, few_structural),
          append(all_rows, all_structural)};
}

std::vector<Vector> rough_fits(const Observation& model, const Sample& sample,
                               const Runtime& runtime) {
  std::vector<Vector> starts = natural_starts(model, sample, runtime);
  if (sample.rows > kSmallSample) starts.resize(1);
  const int steps = model.has(Part::kZero) ? 2 : 5;
  for (Vector& start : starts) {
    if (model.family.estimates_dispersion()) start = with_tau(sample, start, kFirstTau);
    start = run_newton(model, sample, start, {steps, kRoughTolerance, runtime}).theta;
  }
  return starts;
}

Vector with_tau(const Sample& sample, const Vector& start, double tau) {
  return append(start, tau * sample.parts.dispersion.design.level());
}

Vector steeper_start(const Observation& model, const Sample& sample, Vector theta, double factor) {
  const Span zero = layout(model, sample).zero;
  theta.segment(zero.first, zero.size) *= factor;
  return theta;
}

Vector scattered_start(const Observation& model, const Sample& sample, const Vector& centre,
                       int index) {
  Scatter numbers(1 + 7919 * index, 3);
  Vector start = centre;
  for (Index j = 0; j < start.size(); ++j) {
    start[j] += numbers.symmetric() * spread_of(model, sample, j, index);
  }
  return start;
}

}  // namespace tallyfit
