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
  Index rows;
  Index cols;
  Index row_step;
  Index column_step;
  // How many diagonals on each side of the main one may be other than 0.
  Index below;
  Index above;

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

// Overwrites the lower triangle of a symmetric matrix with its Cholesky factor, and leaves the rest
// undefined. False unless it is positive definite.
//
// It is kept beside Eigen's LLT because it can be interrupted, and runs on the kernels. With AVX2,
// Eigen 3.3 took 3.0 times as long at 100 rows, 2.7 times at 300 and 2.1 times at 1,000. The two
// are level at about 30 rows; on the portable kernels Eigen is the faster past a few hundred.
bool cholesky_lower(Eigen::Ref<Matrix> a, const Runtime& runtime = {});

// `stack` has three blocks, one above another: the lower triangle of A = L L', any F, and room for
// a square. The last two become F L^-T and L^-T. Returns log |A|, or NaN unless A is positive
// definite.
double eliminate(Matrix& stack, const Runtime& runtime = {});

}  // namespace tallyfit

#endif
