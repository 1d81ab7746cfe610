#include "feedback/garma_recursion.h"

namespace tallyfit {

Vector log_thresholded(const Vector& y, double threshold) {
  Vector z =
      y.unaryExpr([threshold](double value) { return value < threshold ? threshold : value; });
  kernels().log(z.data(), z.size(), z.data());
  return z;
}

// The Schur-Cohn test.
bool Lags::is_invertible(const double* theta) const {
  Vector c = Vector::Zero(ma.empty() ? 0 : ma.back());
  for (Index j = 0; j < q(); ++j) {
    c[ma[j] - 1] = theta[j];
  }
  for (Index n = c.size() - 1; n >= 0; --n) {
    if (!(std::abs(c[n]) < 1.0)) return false;
    c.head(n) = ((c.head(n) - c[n] * c.head(n).reverse()) / (1.0 - c[n] * c[n])).eval();
  }
  return true;
}

}  // namespace tallyfit
