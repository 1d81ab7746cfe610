#include "core/estimate.h"

#include "core/linalg.h"

namespace tallyfit {

bool is_flat(const Optimum& optimum, double threshold) {
  if (!optimum.at.usable()) return true;
  Matrix shifted = optimum.at.information;
  shifted.diagonal() = shifted.diagonal().array() * (1.0 - 1e-13) - threshold;
  return !cholesky(shifted);
}

Estimate make_estimate(const Optimum& optimum, const Matrix& basis, double flat_threshold) {
  const Index k = basis.cols();
  Matrix inverse = optimum.at.usable() ? optimum.at.information : Matrix(Matrix::Zero(k, k));
  Matrix flat(k, 0);
  if (is_flat(optimum, flat_threshold)) {
    const Spectrum s = symmetric_spectrum(inverse);
    const double cut = flat_threshold + 1e-14 * s.values[k - 1];
    const Index kept = (s.values.array() > cut).count();
    flat = s.vectors.leftCols(k - kept);
    const Matrix root =
        s.vectors.rightCols(kept) * s.values.tail(kept).cwiseSqrt().cwiseInverse().asDiagonal();
    inverse = root * root.transpose();
  } else {
    invert_positive(inverse);
  }

  Estimate out = {basis * optimum.theta, basis * inverse * basis.transpose(),
                  basis * flat,          Vector::Zero(basis.rows()),
                  optimum.at.value,      optimum.decrement,
                  optimum.iterations,    optimum.converged};
  mirror_lower(out.covariance);
  for (Index j = 0; j < basis.rows(); ++j) {
    const double length = basis.row(j).norm();
    if (length == 0.0) out.parameters[j] = kNaN;
    if (out.flat.row(j).norm() > 1e-4 * length) out.unbounded[j] = 1.0;
  }
  return out;
}

Estimate make_sparing_estimate(const Optimum& optimum, const Matrix& basis, double flat_threshold) {
  Estimate coarse = make_estimate(optimum, basis, flat_threshold);
  if (coarse.flat.cols() == 0) return coarse;
  // Down to here, the curvature of such a direction is still known.
  constexpr double kLevel = 1e-7;
  Estimate fine = make_estimate(optimum, basis, kLevel);
  for (Index j = 0; j < fine.unbounded.size(); ++j) {
    const bool swamped = fine.covariance(j, j) > 100.0 * coarse.covariance(j, j);
    if (coarse.unbounded[j] > 0.0 && swamped) fine.unbounded[j] = 1.0;
  }
  return fine;
}

}  // namespace tallyfit
