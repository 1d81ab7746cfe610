// Shares c >= 0 with sum(c) < 1, as a smooth function of a free vector v:
//
//   c[i] = v[i]^2 sin(|v|)^2 / |v|^2
//
// A share of 0, and a sum of 1, are then ordinary stationary points of any likelihood.
#ifndef TALLYFIT_FEEDBACK_SHARES_H
#define TALLYFIT_FEEDBACK_SHARES_H

#include "core/optimise.h"

namespace tallyfit {

class Shares {
 public:
  explicit Shares(const Vector& v);

  // The v of some shares.
  static Vector free(const Vector& shares);

  // Beyond a half turn the shares repeat, and are not computed.
  bool is_valid() const { return v_.norm() < kPi; }
  Vector values() const { return h_ * v_.cwiseAbs2(); }
  Matrix jacobian() const;
  // Turns the derivatives in the shares, which begin at `first`, into those in v.
  void pull_back(Evaluation& at, Index first) const;

 private:
  Vector v_;
  // sin(|v|)^2 / |v|^2, and its derivatives in |v|^2.
  double h_ = 0.0, h1_ = 0.0, h2_ = 0.0;
};

}  // namespace tallyfit

#endif
