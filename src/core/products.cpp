#include "core/products.h"

#include <array>
#include <cmath>
#include <cstring>

#include "core/kernels.h"

namespace tallyfit {
namespace {

// A tile's rows of `a`, to this depth, stay in the fastest cache while they meet all of `b`.
constexpr Index kCachedDepth = 192, kTaskRows = 16 * kTileRows;

// The part of a product that is in one tile's rows from i, and comes from the terms from `first`.
void add_strip(const Operand& a, const Operand& b, double scale, Index i, Index first, Target out) {
  const Index rows = std::min(kTileRows, a.rows - i);
  const Index begin = std::max(first, i - a.below);
  const Index end = std::min({a.cols, first + kCachedDepth, i + rows + a.above});
  const Index columns = out.lower ? std::min(b.cols, i + rows) : b.cols;
  if (end <= begin) return;
  const double* left = a.data + i * a.row_step + begin * a.column_step;
  Index step = a.column_step;
  alignas(32) std::array<double, kTileRows * kCachedDepth> packed;
  if (a.row_step != 1 || (columns > 64 && rows == kTileRows)) {
    for (Index k = 0; k < end - begin; ++k) {
      if (a.row_step == 1) {
        std::memcpy(&packed[k * kTileRows], left + k * step, sizeof(double) * kTileRows);
        continue;
      }
      for (Index r = 0; r < rows; ++r) packed[k * kTileRows + r] = left[r * a.row_step + k * step];
    }
    left = packed.data();
    step = kTileRows;
  }
  const auto multiply = kernels().multiply;
  for (Index j = 0; j < columns; j += kTileColumns) {
    const Index width = std::min(kTileColumns, columns - j);
    const Index from = std::max(begin, j - b.above), to = std::min(end, j + width + b.below);
    if (to <= from) continue;
    multiply({left + (from - begin) * step, b.data + from * b.row_step + j * b.column_step, step,
              b.row_step, b.column_step, rows, width, to - from},
             scale, out.data + i + j * out.stride, out.stride);
  }
}

// Visits the columns of `a` so many at a time, with the index of the first.
template <Index kCount, typename Visit>
void for_column_groups(const Matrix& a, const Visit& visit) {
  std::array<const double*, kCount> columns;
  for (Index j = 0; j < a.cols(); j += kCount) {
    const Index count = std::min(kCount, a.cols() - j);
    for (Index k = 0; k < count; ++k) columns[k] = a.data() + (j + k) * a.rows();
    visit(Panel{columns.data(), count, 0}, j);
  }
}

}  // namespace

void add_product(const Operand& a, const Operand& b, double scale, Eigen::Ref<Matrix> out,
                 Fill fill, const Runtime& runtime) {
  const Target target = {out.data(), out.outerStride(), fill == Fill::kLower};
  const auto add_rows = [&](Index task) {
    const Index bottom = std::min(a.rows, (task + 1) * kTaskRows);
    for (Index first = 0; first < a.cols; first += kCachedDepth) {
      for (Index i = task * kTaskRows; i < bottom; i += kTileRows)
        add_strip(a, b, scale, i, first, target);
    }
  };
  if (a.rows <= kTaskRows) return add_rows(0);
  const double cost = static_cast<double>(kTaskRows * a.cols * b.cols) / 4.0;
  run_tasks((a.rows + kTaskRows - 1) / kTaskRows, cost, runtime, add_rows);
}

Matrix product(const Operand& a, const Operand& b, const Runtime& runtime) {
  Matrix out = Matrix::Zero(a.rows, b.cols);
  add_product(a, b, 1.0, out, Fill::kAll, runtime);
  return out;
}

void add_times(const Matrix& a, const Eigen::Ref<const Matrix>& x, Eigen::Ref<Matrix> out) {
  if (x.cols() != 1) return add_product(a, x, 1.0, out);
  for_column_groups<4>(a, [&](Panel columns, Index j) {
    kernels().combine(columns, x.data() + j, a.rows(), out.data());
  });
}

void add_transposed_times(const Matrix& a, const Matrix& x, Eigen::Ref<Matrix> out) {
  if (x.cols() != 1) return add_product(a.transpose(), x, 1.0, out);
  const double* const vector = x.data();
  for_column_groups<3>(a, [&](Panel columns, Index j) {
    kernels().cross(columns, {&vector, 1, 0}, nullptr, a.rows(), {out.data() + j, 0, false});
  });
}

// Cholesky's method, a strip of columns at a time, carried on through F and an identity matrix.
double eliminate(Matrix& stack, const Runtime& runtime) {
  const Index n = stack.cols(), height = stack.rows() - n;
  stack.bottomRows(n).setIdentity();
  double log_determinant = 0.0;
  for (Index j = 0; j < n; j += kTileColumns) {
    if (j % 64 == 60) runtime.poll();
    const Index width = std::min(kTileColumns, n - j);
    add_product(Operand(stack.block(j, 0, height, j)).upper(height - j),
                stack.block(j, 0, width, j).transpose(), -1.0, stack.block(j, j, height, width),
                Fill::kAll, runtime);
    std::array<const double*, kTileColumns> done;
    std::array<double, kTileColumns> factors;
    double pivots = 1.0;
    for (Index c = j; c < j + width; ++c) {
      for (Index k = j; k < c; ++k) factors[k - j] = -stack(c, k);
      if (c > j) kernels().combine({done.data(), c - j, c}, factors.data(), height, &stack(c, c));
      if (!(stack(c, c) > 0.0) || std::isinf(stack(c, c))) return kNaN;
      pivots *= stack(c, c);
      stack.col(c).segment(c, height + 1) *= 1.0 / std::sqrt(stack(c, c));
      done[c - j] = &stack(0, c);
    }
    log_determinant += std::log(pivots);
  }
  return log_determinant;
}

}  // namespace tallyfit
