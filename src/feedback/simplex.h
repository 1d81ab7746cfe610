// Coefficients c >= 0 with sum(c) < 1, as a smooth function of a free vector v:
//
//   c[i] = h v[i]^2,   h = sin(|v|)^2 / |v|^2
//
// A coefficient of 0, and a sum of 1, are then ordinary stationary points of any likelihood.
#ifndef TALLYFIT_FEEDBACK_SIMPLEX_H
#define TALLYFIT_FEEDBACK_SIMPLEX_H

#include "core/optimise.h"

namespace tallyfit {

class SimplexMap {
 public:
  explicit SimplexMap(const Vector& v);

  // The v of some coefficients.
  static Vector inverse(const Vector& coefficients);

  // Beyond a half turn the coefficients repeat, so a search need not go there. They are all 0 at
  // the half turn, where a maximum may lie, so differences and steps taken on trust must be free
  // to.
  bool is_within_half_turn() const { return v_.norm() < kPi; }
  Vector values() const { return h_ * v_.cwiseAbs2(); }
  Matrix jacobian() const;
  // Turns the derivatives in the coefficients, which begin at `first`, into those in v.
  void chain_rule(Evaluation& at, Index first) const;

 private:
  void sum_series(double square);
  void use_closed_form(double square);

  Vector v_;
  double h_ = 0.0;
  // The first two derivatives of h in |v|^2.
  double h1_ = 0.0;
  double h2_ = 0.0;
};

}  // namespace tallyfit

#endif
