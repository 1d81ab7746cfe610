#include "core/scaled_rows.h"

#include "core/blocked.h"
#include "core/linalg.h"
#include "core/terms.h"

namespace tallyfit {

void ScaledRows::add(const Columns& x, const double* scale) {
  columns_.insert(columns_.end(), x.data.begin(), x.data.end());
  scales_.resize(columns_.size(), scale);
}

Matrix ScaledRows::block(Index first, Index count) const {
  Matrix g = Matrix::Ones(count, width());
  for (Index j = 0; j < width(); ++j) {
    for (const double* factor : {columns_[j], scales_[j]}) {
      if (factor != nullptr) g.col(j).array() *= VectorView(factor + first, count).array();
    }
  }
  return g;
}

Matrix ScaledRows::block_times(const Matrix& b, Index first, Index count) const {
  const Matrix g = block(first, count);
  const std::vector<const double*> columns = column_pointers(g);
  Matrix out = Matrix::Zero(count, b.cols());
  for (Index j = 0; j < b.cols(); ++j) {
    kernels().combine({columns.data(), width(), 0}, b.col(j).data(), count, out.col(j).data());
  }
  return out;
}

Vector ScaledRows::quadratic_forms(const Matrix& v, const Runtime& runtime) const {
  // Each pair of columns is met once, below the diagonal.
  Matrix pairs = v + v.transpose();
  pairs.diagonal() = v.diagonal();
  Vector out = Vector::Zero(rows_);
  share_blocks(rows_, width(), runtime, [&](Index first, Index count) {
    const Matrix g = block(first, count);
    const std::vector<const double*> columns = column_pointers(g);
    for (Index j = 0; j < width(); ++j) {
      Block sum = Block::Zero(count);
      kernels().combine({columns.data() + j, width() - j, 0}, &pairs(j, j), count, sum.data());
      out.segment(first, count).array() += sum * g.col(j).array();
    }
  });
  return out;
}

Vector ScaledRows::squared_norms(const Matrix& b, const Runtime& runtime) const {
  Vector out = Vector::Zero(rows_);
  share_blocks(rows_, width(), runtime, [&](Index first, Index count) {
    const Matrix product = block_times(b, first, count);
    for (Index j = 0; j < b.cols(); ++j) {
      out.segment(first, count) += product.col(j).cwiseAbs2();
    }
  });
  return out;
}

Matrix ScaledRows::gram(const Matrix& b, const Runtime& runtime) const {
  const Matrix zero = Matrix::Zero(b.cols(), b.cols());
  return sum_blocks(rows_, width(), zero, runtime, [&](Index first, Index count, Matrix& sum) {
    const Matrix product = block_times(b, first, count);
    sum += crossprod(product, product);
  });
}

}  // namespace tallyfit
