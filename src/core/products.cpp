#include "core/products.h"

#include <array>
#include <cmath>

#include "core/kernels.h"

namespace tallyfit {
namespace {

// So much of `a` stays in the cache while it meets all the columns of `b`.
constexpr Index kCachedRows = 16 * kTileRows, kCachedDepth = 192;

// The part of a product that is in the rows from `top`, and comes from the terms from `first`.
void add_cached(const Operand& a, const Operand& b, double scale, Index top, Index first,
                Target out) {
  const auto multiply = kernels().multiply;
  const Index bottom = std::min(a.rows, top + kCachedRows);
  const Index last = std::min(a.cols, first + kCachedDepth);
  for (Index j = 0; j < b.cols; j += kTileColumns) {
    const Index columns = std::min(kTileColumns, b.cols - j);
    for (Index i = out.lower ? std::max(top, j) : top; i < bottom; i += kTileRows) {
      const Index rows = std::min(kTileRows, bottom - i);
      const Index from = std::max({first, i - a.below, j - b.above});
      const Index to = std::min({last, i + rows + a.above, j + columns + b.below});
      if (to <= from) continue;
      multiply({a.data + i + from * a.column_step, b.data + from * b.row_step + j * b.column_step,
                a.column_step, b.row_step, b.column_step, rows, columns, to - from},
               scale, out.data + i + j * out.stride, out.stride);
    }
  }
}

}  // namespace

void add_product(const Operand& a, const Operand& b, double scale, Eigen::Ref<Matrix> out,
                 Fill fill, const Runtime& runtime) {
  if (a.row_step != 1) {
    using Steps = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;
    const Matrix copy =
        Eigen::Map<const Matrix, 0, Steps>(a.data, a.rows, a.cols, {a.column_step, a.row_step});
    return add_product(Operand(copy).lower(a.above).upper(a.below), b, scale, out, fill, runtime);
  }
  const Target target = {out.data(), out.outerStride(), fill == Fill::kLower};
  const auto add_rows = [&](Index block) {
    for (Index first = 0; first < a.cols; first += kCachedDepth) {
      add_cached(a, b, scale, block * kCachedRows, first, target);
    }
  };
  if (a.rows <= kCachedRows) return add_rows(0);
  const double cost = static_cast<double>(kCachedRows * a.cols * b.cols) / 4.0;
  run_tasks((a.rows + kCachedRows - 1) / kCachedRows, cost, runtime, add_rows);
}

Matrix product(const Operand& a, const Operand& b, const Runtime& runtime) {
  Matrix out = Matrix::Zero(a.rows, b.cols);
  add_product(a, b, 1.0, out, Fill::kAll, runtime);
  return out;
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
