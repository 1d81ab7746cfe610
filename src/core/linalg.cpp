#include "core/linalg.h"

#include <Eigen/Eigenvalues>
#include <cmath>

#include "core/blocked.h"
#include "core/kernels.h"
#include "core/paced_poll.h"
#include "core/products.h"

namespace tallyfit {

std::vector<const double*> column_pointers(const Matrix& a) {
  std::vector<const double*> columns(a.cols());
  for (Index j = 0; j < a.cols(); ++j) {
    columns[j] = a.data() + j * a.rows();
  }
  return columns;
}

void mirror_lower(Eigen::Ref<Matrix> a) {
  for (Index j = 1; j < a.cols(); ++j) {
    for (Index i = 0; i < j; ++i) {
      a(i, j) = a(j, i);
    }
  }
}

Matrix crossprod(const Matrix& a, const Matrix& b, const Runtime& runtime) {
  // Each task takes a strip of so many columns of b.
  constexpr Index kWidth = 24;
  const bool symmetric = &a == &b;
  const std::vector<const double*> left = column_pointers(a);
  const std::vector<const double*> right = column_pointers(b);
  Matrix out = Matrix::Zero(a.cols(), b.cols());
  const Index strips = (b.cols() + kWidth - 1) / kWidth;
  const double cost = static_cast<double>(a.size() * kWidth) / 4.0;
  run_tasks(strips, cost, runtime, [&](Index strip) {
    const Index j = strip * kWidth;
    const Index i = symmetric ? j : 0;
    const Index width = std::min(kWidth, b.cols() - j);
    const Target target = {out.data() + i + j * out.rows(), out.rows(), symmetric};
    for_blocks(0, a.rows(), [&](Index first, Index count) {
      kernels().cross({left.data() + i, a.cols() - i, first}, {right.data() + j, width, first},
                      nullptr, count, target);
    });
  });
  if (symmetric) {
    mirror_lower(out);
  }
  return out;
}

void transform_columns(Matrix& a, const Matrix& b, const Runtime& runtime) {
  const std::vector<const double*> columns = column_pointers(a);
  share_blocks(a.rows(), a.cols(), runtime, [&](Index first, Index count) {
    Matrix product = Matrix::Zero(count, b.cols());
    for (Index j = 0; j < b.cols(); ++j) {
      kernels().combine({columns.data(), a.cols(), first}, b.col(j).data(), count,
                        product.col(j).data());
    }
    a.middleRows(first, count) = product;
  });
}

bool cholesky(Matrix& a, const Runtime& runtime) {
  const bool positive = cholesky_lower(a, runtime);
  for (Index j = 1; j < a.cols(); ++j) {
    a.col(j).head(j).setZero();
  }
  return positive;
}

Matrix semidefinite_cholesky(Matrix a, double negligible) {
  const Index n = a.rows();
  for (Index j = 0; j < n; ++j) {
    const double pivot = a(j, j);
    if (!(pivot > negligible)) {
      a.col(j).setZero();
      continue;
    }
    a.col(j).head(j).setZero();
    a.col(j).tail(n - j) /= std::sqrt(pivot);
    for (Index k = j + 1; k < n; ++k) {
      a.col(k).tail(n - k) -= a(k, j) * a.col(j).tail(n - k);
    }
  }
  return a;
}

Vector cholesky_solve(const Matrix& factor, const Vector& b) {
  const Index n = b.size();
  Vector x = b;
  for (Index j = 0; j < n; ++j) {
    x[j] /= factor(j, j);
    x.tail(n - j - 1) -= x[j] * factor.col(j).tail(n - j - 1);
  }
  for (Index j = n - 1; j >= 0; --j) {
    x[j] = (x[j] - factor.col(j).tail(n - j - 1).dot(x.tail(n - j - 1))) / factor(j, j);
  }
  return x;
}

Matrix invert_lower(const Eigen::Ref<const Matrix>& factor, const Runtime& runtime) {
  const Index n = factor.rows();
  Matrix inverse = Matrix::Identity(n, n);
  const std::vector<const double*> columns = column_pointers(inverse);
  Vector below(n);
  PacedPoll pace(runtime);
  for (Index j = n - 1; j >= 0; --j) {
    const Index rest = n - j - 1;
    below.head(rest) = -factor.col(j).tail(rest);
    kernels().combine({columns.data() + j + 1, rest, j + 1}, below.data(), rest,
                      &inverse(j, j) + 1);
    inverse.col(j).tail(rest + 1) *= 1.0 / factor(j, j);
    pace.add(rest * rest);
  }
  return inverse;
}

// Takahashi's equations, for a panel of columns at a time, from the last. With D the panel's
// diagonal block, S the block below it times D^-1, and Z the inverse found so far, the inverse has
// -Z S below the panel, and (D D')^-1 + S' Z S in it.
void invert_from_cholesky(const Eigen::Ref<const Matrix>& factor, Eigen::Ref<Matrix> out,
                          const Runtime& runtime) {
  // So many columns stay in cache.
  constexpr Index kPanel = 48;
  const Index n = factor.rows();
  for (Index end = n; end > 0; end -= kPanel) {
    if (end < n) {
      runtime.poll();
    }
    const Index width = std::min(kPanel, end);
    const Index first = end - width;
    const Index below = n - end;
    const Matrix root = invert_lower(factor.block(first, first, width, width));
    Matrix corner = crossprod(root, root);
    if (below > 0) {
      const Matrix scaled = product(factor.block(end, first, below, width), Operand(root).lower());
      const Matrix border = -product(out.bottomRightCorner(below, below), scaled, runtime);
      corner -= crossprod(scaled, border);
      mirror_lower(corner);
      out.block(end, first, below, width) = border;
      out.block(first, end, width, below) = border.transpose();
    }
    out.block(first, first, width, width) = corner;
  }
}

double invert_positive(Matrix& a, const Runtime& runtime) {
  if (a.size() == 1) return a(0, 0) > 0.0 ? invert_general(a) : kNaN;
  if (!cholesky(a, runtime)) return kNaN;
  const double log_determinant = 2.0 * a.diagonal().array().log().sum();
  const Matrix root = invert_lower(a, runtime);
  a = crossprod(root, root, runtime);
  return log_determinant;
}

double invert_general(Matrix& a) {
  if (a.size() == 1) {
    a(0, 0) = 1.0 / a(0, 0);
    return -std::log(std::abs(a(0, 0)));
  }
  const Eigen::PartialPivLU<Matrix> lu(a);
  a = lu.inverse();
  return lu.matrixLU().diagonal().array().abs().log().sum();
}

Spectrum symmetric_spectrum(const Matrix& a) {
  if (a.size() == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(a);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Matrix block_diagonal(const Matrix& a, const Matrix& b) {
  Matrix out = Matrix::Zero(a.rows() + b.rows(), a.cols() + b.cols());
  out.topLeftCorner(a.rows(), a.cols()) = a;
  out.bottomRightCorner(b.rows(), b.cols()) = b;
  return out;
}

}  // namespace tallyfit
