#include "laplace/sparse_cholesky.h"

#include <cmath>
#include <utility>

#include "core/linalg.h"
#include "core/paced_poll.h"
#include "core/products.h"

namespace tallyfit {
namespace {

// Calls visit(first, count) over so many cells. Merely to touch a large block for the first time
// can take seconds, so this too can be interrupted.
template <typename Visit>
void for_segments(Index cells, const Runtime& runtime, const Visit& visit) {
  constexpr Index kSegment = 1 << 20;
  for (Index first = 0; first < cells; first += kSegment) {
    if (first > 0) runtime.poll();
    visit(first, std::min(kSegment, cells - first));
  }
}

}  // namespace

SparseCholesky::SparseCholesky(Ordering ordering)
    : order_(std::move(ordering)),
      cells_(order_.columns.first.back() + order_.dense() * order_.dense()) {}

Eigen::Map<Matrix> SparseCholesky::dense_block(Vector& cells) const {
  return {cells.data() + order_.columns.first.back(), order_.dense(), order_.dense()};
}

MatrixView SparseCholesky::dense_factor() const {
  return {factor_.data() + order_.columns.first.back(), order_.dense(), order_.dense()};
}

void SparseCholesky::set_diagonal(double value, const Runtime& runtime) {
  for_segments(cells_.size(), runtime,
               [&](Index first, Index count) { cells_.segment(first, count).setZero(); });
  for (Index j = 0; j < size(); ++j) cells_[diagonal(j)] = value;
}

// For the cells a < b < end of one sparse column, calls visit(b, place) with the place of the cell
// that joins their rows. The rows of a column are among those of each column that it has a cell in.
template <typename Visit>
void SparseCholesky::for_cells_below(Index a, Index end, const Visit& visit) const {
  const Index* row = order_.columns.values.data();
  if (row[a] >= order_.sparse()) {
    const Index column = dense_column(row[a]);
    for (Index b = a + 1; b < end; ++b) visit(b, column + row[b]);
    return;
  }
  const Index* at = order_.columns.of(row[a]);
  const Index* last = at + order_.columns.size_of(row[a]);
  for (Index b = a + 1; b < end; ++b) {
    ++at;
    if (*at != row[b]) at = std::lower_bound(at, last, row[b]);
    visit(b, at - row);
  }
}

double SparseCholesky::factor(const Runtime& runtime) {
  const double log_determinant = factor_with_ridge(0.0, runtime);
  if (!std::isnan(log_determinant)) return log_determinant;
  // From the precision of a standard normal effect, to about 3e11.
  constexpr int kMostRidges = 20;
  for (int tries = 0; tries < kMostRidges; ++tries) {
    if (!std::isnan(factor_with_ridge(std::pow(4.0, tries), runtime))) return kNaN;
  }
  set_diagonal(1.0, runtime);
  factor_with_ridge(0.0, runtime);
  return kNaN;
}

// Returns the log determinant, or NaN if the matrix plus the ridge is not positive definite.
double SparseCholesky::factor_with_ridge(double ridge, const Runtime& runtime) {
  const IndexLists& columns = order_.columns;
  factor_.resize(cells_.size());
  for_segments(cells_.size(), runtime, [&](Index first, Index count) {
    factor_.segment(first, count) = cells_.segment(first, count);
  });
  double* l = factor_.data();
  for (Index j = 0; j < size(); ++j) l[diagonal(j)] += ridge;
  PacedPoll pace(runtime);
  double log_determinant = 0.0;
  for (Index j = 0; j < order_.sparse(); ++j) {
    const Index top = columns.first[j];
    const Index end = columns.first[j + 1];
    if (!(l[top] > 0.0) || std::isinf(l[top])) return kNaN;
    log_determinant += std::log(l[top]);
    factor_.segment(top, end - top) *= 1.0 / std::sqrt(l[top]);
    for (Index a = top + 1; a < end; ++a) {
      const double own = l[a];
      l[diagonal(columns.values[a])] -= own * own;
      for_cells_below(a, end, [l, own](Index b, Index at) { l[at] -= own * l[b]; });
    }
    pace.add((end - top) * (end - top));
  }
  if (!cholesky_lower(dense_block(factor_), runtime)) return kNaN;
  return log_determinant + 2.0 * dense_factor().diagonal().array().log().sum();
}

// Solves L' y = x, for x in the factor's order, and returns y in the matrix's.
Vector SparseCholesky::backward(Vector x) const {
  const IndexLists& columns = order_.columns;
  const MatrixView dense = dense_factor();
  for (Index j = dense.cols() - 1; j >= 0; --j) {
    const Index below = dense.cols() - j - 1;
    double& own = x[order_.sparse() + j];
    own = (own - dense.col(j).tail(below).dot(x.tail(below))) / dense(j, j);
  }
  if (is_dense()) return x;
  for (Index j = order_.sparse() - 1; j >= 0; --j) {
    const Index top = columns.first[j];
    for (Index a = top + 1; a < columns.first[j + 1]; ++a) {
      x[j] -= factor_[a] * x[columns.values[a]];
    }
    x[j] /= factor_[top];
  }
  Vector out(size());
  for (Index i = 0; i < size(); ++i) out[i] = x[order_.position[i]];
  return out;
}

Vector SparseCholesky::solve(const Vector& b) const {
  const IndexLists& columns = order_.columns;
  Vector x = b;
  if (!is_dense()) {
    for (Index i = 0; i < size(); ++i) x[order_.position[i]] = b[i];
  }
  for (Index j = 0; j < order_.sparse(); ++j) {
    const Index top = columns.first[j];
    x[j] /= factor_[top];
    for (Index a = top + 1; a < columns.first[j + 1]; ++a) {
      x[columns.values[a]] -= factor_[a] * x[j];
    }
  }
  const MatrixView dense = dense_factor();
  for (Index j = 0; j < dense.cols(); ++j) {
    const Index below = dense.cols() - j - 1;
    const double own = x[order_.sparse() + j] / dense(j, j);
    x[order_.sparse() + j] = own;
    x.tail(below) -= own * dense.col(j).tail(below);
  }
  return backward(std::move(x));
}

// Takahashi's equations, from the last column back.
void SparseCholesky::invert(const Runtime& runtime) {
  const IndexLists& columns = order_.columns;
  inverse_.resize(cells_.size());
  invert_from_cholesky(dense_factor(), dense_block(inverse_), runtime);
  inverse_.head(columns.first.back()).setZero();
  const double* l = factor_.data();
  double* z = inverse_.data();
  PacedPoll pace(runtime);
  for (Index j = order_.sparse() - 1; j >= 0; --j) {
    const Index top = columns.first[j];
    const Index end = columns.first[j + 1];
    double corner = 1.0 / l[top];
    for (Index a = top + 1; a < end; ++a) {
      const double own = l[a];
      double sum = z[diagonal(columns.values[a])] * own;
      for_cells_below(a, end, [&sum, l, z, own](Index b, Index at) {
        sum += z[at] * l[b];
        z[b] -= z[at] * own;
      });
      z[a] = (z[a] - sum) / l[top];
      corner -= z[a] * own;
    }
    z[top] = corner / l[top];
    pace.add((end - top) * (end - top));
  }
}

}  // namespace tallyfit
