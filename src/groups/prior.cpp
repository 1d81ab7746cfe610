#include "groups/prior.h"

#include "core/group_modes.h"

namespace tallyfit {
namespace {

// Rough operations for a row: in a pass over its loadings, and in the search for its group's mode.
constexpr double kPassCost = 10.0;
constexpr double kSearchCost = 60.0;
// The search in each group takes one more Newton step from here, which squares the decrement.
constexpr double kGroupStartTolerance = 1e-10;

}  // namespace

GroupPrior::GroupPrior(const GroupedData& data, const Runtime& runtime)
    : data_(data), runtime_(runtime), loadings_(data.rows.rows(), data.z_columns()) {}

bool GroupPrior::set_parameters(const Vector& values) {
  data_.rows.share(kPassCost, runtime_, [&](Batch batch) {
    loadings_.middleRows(batch.first, batch.rows) = data_.loadings(values, batch);
  });
  return true;
}

void GroupPrior::to_predictors(const Vector& x, const Runtime& runtime, RowValues& out) const {
  for (const Part part : data_.parts) out[part].resize(data_.rows.rows());
  data_.rows.share(kPassCost, runtime, [&](Batch batch) {
    for_parts_with_effects(
        *this, [&](Part part) { out[part].segment(batch.first, batch.rows).setZero(); });
    for (Index j = 0; j < data_.z_columns(); ++j) {
      double* sum = out[data_.parts[j]].data() + batch.first;
      const double* loading = loadings_.col(j).data() + batch.first;
      data_.for_rows(batch, j, [&](Index i, Index effect) { sum[i] += loading[i] * x[effect]; });
    }
  });
}

Vector GroupPrior::from_predictors(const RowValues& values) const {
  Vector out = Vector::Zero(size());
  const Index per_group = data_.factors.front().z_columns.size;
  for (Index j = 0; j < data_.z_columns(); ++j) {
    const Vector& own = values[data_.parts[j]];
    const auto loading = loadings_.col(j);
    if (j >= per_group) {
      data_.for_rows(data_.all(), j,
                     [&](Index i, Index effect) { out[effect] += loading[i] * own[i]; });
      continue;
    }
    // The rows are sorted by the first factor.
    for (Index group = 0; group < data_.rows.groups(); ++group) {
      const Index first = data_.rows.first[group];
      const Index rows = data_.rows.size_of(group);
      out[group * per_group + j] = loading.segment(first, rows).dot(own.segment(first, rows));
    }
  }
  return out;
}

Vector GroupPrior::map_slopes(const RowValues& values, const Vector& x) const {
  Vector out(parameters());
  for (Index k = 0; k < parameters(); ++k) {
    const GroupedData::Entry entry = data_.entries[k];
    const Vector& own = values[data_.parts[entry.row]];
    out[k] = data_.z.col(entry.row).cwiseProduct(own).dot(data_.by_row(x, entry.column));
  }
  return out;
}

// An entry of Lambda is the coefficient of a column of z times an effect.
RowValues GroupPrior::variate(Index parameter, const Vector& x) const {
  const GroupedData::Entry entry = data_.entries[parameter];
  RowValues out;
  out[data_.parts[entry.row]] = data_.z.col(entry.row).cwiseProduct(data_.by_row(x, entry.column));
  return out;
}

SparsePattern GroupPrior::pattern() const {
  SparsePattern out;
  for (Index i = 0; i < data_.rows.rows(); ++i) {
    for (Index j = 0; j < data_.z_columns(); ++j) out.effects.values.push_back(data_.effect(i, j));
    out.effects.close();
    out.parts.insert(out.parts.end(), data_.parts.begin(), data_.parts.end());
  }
  for (Index k = 0; k < size(); ++k) out.precision.push_back({k, k});
  return out;
}

SparseCells GroupPrior::cells() const {
  const Matrix by_rows = loadings_.transpose();
  return {VectorView(by_rows.data(), by_rows.size()), Vector::Ones(size())};
}

Vector GroupPrior::parameter_slopes(const SparseCells& slopes) const {
  const MatrixView by_rows(slopes.map.data(), loadings_.cols(), loadings_.rows());
  return slopes_from_loadings(by_rows.transpose());
}

Vector GroupPrior::slopes_from_loadings(const Matrix& slopes) const {
  Vector out(parameters());
  for (Index k = 0; k < parameters(); ++k) {
    const GroupedData::Entry entry = data_.entries[k];
    out[k] = data_.z.col(entry.row).dot(slopes.col(entry.column));
  }
  return out;
}

// With one factor each group first has a search of its own, so that no hard one holds back the
// rest.
ModeStart GroupPrior::mode_start(const Observation& model, const Vector& theta,
                                 const Vector& effects) const {
  if (data_.factors.size() > 1) return {effects, {}};
  Modes modes(data_.z_columns(), data_.rows.groups());
  if (effects.size() > 0) modes.u = MatrixView(effects.data(), modes.u.rows(), modes.u.cols());
  data_.rows.share(kSearchCost, runtime_, [&](Batch batch) {
    GroupTerms terms(model, data_.rows, theta, batch, data_.loadings(theta, batch), data_.parts);
    find_modes(terms, groups_of(batch), {}, kGroupStartTolerance, modes);
  });
  return {VectorView(modes.u.data(), modes.u.size()), {}};
}

}  // namespace tallyfit
