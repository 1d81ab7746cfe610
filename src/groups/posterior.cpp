#include "groups/posterior.h"

#include <stdexcept>
#include <utility>

#include "groups/variances.h"

namespace tallyfit {

EffectPosterior::EffectPosterior(const Observation& model, const GroupedData& data,
                                 const Vector& coefficients, Vector variances,
                                 const std::vector<Matrix>& effects, const Runtime& runtime)
    : data_(data),
      runtime_(runtime),
      variances_(std::move(variances)),
      theta_(append(coefficients, from_variances(data, variances_, 0.0))),
      prior_(data, runtime),
      factor_(prior_, plan_elimination(data, kInfinity, runtime), runtime),
      mode_(data.rows, prior_, factor_, runtime) {
  prior_.set_parameters(theta_.tail(prior_.parameters()));
  const ModeStart start = prior_.mode_start(model, theta_, from_effects(data, theta_, effects));
  if (!mode_.find(model, theta_, start, kGroupModeTolerance)) throw std::runtime_error("no mode");
  factor_.invert(mode_.terms(), inverse_);
}

std::vector<Matrix> EffectPosterior::standard_deviations() const {
  std::vector<Matrix> out;
  for (const GroupedData::Term& term : data_.terms) {
    const GroupedData::Factor& factor = data_.factors[term.factor];
    const Index q = term.z_columns.size;
    const Index first = term.z_columns.first - factor.z_columns.first;
    const Matrix root = term.basis * data_.lambda(term, theta_);
    Matrix& sd = out.emplace_back(factor.grouping.levels, q);
    for (Index level = 0; level < sd.rows(); ++level) {
      const Matrix covariance = factor_.covariance_of(term.factor, level).block(first, first, q, q);
      sd.row(level) =
          root.lazyProduct(covariance).cwiseProduct(root).rowwise().sum().cwiseMax(0.0).cwiseSqrt();
    }
  }
  return out;
}

std::vector<Matrix> EffectPosterior::draw(Random& random) const {
  Vector noise(data_.effects());
  for (Index k = 0; k < noise.size(); ++k) noise[k] = random.normal();
  return to_effects(data_, theta_, mode_.effects() + factor_.correlate(noise));
}

Vector EffectPosterior::unsorted(const Vector& values, Index first) const {
  Vector out(values.size() - first);
  for (Index i = 0; i < values.size(); ++i) {
    if (data_.rows.order[i] >= first) out[data_.rows.order[i] - first] = values[i];
  }
  return out;
}

Vector EffectPosterior::covariance(Part a, Part b, Index first) const {
  const bool both_vary = data_.has_effects(a) && data_.has_effects(b);
  if (!both_vary) return Vector::Zero(data_.rows.rows() - first);
  return unsorted(inverse_.covariance(a, b), first);
}

// At the mode, a level's effects are their covariance times their score. This is how the predictors
// change with the k-th variance while that score is held.
Parts<Vector> EffectPosterior::variance_change(Index k) const {
  const GroupedData::Term& term =
      *std::find_if(data_.terms.begin(), data_.terms.end(),
                    [k](const GroupedData::Term& own) { return k < own.entries.end(); });
  const Part part = data_.parts[term.z_columns.first];
  const Matrix moved = data_.z.middleCols(term.z_columns.first, term.z_columns.size)
                           .lazyProduct(covariance_slope(term, variances_, k));
  Parts<Vector> change;
  change[part].setZero(data_.rows.rows());
  Vector score = Vector::Zero(data_.effects());
  for (Index s = term.z_columns.first; s < term.z_columns.end(); ++s) {
    data_.for_rows(data_.all(), s, [&](Index i, Index effect) {
      score[effect] += data_.z(i, s) * mode_.terms().slope[part][i];
    });
    change[part] += moved.col(s - term.z_columns.first).cwiseProduct(data_.by_row(score, s));
  }
  return change;
}

Parts<Matrix> EffectPosterior::slopes(Index first) const {
  Parts<Matrix> out;
  for (const Part part : data_.parts) out[part].resize(data_.rows.rows() - first, theta_.size());
  Index column = 0;
  const auto add = [&](const Parts<Vector>& change, bool random) {
    runtime_.poll();
    const Vector mode_change = factor_.solve(prior_.from_predictors(mode_.slope_changes(change)));
    RowValues total;
    prior_.to_predictors(mode_change, runtime_, total);
    for (const Part part : kParts) {
      if (total[part].size() == 0) continue;
      if (random && change[part].size() > 0) total[part] += change[part];
      out[part].col(column) = unsorted(total[part], first);
    }
    ++column;
  };
  for_each_part(mode_.model(), [&](Part part) {
    for (Index j = 0; j < data_.rows.x[part].cols(); ++j) {
      Parts<Vector> change;
      change[part] = data_.rows.x[part].col(j);
      add(change, false);
    }
  });
  for (Index k = 0; k < data_.variances(); ++k) add(variance_change(k), true);
  return out;
}

}  // namespace tallyfit
