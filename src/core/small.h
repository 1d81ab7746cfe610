// Linear algebra on the few effects of one group. There are many groups, so it works in place, on
// column-major q by q arrays of which only the lower triangle is read.
//
// On such matrices, Eigen 3.3's LLT in place took 5 times as long as small_cholesky() at q = 1,
// 3 times at q = 2 and 1.8 times at q = 5, and cholesky_lower() took about 4 times as long.
#ifndef TALLYFIT_CORE_SMALL_H
#define TALLYFIT_CORE_SMALL_H

#include <algorithm>
#include <cmath>

#include "core/types.h"

namespace tallyfit {

// Writes the Cholesky factor of a + ridge * I; false if that is not positive definite.
inline bool small_cholesky(const double* a, Index q, double ridge, double* factor) {
  for (Index j = 0; j < q; ++j) {
    double pivot = a[j + j * q] + ridge;
    for (Index k = 0; k < j; ++k) {
      pivot -= factor[j + k * q] * factor[j + k * q];
    }
    if (!(pivot > 0.0 && pivot < kInfinity)) return false;
    const double root = std::sqrt(pivot);
    factor[j + j * q] = root;
    for (Index i = j + 1; i < q; ++i) {
      double sum = a[i + j * q];
      for (Index k = 0; k < j; ++k) {
        sum -= factor[i + k * q] * factor[j + k * q];
      }
      factor[i + j * q] = sum / root;
    }
  }
  return true;
}

// The same with the least ridge, roughly, that it needs, which is returned. A matrix that is not
// finite gets the identity.
inline double ridged_cholesky(const double* a, Index q, double* factor) {
  // The first ridge is this fraction of the largest cell. So many doublings take it to hundreds of
  // times that cell, which is past any eigenvalue.
  constexpr double kFirstRidge = 1e-6;
  constexpr int kMostDoublings = 30;
  // So that a matrix of zeros gets a ridge too.
  constexpr double kLeastCell = 1e-300;

  if (small_cholesky(a, q, 0.0, factor)) return 0.0;
  double largest = kLeastCell;
  for (Index j = 0; j < q; ++j) {
    for (Index i = j; i < q; ++i) {
      largest = std::max(largest, std::abs(a[i + j * q]));
    }
  }
  double ridge = kFirstRidge * largest;
  for (int doubling = 0; doubling < kMostDoublings; ++doubling) {
    const bool enough = small_cholesky(a, q, ridge, factor);
    ridge *= 2.0;
    // Twice what is needed turns the sign of the worst curvature, and keeps its size.
    if (enough && small_cholesky(a, q, ridge, factor)) return ridge;
  }
  Matrix::Map(factor, q, q).setIdentity();
  return kInfinity;
}

// x becomes L^-1 x.
inline void small_forward(const double* factor, Index q, double* x) {
  for (Index i = 0; i < q; ++i) {
    for (Index k = 0; k < i; ++k) {
      x[i] -= factor[i + k * q] * x[k];
    }
    x[i] /= factor[i + i * q];
  }
}

// x becomes L'^-1 x.
inline void small_backward(const double* factor, Index q, double* x) {
  for (Index i = q - 1; i >= 0; --i) {
    for (Index k = i + 1; k < q; ++k) {
      x[i] -= factor[k + i * q] * x[k];
    }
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
  for (Index j = 0; j < q; ++j) {
    product *= factor[j + j * q];
  }
  return product;
}

}  // namespace tallyfit

#endif
