// The hottest loops, with an AVX2 version chosen at run time. They take raw pointers because Eigen
// must be compiled for one target only.
#ifndef TALLYFIT_CORE_KERNELS_H
#define TALLYFIT_CORE_KERNELS_H

#include <cstddef>

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)
#define TALLYFIT_HAS_AVX2 1
#endif

namespace tallyfit {

using Size = std::ptrdiff_t;

// `count` columns, each read from row `first` on.
struct Panel {
  const double* const* columns;
  Size count;
  Size first;

  const double* operator[](Size j) const { return columns[j] + first; }
};

// A column-major destination. With `lower`, only its lower triangle is sure to be written.
struct Target {
  double* data;
  Size stride;
  bool lower;
};

constexpr Size kTileRows = 12;
constexpr Size kTileColumns = 4;

// A piece of a matrix product, of at most kTileRows by kTileColumns. Its factors are
// a[i + k * a_step] and b[k * b_step + j * b_across], for k below `depth`.
struct Tile {
  const double* a;
  const double* b;
  Size a_step;
  Size b_step;
  Size b_across;
  Size rows;
  Size columns;
  Size depth;
};

struct Kernels {
  const char* name;
  void (*exp)(const double* x, Size n, double* out);
  void (*expm1)(const double* x, Size n, double* out);
  void (*log)(const double* x, Size n, double* out);
  void (*log1p)(const double* x, Size n, double* out);
  // out += sum_j coefficients[j] * a[j]
  void (*combine)(Panel a, const double* coefficients, Size n, double* out);
  // out(i, j) += sum_r a[i][r] * weights[r] * b[j][r]; null weights are ones.
  void (*cross)(Panel a, Panel b, const double* weights, Size n, Target out);
  // out[i + j * stride] += scale * sum_k a(i, k) * b(k, j)
  void (*multiply)(const Tile& tile, double scale, double* out, Size stride);
};

const Kernels& kernels();

// Main thread only, between computations. Vector instructions are used only where the CPU has them.
void allow_vector_kernels(bool allow);

#ifdef TALLYFIT_HAS_AVX2
extern const Kernels kAvx2Kernels;
#endif

}  // namespace tallyfit

#endif
