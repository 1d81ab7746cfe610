// Dense linear algebra. Eigen's decompositions are instantiated here alone, to keep compilation
// short. What can grow to thousands of rows runs on the kernels, in steps that can be interrupted.
#ifndef TALLYFIT_CORE_LINALG_H
#define TALLYFIT_CORE_LINALG_H

#include <vector>

#include "core/runtime.h"
#include "core/types.h"

namespace tallyfit {

std::vector<const double*> column_pointers(const Matrix& a);

// Copies the lower triangle to the upper one.
void mirror_lower(Eigen::Ref<Matrix> a);

// a' b
Matrix crossprod(const Matrix& a, const Matrix& b, const Runtime& runtime = {});

// a becomes a * b, in place, for a square b.
void transform_columns(Matrix& a, const Matrix& b, const Runtime& runtime = {});

// Overwrites a symmetric matrix with its lower Cholesky factor; false if it is not positive
// definite. It is cholesky_lower() of core/products.h, with zeros put above the diagonal.
bool cholesky(Matrix& a, const Runtime& runtime = {});

// The lower factor of a matrix that may be singular. Where a pivot is not above `negligible`, the
// variable is determined by those before it, and its column is 0. Eigen's LDLT would reorder them.
Matrix semidefinite_cholesky(Matrix a, double negligible);

// These three read only the lower triangle of the factor L. The solution of L L' x = b:
Vector cholesky_solve(const Matrix& factor, const Vector& b);
// The inverse of L.
Matrix invert_lower(const Eigen::Ref<const Matrix>& factor, const Runtime& runtime = {});
// Writes the whole inverse of L L' to `out`, which may be the factor's own memory.
void invert_from_cholesky(const Eigen::Ref<const Matrix>& factor, Eigen::Ref<Matrix> out,
                          const Runtime& runtime = {});

// Overwrites a positive definite matrix with its inverse and returns the log determinant of the
// original, or NaN if it is not positive definite.
//
// It squares invert_lower(), which is slower than invert_from_cholesky() but keeps more digits. For
// Gaussian correlations of 300 sites, with nuggets of 1e-8 and 1e-11, its residual was 10 and 70
// times smaller.
double invert_positive(Matrix& a, const Runtime& runtime = {});

// The same for a general square matrix; the result is log |det|.
double invert_general(Matrix& a);

struct Spectrum {
  Vector values;  // ascending
  Matrix vectors;
};
Spectrum symmetric_spectrum(const Matrix& a);

Matrix block_diagonal(const Matrix& a, const Matrix& b);

}  // namespace tallyfit

#endif
