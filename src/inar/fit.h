// Conditional maximum likelihood for INAR(1).
#ifndef TALLYFIT_INAR_FIT_H
#define TALLYFIT_INAR_FIT_H

#include "core/estimate.h"
#include "core/special.h"
#include "inar/likelihood.h"

namespace tallyfit {

// alpha and lambda are strongly correlated, but logit(alpha) and log(lambda / (1 - alpha)) are
// nearly independent. Searches and proposals work on that scale; the Jacobian is 1.
class StationaryScale {
 public:
  // Its x must have orthonormal columns. A bounded series keeps the natural scale.
  explicit StationaryScale(const InarSeries& series) : level_(series.x.colwise().mean()) {
    if (series.is_bounded()) level_.setZero();
  }

  void to_natural(Vector& theta) const { shift(theta, -1.0); }
  void from_natural(Vector& theta) const { shift(theta, 1.0); }
  // d natural / d stationary
  Matrix jacobian(const Vector& theta) const {
    Matrix out = Matrix::Identity(theta.size(), theta.size());
    out.col(0).segment(1, level_.size()) = -logistic(theta[0]) * level_;
    return out;
  }

 private:
  void shift(Vector& theta, double sign) const {
    theta.segment(1, level_.size()) += sign * softplus(theta[0]) * level_;
  }

  Vector level_;
};

// `start` is on the natural scale. The estimate's first parameter is alpha itself. With
// `independent`, or when the maximum lies there, it is held at 0 and marked unbounded.
Estimate fit_inar(const InarSeries& series, const Family& family, const Vector& start,
                  bool independent, const Control& control);

}  // namespace tallyfit

#endif
