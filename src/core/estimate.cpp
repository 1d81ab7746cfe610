#include "core/estimate.h"

#include <algorithm>
#include <utility>

#include "core/linalg.h"
#include "core/rounding.h"

namespace tallyfit {
namespace {

// The rounding of a Cholesky pivot, relative to its diagonal element, with room to spare.
constexpr double kPivotRounding = 1e-13;
// However loose the tolerance or many the rows, more information than this is never taken for none.
constexpr double kLargestFlatInformation = 1e-3;
// Down to here, the curvature of a nearly flat direction is still known.
constexpr double kLeastKnownInformation = 1e-7;
// A parameter belongs to a nearly flat direction if that multiplies its standard error by over 10.
constexpr double kSwampedVariance = 100.0;

SplitInformation split_spectrum(const Spectrum& spectrum, double threshold) {
  const Index size = spectrum.values.size();
  const Index kept = (spectrum.values.array() > threshold).count();
  const Matrix root = spectrum.vectors.rightCols(kept) *
                      spectrum.values.tail(kept).cwiseSqrt().cwiseInverse().asDiagonal();
  return {root * root.transpose(), spectrum.vectors.leftCols(size - kept)};
}

// The covariance of the working coordinates, and their flat directions.
SplitInformation working_covariance(const Optimum& optimum, Index size, double flat_threshold) {
  Matrix information = optimum.at.usable() ? optimum.at.information : Matrix::Zero(size, size);
  if (!is_flat(optimum, flat_threshold)) {
    invert_positive(information);
    return {std::move(information), Matrix(size, 0)};
  }
  const Spectrum spectrum = symmetric_spectrum(information);
  const double largest = spectrum.values[size - 1];
  return split_spectrum(spectrum, flat_threshold + kEigenvalueRounding * largest);
}

}  // namespace

double flat_threshold(const Control& control, Index rows) {
  const double left_by_divergence = control.tolerance * static_cast<double>(rows);
  return std::clamp(10.0 * left_by_divergence, kFlatInformation, kLargestFlatInformation);
}

bool is_flat(const Optimum& optimum, double threshold) {
  if (!optimum.at.usable()) return true;
  Matrix shifted = optimum.at.information;
  shifted.diagonal() = shifted.diagonal().array() * (1.0 - kPivotRounding) - threshold;
  return !cholesky(shifted);
}

SplitInformation split_information(const Matrix& information, double threshold) {
  if (information.rows() == 1) return split_spectrum({information, Matrix::Ones(1, 1)}, threshold);
  return split_spectrum(symmetric_spectrum(information), threshold);
}

Estimate make_estimate(const Optimum& optimum, const Matrix& basis, double flat_threshold) {
  const SplitInformation working = working_covariance(optimum, basis.cols(), flat_threshold);
  Estimate out;
  out.parameters = basis * optimum.theta;
  out.covariance = basis * working.inverse * basis.transpose();
  mirror_lower(out.covariance);
  out.flat = basis * working.flat;
  out.unbounded = Vector::Zero(basis.rows());
  out.loglik = optimum.at.value;
  out.decrement = optimum.decrement;
  out.iterations = optimum.iterations;
  out.converged = optimum.converged;
  for (Index j = 0; j < basis.rows(); ++j) {
    const double length = basis.row(j).norm();
    if (length == 0.0) out.parameters[j] = kNaN;
    if (out.flat.row(j).norm() > kLeastFlatPart * length) out.unbounded[j] = 1.0;
  }
  return out;
}

Estimate make_sparing_estimate(const Optimum& optimum, const Matrix& basis, double flat_threshold) {
  Estimate coarse = make_estimate(optimum, basis, flat_threshold);
  if (coarse.flat.cols() == 0) return coarse;
  Estimate fine = make_estimate(optimum, basis, kLeastKnownInformation);
  for (Index j = 0; j < fine.unbounded.size(); ++j) {
    const bool swamped = fine.covariance(j, j) > kSwampedVariance * coarse.covariance(j, j);
    if (coarse.unbounded[j] > 0.0 && swamped) fine.unbounded[j] = 1.0;
  }
  return fine;
}

}  // namespace tallyfit
