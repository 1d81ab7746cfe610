#include "groups/remainder.h"

#include <Eigen/SparseCholesky>

#include "core/linalg.h"

namespace tallyfit {
namespace {

// About how many dense operations take the time of a sparse one.
constexpr double kDenseAdvantage = 8.0;

// The lower triangle's rows in each column.
IndexLists union_of(Index size, const IndexLists& cliques) {
  std::vector<std::vector<Index>> member_of(size);
  for (Index c = 0; c < cliques.count(); ++c) {
    for (Index k = 0; k < cliques.size_of(c); ++k) member_of[cliques.of(c)[k]].push_back(c);
  }
  IndexLists pattern;
  std::vector<Index> seen_in(size, -1);
  for (Index j = 0; j < size; ++j) {
    pattern.values.push_back(j);
    for (const Index c : member_of[j]) {
      for (Index k = cliques.size_of(c) - 1; cliques.of(c)[k] > j; --k) {
        const Index i = cliques.of(c)[k];
        if (seen_in[i] != j) pattern.values.push_back(i);
        seen_in[i] = j;
      }
    }
    pattern.close();
  }
  return pattern;
}

}  // namespace

struct Remainder::Sparse {
  using Cells = Eigen::SparseMatrix<double>;

  Cells matrix;
  Eigen::SimplicialLLT<Cells> solver;

  Sparse(Index size, const IndexLists& pattern) : matrix(size, size) {
    matrix.reserve(static_cast<Index>(pattern.values.size()));
    for (Index j = 0; j < size; ++j) {
      matrix.startVec(j);
      for (Index k = 0; k < pattern.size_of(j); ++k)
        matrix.insertBack(pattern.of(j)[k], j) = k == 0 ? 1.0 : 0.0;
    }
    matrix.finalize();
    solver.analyzePattern(matrix);
  }

  const Cells& lower() const { return solver.matrixL().nestedExpression(); }

  double operations() {
    solver.factorize(matrix);
    const int* first = lower().outerIndexPtr();
    double sum = 0.0;
    for (Index j = 0; j < matrix.cols(); ++j) sum += std::pow(first[j + 1] - first[j], 2);
    return sum;
  }

  // The inverse in the cells of the factor, from the last column back (Takahashi's equations). The
  // rows of a column are among those of each column that it has a cell in.
  Vector selected_inverse(const Runtime& runtime) const {
    const int *first = lower().outerIndexPtr(), *row = lower().innerIndexPtr();
    const double* l = lower().valuePtr();
    Vector z = Vector::Zero(lower().nonZeros());
    for (Index j = matrix.cols() - 1; j >= 0; --j) {
      if (j % 256 == 255) runtime.poll();
      const int top = first[j], end = first[j + 1];
      for (int a = top + 1; a < end; ++a) {
        int at = first[row[a]];
        z[a] -= z[at] * l[a];
        for (int b = a + 1; b < end; ++b) {
          while (row[at] != row[b]) ++at;
          z[a] -= z[at] * l[b];
          z[b] -= z[at] * l[a];
        }
      }
      z[top] = 1.0 / l[top];
      for (int a = top + 1; a < end; ++a) z[top] -= (z[a] /= l[top]) * l[a];
      z[top] /= l[top];
    }
    return z;
  }

  // Where the cell (i, j) of the matrix is in the factor.
  Index place(Index i, Index j) const {
    const auto [column, row] =
        std::minmax(solver.permutationP().indices()[i], solver.permutationP().indices()[j]);
    const int *first = lower().outerIndexPtr(), *rows = lower().innerIndexPtr();
    return std::lower_bound(rows + first[column], rows + first[column + 1], row) - rows;
  }
};

Remainder::Remainder(Index size, const IndexLists& cliques) : size_(size) {
  const double dense = std::pow(size, 3) / (3.0 * kDenseAdvantage);
  if (size > 32) {
    pattern_ = union_of(size, cliques);
    // Even with no fill, so many cells would cost more.
    if (std::pow(pattern_.values.size(), 2) / static_cast<double>(size) < dense) {
      sparse_ = std::make_unique<Sparse>(size, pattern_);
      if (sparse_->operations() > dense) sparse_.reset();
    }
  }
  if (is_dense()) pattern_ = {};
  cells_.resize(is_dense() ? size * size : static_cast<Index>(pattern_.values.size()));
}

Remainder::~Remainder() = default;

void Remainder::set_identity() {
  cells_.setZero();
  for (Index j = 0; j < size_; ++j) cell(j, j) = 1.0;
}

double Remainder::factor(double ridge, const Runtime& runtime) {
  if (is_dense()) {
    dense_factor_ = MatrixView(cells_.data(), size_, size_);
    dense_factor_.diagonal().array() += ridge;
    return cholesky(dense_factor_, runtime) ? 2.0 * dense_factor_.diagonal().array().log().sum()
                                            : kNaN;
  }
  std::copy_n(cells_.data(), cells_.size(), sparse_->matrix.valuePtr());
  sparse_->solver.setShift(ridge);
  sparse_->solver.factorize(sparse_->matrix);
  if (sparse_->solver.info() != Eigen::Success) return kNaN;
  return 2.0 * sparse_->lower().diagonal().array().log().sum();
}

Vector Remainder::solve(const Vector& b) const {
  return is_dense() ? cholesky_solve(dense_factor_, b) : Vector(sparse_->solver.solve(b));
}

// The inverse times L is L'^-1.
Vector Remainder::colour(const Vector& noise) const {
  if (is_dense()) return solve(dense_factor_ * noise);
  return solve(sparse_->solver.permutationPinv() * Vector(sparse_->lower() * noise));
}

void Remainder::invert(const Runtime& runtime) {
  if (is_dense()) {
    const Matrix root = invert_lower(dense_factor_, runtime);
    const Matrix inverse = crossprod(root, root, runtime);
    inverse_ = VectorView(inverse.data(), inverse.size());
    return;
  }
  const Vector z = sparse_->selected_inverse(runtime);
  inverse_.resize(cells_.size());
  for (Index j = 0; j < size_; ++j) {
    for (Index k = pattern_.first[j]; k < pattern_.first[j + 1]; ++k)
      inverse_[k] = z[sparse_->place(pattern_.values[k], j)];
  }
}

}  // namespace tallyfit
