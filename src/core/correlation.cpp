#include "core/correlation.h"

#include <stdexcept>

#include "core/kernels.h"

namespace tallyfit {

Correlation Correlation::find(const std::string& name) {
  Correlation out;
  if (name == "exponential") out.polynomial_ = Vector::Ones(1);
  if (name == "matern32") out.polynomial_ = Vector::Ones(2);
  if (name == "matern52") out.polynomial_ = append(Vector::Ones(2), 1.0 / 3.0);
  if (out.polynomial_.size() == 0) throw std::invalid_argument("unknown correlation: " + name);
  return out;
}

Correlation Correlation::derivative() const {
  Correlation out;
  out.polynomial_ = append(Vector::Zero(1), -polynomial_);
  for (Index k = 0; k < polynomial_.size(); ++k) {
    out.polynomial_[k] += static_cast<double>(k) * polynomial_[k];
  }
  return out;
}

Matrix Correlation::at(const Matrix& distances, double theta) const {
  // This keeps far pairs out of the slow subnormal range.
  constexpr double kFarthest = 200.0;
  const Eigen::ArrayXXd x = (theta * distances.array()).min(kFarthest);
  Matrix out = -x;
  kernels().exp(out.data(), out.size(), out.data());
  if (polynomial_.size() == 1) return out;
  Eigen::ArrayXXd factor = Eigen::ArrayXXd::Zero(x.rows(), x.cols());
  for (Index k = polynomial_.size() - 1; k >= 0; --k) {
    factor = factor * x + polynomial_[k];
  }
  return out.array() * factor;
}

}  // namespace tallyfit
