// The portable kernels, and the choice between them and the vector ones.
#include "core/kernels.h"

#include <cmath>

#include "core/eigen_core.h"

namespace tallyfit {
namespace {

void portable_exp(const double* x, Size n, double* out) {
  for (Size i = 0; i < n; ++i) {
    out[i] = std::exp(x[i]);
  }
}

void portable_expm1(const double* x, Size n, double* out) {
  for (Size i = 0; i < n; ++i) {
    out[i] = std::expm1(x[i]);
  }
}

void portable_log(const double* x, Size n, double* out) {
  for (Size i = 0; i < n; ++i) {
    out[i] = std::log(x[i]);
  }
}

void portable_log1p(const double* x, Size n, double* out) {
  for (Size i = 0; i < n; ++i) {
    out[i] = std::log1p(x[i]);
  }
}

void portable_combine(Panel a, const double* coefficients, Size n, double* out) {
  for (Size j = 0; j < a.count; ++j) {
    const double* column = a[j];
    const double coefficient = coefficients[j];
    for (Size i = 0; i < n; ++i) {
      out[i] += coefficient * column[i];
    }
  }
}

// Four running sums hide the latency of the additions.
template <typename Term>
double sum_terms(Size n, const Term& term) {
  double s0 = 0.0;
  double s1 = 0.0;
  double s2 = 0.0;
  double s3 = 0.0;
  Size r = 0;
  for (; r + 4 <= n; r += 4) {
    s0 += term(r);
    s1 += term(r + 1);
    s2 += term(r + 2);
    s3 += term(r + 3);
  }
  for (; r < n; ++r) {
    s0 += term(r);
  }
  return (s0 + s1) + (s2 + s3);
}

void portable_cross(Panel a, Panel b, const double* weights, Size n, Target out) {
  for (Size j = 0; j < b.count; ++j) {
    const double* right = b[j];
    for (Size i = out.lower ? j : 0; i < a.count; ++i) {
      const double* left = a[i];
      out.data[i + j * out.stride] +=
          weights == nullptr
              ? sum_terms(n, [&](Size r) { return left[r] * right[r]; })
              : sum_terms(n, [&](Size r) { return left[r] * weights[r] * right[r]; });
    }
  }
}

// Four rows by two columns at a time, which is what any processor's registers hold.
void portable_multiply(const Tile& tile, double scale, double* out, Size stride) {
  const Size rows = tile.rows - tile.rows % 4;
  for (Size j = 0; j < tile.columns; j += 2) {
    const bool pair = j + 1 < tile.columns;
    const double* first = tile.b + j * tile.b_across;
    const double* second = pair ? first + tile.b_across : first;
    for (Size i = 0; i < rows; i += 4) {
      Eigen::Array4d left = Eigen::Array4d::Zero();
      Eigen::Array4d right = left;
      for (Size k = 0; k < tile.depth; ++k) {
        const Eigen::Array4d a(tile.a + i + k * tile.a_step);
        left += a * first[k * tile.b_step];
        right += a * second[k * tile.b_step];
      }
      Eigen::Array4d::Map(out + i + j * stride) += scale * left;
      if (pair) {
        Eigen::Array4d::Map(out + i + (j + 1) * stride) += scale * right;
      }
    }
  }
  // The rows that are left over.
  for (Size j = 0; j < tile.columns; ++j) {
    for (Size i = rows; i < tile.rows; ++i) {
      out[i + j * stride] +=
          scale * sum_terms(tile.depth, [&](Size k) {
            return tile.a[i + k * tile.a_step] * tile.b[k * tile.b_step + j * tile.b_across];
          });
    }
  }
}

const Kernels kPortableKernels = {"portable",     portable_exp,     portable_expm1,
                                  portable_log,   portable_log1p,   portable_combine,
                                  portable_cross, portable_multiply};

const Kernels* active = &kPortableKernels;

}  // namespace

const Kernels& kernels() { return *active; }

void allow_vector_kernels([[maybe_unused]] bool allow) {
#ifdef TALLYFIT_HAS_AVX2
  const bool supported = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  active = allow && supported ? &kAvx2Kernels : &kPortableKernels;
#endif
}

}  // namespace tallyfit
