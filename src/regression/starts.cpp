#include "regression/starts.h"

#include <cmath>
#include <random>

#include "regression/methods.h"

namespace tallyfit {

Vector constant_start(const Observation& model, const Sample& sample) {
  const double* offset = sample.parts.count.offset;
  const bool binary = model.zeros == Zeros::kBinary || model.zeros == Zeros::kCensored;
  const double top = offset == nullptr ? 0.0 : VectorView(offset, sample.rows).maxCoeff();
  double counts = 0.0, exposure = 0.0, offsets = 0.0, total = 0.0;
  for (Index i = 0; i < sample.rows; ++i) {
    const double w = sample.weight(i);
    total += w;
    counts += w * sample.y[i];
    exposure += offset == nullptr ? w : w * std::exp(offset[i] - top);
    offsets += offset == nullptr ? 0.0 : w * offset[i];
  }
  const double level =
      binary ? -offsets / total : std::log((counts + 1e-8 * total) / (exposure + 1e-300)) - top;
  return level * sample.parts.count.design.level();
}

std::vector<Vector> natural_starts(const Observation& model, const Sample& sample,
                                   const Runtime& runtime) {
  if (model.zeros != Zeros::kInflated) return {constant_start(model, sample)};
  const auto rough_fit = [&](Zeros zeros, const Sample& part) {
    const Observation simple = model.with(model.family.poisson()).with(zeros);
    return run_newton(simple, part, constant_start(simple, part), {8, 0.1, runtime}).theta;
  };
  const Vector is_zero = 1.0 - VectorView(sample.y, sample.rows).array().min(1.0);
  // A little weight on the zeros keeps the fit finite where few rows are positive.
  Vector on_positives = 1.0 - 0.99 * is_zero.array();
  for (Index i = 0; i < sample.rows; ++i) on_positives[i] *= sample.weight(i);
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
  for (Vector& start : starts) {
    if (model.family.estimates_dispersion()) start = with_tau(sample, start, kFirstTau);
    start = run_newton(model, sample, start, {model.has(Part::kZero) ? 2 : 5, 10.0, runtime}).theta;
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
  // The standard fixes this engine's output on every platform.
  std::minstd_rand engine(1 + 7919 * index);
  engine.discard(3);
  const Index p = sample.parts.count.design.rank();
  const double wide = 2.0 * (1 + index % 3);
  Vector start = centre;
  for (Index j = 0; j < start.size(); ++j) {
    const double unit = 2.0 * static_cast<double>(engine()) / std::minstd_rand::max() - 1.0;
    const double spread = model.zeros == Zeros::kBinary ? 2.0 : wide;
    start[j] += unit * (model.zeros == Zeros::kInflated && j < p ? 0.5 : spread);
  }
  return start;
}

}  // namespace tallyfit
