#include "groups/data.h"

#include <stdexcept>
#include <utility>

#include "core/linalg.h"

namespace tallyfit {

GroupedData::GroupedData(SortedRows sorted, const std::vector<Grouping>& groupings,
                         const std::vector<RandomTerm>& random, const Runtime& runtime)
    : rows(std::move(sorted)) {
  for (const RandomTerm& term : random) {
    if (term.factor == static_cast<Index>(factors.size())) add_factor(groupings[term.factor]);
    const Design design(Columns::own(rows.sorted(term.z, runtime)),
                        rows.weights.size() == 0 ? nullptr : rows.weights.data(), runtime);
    if (design.rank() < term.z.count()) throw std::invalid_argument("aliased random effects");
    add_term(term.part, design.orthonormal(), design.basis(), design.inverse_basis());
  }
}

void GroupedData::add_factor(const Grouping& unsorted) {
  Factor factor = {{std::vector<Index>(rows.order.size()), unsorted.levels},
                   {z_columns(), 0},
                   factors.empty() ? 0 : effects()};
  for (Index i = 0; i < rows.rows(); ++i) factor.grouping.level[i] = unsorted.level[rows.order[i]];
  factors.push_back(std::move(factor));
}

void GroupedData::add_term(Part part, const Matrix& columns, Matrix basis, Matrix inverse_basis) {
  const Index q = columns.cols();
  const Index first = z_columns();
  const Index factor = static_cast<Index>(factors.size()) - 1;
  terms.push_back({factor,
                   {first, q},
                   {variances(), q * (q + 1) / 2},
                   std::move(basis),
                   std::move(inverse_basis)});
  for (Index b = first; b < first + q; ++b) {
    for (Index a = b; a < first + q; ++a) entries.push_back({a, b});
  }
  z.conservativeResize(rows.rows(), first + q);
  z.rightCols(q) = columns;
  parts.resize(first + q, part);
  factor_of.resize(first + q, factor);
  factors.back().z_columns.size += q;
}

Vector GroupedData::by_row(const Vector& values, Index z_column) const {
  Vector out(rows.rows());
  for_rows(all(), z_column, [&](Index i, Index effect) { out[i] = values[effect]; });
  return out;
}

std::array<double, 2> GroupedData::zeros_and_others(Index group) const {
  std::array<double, 2> out = {0.0, 0.0};
  for (Index i = rows.first[group]; i < rows.first[group + 1]; ++i) {
    out[rows.y[i] == 0.0 ? 0 : 1] += rows.weight(i);
  }
  return out;
}

bool GroupedData::has_outlying_zeros() const {
  // In binomial standard deviations.
  constexpr double kOutlying = 4.5;
  Eigen::ArrayXd zeros(rows.groups());
  Eigen::ArrayXd sizes(rows.groups());
  for (Index g = 0; g < rows.groups(); ++g) {
    const std::array<double, 2> counts = zeros_and_others(g);
    zeros[g] = counts[0];
    sizes[g] = counts[0] + counts[1];
  }
  const double p = zeros.sum() / sizes.sum();
  const Eigen::ArrayXd sd = (p * (1.0 - p) * sizes).sqrt();
  return (zeros - p * sizes > kOutlying * sd).any();
}

Index GroupedData::widest() const {
  Index most = 0;
  for (Index g = 0; g < rows.groups(); ++g) most = std::max(most, rows.size_of(g));
  return most;
}

Matrix GroupedData::loadings(const Vector& theta, Batch batch) const {
  Matrix out = Matrix::Zero(batch.rows, z_columns());
  const auto values = theta.tail(variances());
  for (Index k = 0; k < variances(); ++k) {
    const Entry entry = entries[k];
    out.col(entry.column) += values[k] * z.col(entry.row).segment(batch.first, batch.rows);
  }
  return out;
}

Matrix GroupedData::lambda(const Term& term, const Vector& theta) const {
  Matrix out = Matrix::Zero(term.z_columns.size, term.z_columns.size);
  for (Index k = term.entries.first; k < term.entries.end(); ++k) {
    out(entries[k].row - term.z_columns.first, entries[k].column - term.z_columns.first) =
        theta[theta.size() - variances() + k];
  }
  return out;
}

GroupedData GroupedData::given_others(Index factor, const Vector& theta, const Vector& u,
                                      std::vector<Index>& kept, const Runtime& runtime) const {
  const auto pointer = [](const Vector& x) { return x.size() == 0 ? nullptr : x.data(); };
  const auto columns = [&](const Matrix& x) {
    return Columns{column_pointers(x), x.rows(), nullptr};
  };
  GroupedData out(SortedRows(factors[factor].grouping, rows.y.data(), pointer(rows.weights)));
  Parts<Vector> offset = rows.offset;
  const Matrix a = loadings(theta, all());
  for (Index s = 0; s < z_columns(); ++s) {
    if (factor_of[s] == factor) continue;
    Vector& own = offset[parts[s]];
    if (own.size() == 0) own.setZero(rows.rows());
    for_rows(all(), s, [&](Index i, Index effect) { own[i] += a(i, s) * u[effect]; });
  }
  for (const Part part : kParts) {
    out.rows.x[part] = out.rows.sorted(columns(rows.x[part]), runtime);
    out.rows.offset[part] = out.rows.sorted(pointer(offset[part]));
  }
  out.rows.shares_tau = rows.shares_tau;
  out.add_factor(factors[factor].grouping);
  const Matrix moved = out.rows.sorted(columns(z), runtime);
  for (const Term& term : terms) {
    if (term.factor != factor) continue;
    out.add_term(parts[term.z_columns.first],
                 moved.middleCols(term.z_columns.first, term.z_columns.size), term.basis,
                 term.inverse_basis);
    for (Index k = term.entries.first; k < term.entries.end(); ++k) kept.push_back(k);
  }
  return out;
}

}  // namespace tallyfit
