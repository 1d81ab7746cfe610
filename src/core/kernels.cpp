// The portable kernels, and the choice between them and the vector ones.
#include "core/kernels.h"

#include <cmath>

namespace tallyfit {
namespace {

void portable_exp(const double* x, Size n, double* out) {
  for (Size i = 0; i < n; ++i) out[i] = std::exp(x[i]);
}

void portable_expm1(const double* x, Size n, double* out) {
  for (Size i = 0; i < n; ++i) out[i] = std::expm1(x[i]);
}

void portable_log(const double* x, Size n, double* out) {
  for (Size i = 0; i < n; ++i) out[i] = std::log(x[i]);
}

void portable_log1p(const double* x, Size n, double* out) {
  for (Size i = 0; i < n; ++i) out[i] = std::log1p(x[i]);
}

void portable_combine(Panel a, const double* coefficients, Size n, double* out) {
  for (Size j = 0; j < a.count; ++j) {
    const double* column = a[j];
    const double coefficient = coefficients[j];
    for (Size i = 0; i < n; ++i) out[i] += coefficient * column[i];
  }
}

// Four running sums hide the latency of the additions.
template <typename Term>
double sum_terms(Size n, const Term& term) {
  double s0 = 0.0, s1 = 0.0, s2 = 0.0, s3 = 0.0;
  Size r = 0;
  for (; r + 4 <= n; r += 4) {
    s0 += term(r);
    s1 += term(r + 1);
    s2 += term(r + 2);
    s3 += term(r + 3);
  }
  for (; r < n; ++r) s0 += term(r);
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

const Kernels kPortableKernels = {"portable",     portable_exp,     portable_expm1, portable_log,
                                  portable_log1p, portable_combine, portable_cross};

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
