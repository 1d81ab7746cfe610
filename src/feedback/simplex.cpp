#include "feedback/simplex.h"

#include <cmath>

namespace tallyfit {
namespace {

// Keeps a mean above 0 after any run of zeros.
constexpr double kLargestSum = 1.0 - 1e-8;
// Up to a half turn, later terms of the series for h are below its rounding.
constexpr int kSeriesTerms = 24;

}  // namespace

SimplexMap::SimplexMap(const Vector& v) : v_(v) {
  if (is_within_half_turn()) {
    sum_series(v.squaredNorm());
  } else {
    use_closed_form(v.squaredNorm());
  }
}

void SimplexMap::use_closed_form(double square) {
  const double length = std::sqrt(square);
  // The sum of the coefficients, and its derivatives in the square.
  const double sum = kLargestSum * std::pow(std::sin(length), 2);
  const double sum1 = kLargestSum * std::sin(2.0 * length) / (2.0 * length);
  const double sum2 = (kLargestSum * std::cos(2.0 * length) - sum1) / (2.0 * square);
  h_ = sum / square;
  h1_ = (sum1 - h_) / square;
  h2_ = (sum2 - 2.0 * h1_) / square;
}

// The power series has no 0 / 0 at the origin.
void SimplexMap::sum_series(double square) {
  double coefficient = kLargestSum;
  // The powers k, k - 1 and k - 2 of the square.
  double power = 1.0;
  double power1 = 0.0;
  double power2 = 0.0;
  for (int k = 0; k < kSeriesTerms; ++k) {
    h_ += coefficient * power;
    h1_ += coefficient * k * power1;
    h2_ += coefficient * k * (k - 1) * power2;
    coefficient *= -4.0 / ((2 * k + 3) * (2 * k + 4));
    power2 = power1;
    power1 = power;
    power *= square;
  }
}

Vector SimplexMap::inverse(const Vector& coefficients) {
  const double sum = coefficients.sum();
  if (sum == 0.0) return coefficients;
  const double length = std::asin(std::sqrt(std::min(sum / kLargestSum, 1.0)));
  return length * (coefficients / sum).cwiseSqrt();
}

Matrix SimplexMap::jacobian() const {
  Matrix out = 2.0 * h1_ * v_.cwiseAbs2() * v_.transpose();
  out.diagonal() += 2.0 * h_ * v_;
  return out;
}

void SimplexMap::chain_rule(Evaluation& at, Index first) const {
  const Index n = v_.size();
  const Vector slope = at.gradient.segment(first, n);
  // The coefficients' second derivatives, summed against the slopes, are the symmetric part of
  // `second`.
  const Vector weighted = slope.cwiseProduct(v_);
  const double total = weighted.dot(v_);
  Matrix second = (8.0 * h1_ * weighted + 4.0 * h2_ * total * v_) * v_.transpose();
  second.diagonal().array() += 2.0 * h_ * slope.array() + 2.0 * h1_ * total;
  // The Jacobian is diag(own) + squares v', so no product of matrices is needed.
  const Vector own = 2.0 * h_ * v_;
  const Vector squares = 2.0 * h1_ * v_.cwiseAbs2();
  at.gradient.segment(first, n) = own.cwiseProduct(slope) + squares.dot(slope) * v_;
  for (int side = 0; side < 2; ++side) {
    auto columns = at.information.middleCols(first, n);
    const Vector mixed = columns * squares;
    for (Index j = 0; j < n; ++j) {
      columns.col(j) = own[j] * columns.col(j) + v_[j] * mixed;
    }
    at.information.transposeInPlace();
  }
  at.information.block(first, first, n, n) -= 0.5 * (second + second.transpose());
}

}  // namespace tallyfit
