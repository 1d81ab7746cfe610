#include "core/products.h"

#include <array>
#include <cmath>
#include <cstring>

#include "core/kernels.h"

namespace tallyfit {
namespace {

// A tile's rows of `a`, to this depth, stay in the fastest cache while they meet all of `b`.
constexpr Index kCachedDepth = 192;
// The rows of a product that a thread takes at a time.
constexpr Index kTaskRows = 16 * kTileRows;

// Copies `depth` columns of a tile's rows so that they lie kTileRows apart. Rows that are adjacent
// in memory must fill the tile.
void pack_rows(const Operand& a, const double* corner, Index rows, Index depth, double* packed) {
  for (Index k = 0; k < depth; ++k) {
    const double* from = corner + k * a.column_step;
    double* to = packed + k * kTileRows;
    if (a.row_step == 1) {
      std::memcpy(to, from, sizeof(double) * kTileRows);
      continue;
    }
    for (Index r = 0; r < rows; ++r) {
      to[r] = from[r * a.row_step];
    }
  }
}

// The part of a product that is in one tile's rows from i, and comes from the terms from `first`.
void add_strip(const Operand& a, const Operand& b, double scale, Index i, Index first, Target out) {
  // Rows that are already adjacent are copied only to meet more columns than this.
  constexpr Index kColumnsWorthPacking = 64;
  const Index rows = std::min(kTileRows, a.rows - i);
  const Index begin = std::max(first, i - a.below);
  const Index end = std::min({a.cols, first + kCachedDepth, i + rows + a.above});
  const Index columns = out.lower ? std::min(b.cols, i + rows) : b.cols;
  if (end <= begin) return;

  const double* left = a.data + i * a.row_step + begin * a.column_step;
  Index step = a.column_step;
  alignas(32) std::array<double, kTileRows * kCachedDepth> packed;
  if (a.row_step != 1 || (columns > kColumnsWorthPacking && rows == kTileRows)) {
    pack_rows(a, left, rows, end - begin, packed.data());
    left = packed.data();
    step = kTileRows;
  }
  const auto multiply = kernels().multiply;
  for (Index j = 0; j < columns; j += kTileColumns) {
    const Index width = std::min(kTileColumns, columns - j);
    const Index from = std::max(begin, j - b.above);
    const Index to = std::min(end, j + width + b.below);
    if (to <= from) continue;
    const double* right = b.data + from * b.row_step + j * b.column_step;
    const Tile tile = {left + (from - begin) * step,
                       right,
                       step,
                       b.row_step,
                       b.column_step,
                       rows,
                       width,
                       to - from};
    multiply(tile, scale, out.data + i + j * out.stride, out.stride);
  }
}

// Visits the columns of `a` so many at a time, with the index of the first.
template <Index kCount, typename Visit>
void for_column_groups(const Matrix& a, const Visit& visit) {
  std::array<const double*, kCount> columns;
  for (Index j = 0; j < a.cols(); j += kCount) {
    const Index count = std::min(kCount, a.cols() - j);
    for (Index k = 0; k < count; ++k) {
      columns[k] = a.data() + (j + k) * a.rows();
    }
    visit(Panel{columns.data(), count, 0}, j);
  }
}

// The columns that Cholesky's method takes together. The narrow panel was the faster up to 300
// columns, and the wide one at 1,000.
constexpr Index kNarrowPanel = kTileColumns;
constexpr Index kWidePanel = 24;
constexpr Index kMostColumnsForNarrow = 300;

// The left-looking Cholesky method on the square at the top of `a`, carried on through any rows
// below it. Only `band` diagonals below the main one may be other than 0.
bool factor_columns(Eigen::Ref<Matrix>& a, Index band, const Runtime& runtime) {
  constexpr Index kColumnsBetweenPolls = 2 * kWidePanel;
  const Index n = a.cols();
  const Index panel = n <= kMostColumnsForNarrow ? kNarrowPanel : kWidePanel;
  std::array<const double*, kWidePanel> done;
  std::array<double, kWidePanel> multiples;
  for (Index first = 0; first < n; first += panel) {
    const Index width = std::min(panel, n - first);
    if (first > 0) {
      if (first % kColumnsBetweenPolls == 0) {
        runtime.poll();
      }
      const Index height = std::min(band, a.rows() - first);
      const Operand earlier = Operand(a.block(first, 0, height, first)).upper(band - first);
      add_product(earlier, a.block(first, 0, width, first).transpose(), -1.0,
                  a.block(first, first, height, width), Fill::kAll, runtime);
    }
    for (Index j = first; j < first + width; ++j) {
      const Index rows_left = a.rows() - j;
      for (Index k = first; k < j; ++k) {
        multiples[k - first] = -a(j, k);
      }
      if (j > first) {
        kernels().combine({done.data(), j - first, j}, multiples.data(), std::min(band, rows_left),
                          &a(j, j));
      }
      const double pivot = a(j, j);
      if (!(pivot > 0.0) || std::isinf(pivot)) return false;
      a.col(j).segment(j, std::min(band + 1, rows_left)) *= 1.0 / std::sqrt(pivot);
      done[j - first] = &a(0, j);
    }
  }
  return true;
}

}  // namespace

void add_product(const Operand& a, const Operand& b, double scale, Eigen::Ref<Matrix> out,
                 Fill fill, const Runtime& runtime) {
  const Target target = {out.data(), out.outerStride(), fill == Fill::kLower};
  const auto add_rows = [&](Index task) {
    const Index bottom = std::min(a.rows, (task + 1) * kTaskRows);
    for (Index first = 0; first < a.cols; first += kCachedDepth) {
      for (Index i = task * kTaskRows; i < bottom; i += kTileRows) {
        add_strip(a, b, scale, i, first, target);
      }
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

bool cholesky_lower(Eigen::Ref<Matrix> a, const Runtime& runtime) {
  return factor_columns(a, a.rows(), runtime);
}

double eliminate(Matrix& stack, const Runtime& runtime) {
  const Index n = stack.cols();
  stack.bottomRows(n).setIdentity();
  Eigen::Ref<Matrix> whole = stack;
  if (!factor_columns(whole, stack.rows() - n, runtime)) return kNaN;
  // One logarithm serves for a few pivots, whose product is still far from overflow.
  constexpr Index kPivotsTogether = 4;
  double log_root = 0.0;
  for (Index j = 0; j < n; j += kPivotsTogether) {
    log_root += std::log(stack.diagonal().segment(j, std::min(kPivotsTogether, n - j)).prod());
  }
  return 2.0 * log_root;
}

}  // namespace tallyfit
