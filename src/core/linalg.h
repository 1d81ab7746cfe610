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
// definite.
bool cholesky(Matrix& a, const Runtime& runtime = {});

Vector cholesky_solve(const Matrix& factor, const Vector& b);
Matrix invert_lower(const Matrix& factor, const Runtime& runtime = {});

// Overwrites a positive definite matrix with its inverse and returns the log determinant of the
// original, or NaN if it is not positive definite.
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
