#include "latent/laplace.h"

#include "core/linalg.h"

namespace tallyfit {

SortedRows engine_rows(const Counts& counts, const LatentRows& rows) {
  const Index size = static_cast<Index>(rows.cells.size());
  Vector y(size);
  for (Index i = 0; i < size; ++i) y[i] = counts.y(rows.cells[i]);
  // As one group, they keep their order.
  SortedRows out({std::vector<Index>(size, 0), 1}, y.data(), nullptr);
  out.x.count = rows.x;
  out.offset.count = rows.offset;
  out.x.dispersion = Matrix::Ones(size, 1);
  out.shares_tau = true;
  return out;
}

Observation held_observation(const Counts& counts, double alpha) {
  return {Zeros::kPlain, counts.family.fixed_at(alpha), nullptr};
}

ModeStart first_start(const SortedRows& rows) {
  constexpr double kForZero = 0.1;
  return {Vector(), {(rows.y.array() + kForZero).log(), {}, {}}};
}

LatentLikelihood::LatentLikelihood(const LatentModel& model, const Counts& counts,
                                   const LatentRows& rows, const Runtime& runtime,
                                   FactorChoice choice)
    : counts_(counts),
      rows_(engine_rows(counts, rows)),
      prior_(model, rows.cells, runtime),
      factor_(make_factor(prior_, choice, runtime)),
      engine_(rows_, prior_, *factor_, runtime),
      last_(first_start(rows_)) {}

double LatentLikelihood::evaluate(const Vector& parameters, double tolerance, bool far,
                                  Vector& slopes) {
  const Index fixed = rows_.x.count.cols();
  spread_ = parameters[fixed + kSpread];
  const double alpha = spread_ * spread_;
  // The engine has tau = log(alpha) after beta, unless the dispersion is held or on its boundary.
  const bool with_tau = counts_.family.estimates_dispersion() && alpha > 0.0;
  Observation model = held_observation(counts_, alpha);
  Vector theta = parameters.head(fixed);
  if (with_tau) {
    model.family = counts_.family;
    theta = append(theta, std::log(alpha));
  }
  theta = append(theta, parameters.segment(fixed, prior_.parameters()));

  const bool afresh = far || last_.effects.size() == 0;
  const ModeStart start = afresh ? last_ : ModeStart{last_.effects, {}};
  const Evaluation at = engine_.evaluate(model, theta, start, tolerance);
  if (!at.usable()) {
    last_.effects.resize(0);
    return -kInfinity;
  }
  last_ = {engine_.mode().effects(), engine_.mode().predictors()};

  slopes = append(at.gradient.head(fixed), at.gradient.tail(prior_.parameters()));
  slopes = append(slopes, with_tau ? 2.0 * at.gradient[fixed] / spread_ : 0.0);
  return at.value;
}

// The dispersion acts much as a further variance of eta, of (Var(y) - mu) / mu^2. This is the slope
// of that in the spread, times the score.
RowValues LatentLikelihood::spread_variate() const {
  // Under the least mean, the difference would be lost in rounding.
  constexpr double kLeastMean = 1e-3;
  constexpr double kRelativeStep = 0.01;
  const Distribution& distribution = *counts_.family.distribution;
  const Vector& eta = engine_.mode().predictors().count;
  const double alpha = spread_ * spread_;
  const double step = kRelativeStep * (1.0 + alpha);
  Vector variate = 2.0 * spread_ * engine_.mode().terms().slope.count;
  for_blocks(0, eta.size(), [&](Index first, Index count) {
    const Block means = block_exp(clamp_eta(block_at(eta.data(), first, count))).max(kLeastMean);
    for (Index i = 0; i < count; ++i) {
      const double mu = means[i];
      const double rise =
          distribution.variance({mu, alpha + step}) - distribution.variance({mu, alpha});
      variate[first + i] *= rise / (step * mu * mu);
    }
  });
  return {variate, {}, {}};
}

// The information between beta and the rest is 0 in expectation, and that of the rest is half what
// their variates would have as coefficients.
Matrix LatentLikelihood::average_information(const std::vector<Index>& wanted) const {
  const Index fixed = rows_.x.count.cols();
  const Index first_variate = rows_.layout(engine_.mode().model()).dispersion.end();
  std::vector<RowValues> variates;
  std::vector<Index> places;  // in the engine's matrix
  for (const Index j : wanted) {
    if (j < fixed) {
      places.push_back(j);
      continue;
    }
    places.push_back(first_variate + static_cast<Index>(variates.size()));
    const Index hyper = j - fixed;
    variates.push_back(hyper == kSpread ? spread_variate()
                                        : prior_.variate(hyper, engine_.mode().effects()));
  }
  const Matrix all = engine_.average_information(variates);
  const Index size = static_cast<Index>(wanted.size());
  Matrix out = Matrix::Zero(size, size);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i) {
      const bool is_beta = wanted[j] < fixed;
      if (is_beta != (wanted[i] < fixed)) continue;
      out(i, j) = (is_beta ? 1.0 : 0.5) * all(places[i], places[j]);
    }
  }
  return out;
}

}  // namespace tallyfit
