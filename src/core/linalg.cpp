#include "core/linalg.h"

#include <Eigen/Eigenvalues>
#include <cmath>

#include "core/blocked.h"
#include "core/kernels.h"

namespace tallyfit {

std::vector<const double*> column_pointers(const Matrix& a) {
  std::vector<const double*> columns(a.cols());
  for (Index j = 0; j < a.cols(); ++j) columns[j] = a.data() + j * a.rows();
  return columns;
}

void mirror_lower(Eigen::Ref<Matrix> a) {
  for (Index j = 1; j < a.cols(); ++j) {
    for (Index i = 0; i < j; ++i) a(i, j) = a(j, i);
  }
}

Matrix crossprod(const Matrix& a, const Matrix& b, const Runtime& runtime) {
  constexpr Index kWidth = 24;
  const bool symmetric = &a == &b;
  const std::vector<const double*> left = column_pointers(a);
  const std::vector<const double*> right = column_pointers(b);
  Matrix out = Matrix::Zero(a.cols(), b.cols());
  const double cost = static_cast<double>(a.size() * kWidth) / 4.0;
  run_tasks((b.cols() + kWidth - 1) / kWidth, cost, runtime, [&](Index strip) {
    const Index j = strip * kWidth;
    const Index i = symmetric ? j : 0;
    for_blocks(0, a.rows(), [&](Index first, Index count) {
      kernels().cross({left.data() + i, a.cols() - i, first},
                      {right.data() + j, std::min(kWidth, b.cols() - j), first}, nullptr, count,
                      {out.data() + i + j * out.rows(), out.rows(), symmetric});
    });
  });
  if (symmetric) mirror_lower(out);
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
  const Index n = a.rows();
  const std::vector<const double*> columns = column_pointers(a);
  Vector row(n);
  for (Index j = 0; j < n; ++j) {
    if (j % 64 == 63) runtime.poll();
    row.head(j) = -a.row(j).head(j);
    kernels().combine({columns.data(), j, j}, row.data(), n - j, &a(j, j));
    if (!(a(j, j) > 0.0) || std::isinf(a(j, j))) return false;
    a.col(j).tail(n - j) *= 1.0 / std::sqrt(a(j, j));
    a.col(j).head(j).setZero();
  }
  return true;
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

Matrix invert_lower(const Matrix& factor, const Runtime& runtime) {
  const Index n = factor.rows();
  Matrix inverse = Matrix::Identity(n, n);
  const std::vector<const double*> columns = column_pointers(inverse);
  Vector below(n);
  for (Index j = n - 1; j >= 0; --j) {
    if (j % 64 == 63) runtime.poll();
    const Index rest = n - j - 1;
    below.head(rest) = -factor.col(j).tail(rest);
    kernels().combine({columns.data() + j + 1, rest, j + 1}, below.data(), rest,
                      &inverse(j, j) + 1);
    inverse.col(j).tail(rest + 1) *= 1.0 / factor(j, j);
  }
  return inverse;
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
