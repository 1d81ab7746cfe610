// Laplace's approximation to a likelihood with normal effects, for any prior and factor:
//
//   joint log density at the mode + log |Q| / 2 - log |H| / 2
//
// Its gradient is exact. Let g be the slope of -log |H| / 2 in the rows' predictors, which is half
// their covariance under H^-1 times their third derivatives, and let r = H^-1 Z' g. Then it is
//
//   q = score + g - W Z r                                 in X beta
//   q x' + score r' - W Z H^-1                            in Z
//   (Q^-1 - H^-1 - x x' - r x' - x r') / 2                in Q
//
// The terms in H^-1 are the factor's to give, and the chain rule to the parameters is the prior's.
#ifndef TALLYFIT_LAPLACE_ENGINE_H
#define TALLYFIT_LAPLACE_ENGINE_H

#include <vector>

#include "laplace/mode.h"

namespace tallyfit {

class LaplaceEngine {
 public:
  // All three are borrowed.
  LaplaceEngine(const SortedRows& rows, Prior& prior, Factor& factor, const Runtime& runtime);

  // The value and the gradient, in the coefficients of each part and then the prior's parameters.
  // The gradient's error is of the order of the root of the mode's `tolerance`.
  Evaluation evaluate(const Observation& model, const Vector& theta, const ModeStart& start,
                      double tolerance);
  // The first step of that alone. On false there is no mode to use.
  bool find_mode(const Observation& model, const Vector& theta, const ModeStart& start,
                 double tolerance);

  // The rest are at the last evaluation.
  const Mode& mode() const { return mode_; }
  const SelectedInverse& inverse() const { return inverse_; }
  // g
  const RowValues& determinant_slopes() const { return determinant_slopes_; }
  // r, which is also how far the mean of the effects is from their mode, to first order.
  const Vector& mean_shift() const { return mean_shift_; }

  // The information in the coefficients, and in those of further columns `variates`, of the
  // Gaussian model that has this mode and this W.
  Matrix average_information(const std::vector<RowValues>& variates) const;

 private:
  void find_determinant_slopes();
  Vector coefficient_slopes(const RowValues& slopes) const;

  const SortedRows& rows_;
  Prior& prior_;
  Factor& factor_;
  Runtime runtime_;
  Mode mode_;
  SelectedInverse inverse_;
  RowValues determinant_slopes_;
  Vector mean_shift_;
  // Z r, and q. They are kept so that a large problem does not allocate them each time.
  RowValues shifted_;
  RowValues adjusted_score_;
};

}  // namespace tallyfit

#endif
