// Linear algebra on the few effects of one group. There are many groups, so it works in place, on
// column-major q by q arrays of which only the lower triangle is read.
#ifndef TALLYFIT_CORE_SMALL_H
#define TALLYFIT_CORE_SMALL_H

#include <algorithm>
#include <cmath>

#include "core/types.h"

namespace tallyfit {

// Writes the Cholesky factor of a + ridge * I; false if that is not positive definite.
inline bool small_cholesky(const double* a, Index q, double ridge, double* factor) {
  for (Index j = 0; j < q; ++j) {
    for (Index i = j; i < q; ++i) {
      double sum = a[i + j * q] + (i == j ? ridge : 0.0);
      for (Index k = 0; k < j; ++k) sum -= factor[i + k * q] * factor[j + k * q];
      if (i == j && !(sum > 0.0 && sum < kInfinity)) return false;
      factor[i + j * q] = i == j ? std::sqrt(sum) : sum / factor[j + j * q];
    }
  }
  return true;
}

// The same with the least ridge, roughly, that it needs, which is returned. A matrix that is not
// finite gets the identity.
inline double ridged_cholesky(const double* a, Index q, double* factor) {
  if (small_cholesky(a, q, 0.0, factor)) return 0.0;
  double size = 1e-300;
  for (Index j = 0; j < q; ++j) {
    for (Index i = j; i < q; ++i) size = std::max(size, std::abs(a[i + j * q]));
  }
  double ridge = 1e-6 * size;
  for (int tries = 0; tries < 30; ++tries, ridge *= 2.0) {
    // Twice what is needed turns the sign of the worst curvature, and keeps its size.
    if (small_cholesky(a, q, ridge, factor) && small_cholesky(a, q, 2.0 * ridge, factor))
      return 2.0 * ridge;
  }
  for (Index i = 0; i < q * q; ++i) factor[i] = i % (q + 1) == 0 ? 1.0 : 0.0;
  return kInfinity;
}

// x becomes L^-1 x.
inline void small_forward(const double* factor, Index q, double* x) {
  for (Index i = 0; i < q; ++i) {
    for (Index k = 0; k < i; ++k) x[i] -= factor[i + k * q] * x[k];
    x[i] /= factor[i + i * q];
  }
}

// x becomes L'^-1 x.
inline void small_backward(const double* factor, Index q, double* x) {
  for (Index i = q - 1; i >= 0; --i) {
    for (Index k = i + 1; k < q; ++k) x[i] -= factor[k + i * q] * x[k];
    x[i] /= factor[i + i * q];
  }
}

inline void small_solve(const double* factor, Index q, double* x) {
  small_forward(factor, q, x);
  small_backward(factor, q, x);
}

// The determinant of the factor itself.
inline double small_determinant(const double* factor, Index q) {
  double product = 1.0;
  for (Index j = 0; j < q; ++j) product *= factor[j + j * q];
  return product;
}

}  // namespace tallyfit

#endif
