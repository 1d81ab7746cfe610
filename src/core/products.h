// Products and factors of dense blocks, on the kernels, for work that repeats them many times. They
// skip the zeros of a triangular factor.
#ifndef TALLYFIT_CORE_PRODUCTS_H
#define TALLYFIT_CORE_PRODUCTS_H

#include "core/runtime.h"
#include "core/types.h"

namespace tallyfit {

// A view of a matrix, a block or a transpose.
struct Operand {
  const double* data;
  Index rows, cols, row_step, column_step;
  Index below, above;  // how many diagonals on each side of the main one may be other than 0

  template <typename Derived>
  Operand(const Eigen::MatrixBase<Derived>& x)
      : data(x.derived().data()),
        rows(x.rows()),
        cols(x.cols()),
        row_step(x.derived().rowStride()),
        column_step(x.derived().colStride()),
        below(rows),
        above(cols) {}

  // The same, known to be 0 past so many diagonals above the main one, or below it.
  Operand lower(Index diagonals = 0) const {
    Operand out = *this;
    out.above = diagonals;
    return out;
  }
  Operand upper(Index diagonals = 0) const {
    Operand out = *this;
    out.below = diagonals;
    return out;
  }
};

// Of a symmetric result, only the lower triangle is sure to be written.
enum class Fill { kAll, kLower };

// out += scale * a * b. It is fastest if `a` is not a transpose.
void add_product(const Operand& a, const Operand& b, double scale, Eigen::Ref<Matrix> out,
                 Fill fill = Fill::kAll, const Runtime& runtime = {});

Matrix product(const Operand& a, const Operand& b, const Runtime& runtime = {});

// out += a * x, and out += a' * x. For a single column they read `a` in the order of its memory,
// which is the fastest way to bring it back into the cache.
void add_times(const Matrix& a, const Eigen::Ref<const Matrix>& x, Eigen::Ref<Matrix> out);
void add_transposed_times(const Matrix& a, const Matrix& x, Eigen::Ref<Matrix> out);

// `stack` has three blocks, one above another: the lower triangle of A = L L', any F, and room for
// a square. The last two become F L^-T and L^-T. Returns log |A|, or NaN unless A is positive
// definite.
double eliminate(Matrix& stack, const Runtime& runtime = {});

}  // namespace tallyfit

#endif
