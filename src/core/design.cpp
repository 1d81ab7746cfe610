#include "core/design.h"

#include <cmath>
#include <utility>

#include "core/blocked.h"
#include "core/linalg.h"

namespace tallyfit {
namespace {

// A column is aliased when less than this fraction of its length is new.
constexpr double kAliased = 1e-10;
// Cross-products square the condition number, so below this fraction they lose too many digits.
constexpr double kIllConditioned = 1e-2;

// The weighted cross-products of [X, 1], in the lower triangle.
Matrix bordered_gram(const Columns& x, const double* weights, const Runtime& runtime) {
  const Index p = x.count();
  const Block ones = Block::Ones(kBlockRows);
  const Matrix zero = Matrix::Zero(p + 1, p + 1);
  return sum_blocks(x.rows, p, zero, runtime, [&](Index first, Index count, Matrix& sum) {
    std::vector<const double*> columns(p + 1, ones.data());
    for (Index j = 0; j < p; ++j) {
      columns[j] = x.data[j] + first;
    }
    const Panel panel = {columns.data(), p + 1, 0};
    kernels().cross(panel, panel, weights == nullptr ? nullptr : weights + first, count,
                    {sum.data(), p + 1, true});
  });
}

}  // namespace

Columns Columns::own(Matrix values) {
  const std::shared_ptr<const Matrix> kept = std::make_shared<const Matrix>(std::move(values));
  return {column_pointers(*kept), kept->rows(), kept};
}

Columns Columns::gather(const std::vector<Index>& chosen, const Runtime& runtime) const {
  const Index n = static_cast<Index>(chosen.size());
  Matrix values(n, count());
  run_tasks(count(), 8.0 * static_cast<double>(n), runtime, [&](Index j) {
    if (data[j] == nullptr) return;
    for (Index i = 0; i < n; ++i) {
      values(i, j) = data[j][chosen[i]];
    }
  });
  Columns out = own(std::move(values));
  for (Index j = 0; j < count(); ++j) {
    if (data[j] == nullptr) out.data[j] = nullptr;
  }
  return out;
}

Design::Design(Columns raw, const double* weights, const Runtime& runtime)
    : columns_(std::move(raw)) {
  const Index p = columns_.count();
  const Matrix gram = bordered_gram(columns_, weights, runtime);
  const double total = gram(p, p);
  Matrix factor = gram.topLeftCorner(p, p) / total;
  const Vector lengths = factor.diagonal().cwiseSqrt();
  if (cholesky(factor, runtime) &&
      (factor.diagonal().array() > kIllConditioned * lengths.array()).all()) {
    basis_ = invert_lower(factor, runtime).transpose();
    to_columns_ = basis_;
    inverse_basis_ = factor.transpose();
    level_ = basis_.transpose() * (gram.row(p).head(p).transpose() / total);
  } else {
    orthogonalise(weights, total, runtime);
  }
}

Design Design::constant() {
  Design out;
  out.basis_ = Matrix::Ones(1, 1);
  out.inverse_basis_ = out.basis_;
  out.to_columns_ = out.basis_;
  out.level_ = Vector::Ones(1);
  return out;
}

// Gram-Schmidt in column order, each column twice, so that aliasing falls where glm() puts it.
void Design::orthogonalise(const double* weights, double total, const Runtime& runtime) {
  const Index n = columns_.rows;
  const Index p = columns_.count();
  const Vector root =
      (weights == nullptr ? Vector(Vector::Ones(n)) : Vector(VectorView(weights, n))).cwiseSqrt() /
      std::sqrt(total);
  Matrix q(n, p);
  Matrix basis = Matrix::Zero(p, p);
  Matrix inverse = Matrix::Zero(p, p);
  Index rank = 0;
  for (Index j = 0; j < p; ++j) {
    runtime.poll();
    Vector column = VectorView(columns_.data[j], n);
    const double length = column.cwiseProduct(root).stableNorm();
    for (int pass = 0; pass < 2 && rank > 0; ++pass) {
      const Vector weighted = column.cwiseProduct(root).cwiseProduct(root);
      const Vector along = q.leftCols(rank).transpose() * weighted;
      column.noalias() -= q.leftCols(rank) * along;
      inverse.col(j).head(rank) += along;
    }
    const double rest = column.cwiseProduct(root).stableNorm();
    if (!(rest > kAliased * length)) continue;
    q.col(rank) = column / rest;
    basis.col(rank) = (Vector::Unit(p, j) - basis * inverse.col(j)) / rest;
    inverse(rank, j) = rest;
    ++rank;
  }
  q.conservativeResize(n, rank);
  level_ = q.transpose() * root.cwiseAbs2();
  basis_ = basis.leftCols(rank);
  inverse_basis_ = inverse.topRows(rank);
  to_columns_ = Matrix::Identity(rank, rank);
  columns_ = Columns::own(std::move(q));
}

Matrix Design::orthonormal() const {
  Matrix out = Matrix::Zero(columns_.rows, rank());
  for (Index j = 0; j < rank(); ++j) {
    kernels().combine(columns_.from(0), to_columns_.col(j).data(), out.rows(), out.col(j).data());
  }
  return out;
}

Design Design::gather(const std::vector<Index>& chosen, const Runtime& runtime) const {
  Design out = *this;
  out.columns_ = columns_.gather(chosen, runtime);
  return out;
}

}  // namespace tallyfit
