// The most probable effects given the counts: the maximum in x of the joint log density
//
//   sum of the rows' log-likelihoods - x' Q x / 2
//
// The search is Newton's method, and an old factor of H, even from other parameters, serves for as
// long as its steps do well. Where a factor costs as much as many passes over the rows, further
// passes are spent to make it last: it then preconditions conjugate gradients.
#ifndef TALLYFIT_LAPLACE_MODE_H
#define TALLYFIT_LAPLACE_MODE_H

#include "laplace/factor.h"

namespace tallyfit {

struct ModeStart {
  Vector effects;  // zeros if empty
  // A guess at the predictors with effects, or empty. The counts hold those far steadier than the
  // effects, so after a long move of the parameters a Newton step from them is the better start.
  RowValues predictors;
};

class Mode {
 public:
  // All three are borrowed.
  Mode(const SortedRows& rows, const Prior& prior, Factor& factor, const Runtime& runtime);

  // `theta` begins with the coefficients. The search ends near a Newton decrement of `tolerance`.
  // On false there is no mode to use.
  bool find(const Observation& model, const Vector& theta, const ModeStart& start,
            double tolerance);

  // The rest describe the mode.
  const Observation& model() const { return model_; }
  const Vector& effects() const { return effects_; }
  const LongTerms& terms() const { return terms_; }
  double value() const { return value_; }
  double log_determinant() const { return log_determinant_; }
  // The gradient in x where H was factored, which is one last Newton step short of the mode.
  const Vector& gradient() const { return gradient_; }
  // That step, which value() counts. It is 0 if the effects and the rows' slopes have taken it too.
  const Vector& untaken_step() const { return step_; }
  // The predictors that have effects; and all the predictors of some rows.
  const RowValues& predictors() const { return predictors_; }
  Parts<Block> predictors_at(Index first, Index count) const;
  // The noise in value().
  double rounding() const;

  // Adds to `slopes` how those of the rows change when their predictors change by so much.
  void add_slope_changes(const RowValues& change, RowValues& slopes) const;
  RowValues slope_changes(const RowValues& change) const;

 private:
  void set_fixed_predictors(const Observation& model, const Vector& theta);
  double evaluate_rows(const RowValues& origin, double length);
  void move_to(Vector effects);
  void try_step_from(const RowValues& guess);
  void refactor();
  double first_length(const Vector& direction, double rise) const;
  bool advance(const Vector& direction);
  bool climb(double tolerance);
  void take_last_step();

  const SortedRows& rows_;
  const Prior& prior_;
  Factor& factor_;
  Runtime runtime_;
  Observation model_ = {};

  RowValues fixed_;  // X beta + offset; a dispersion that the rows share has one value
  RowValues predictors_;
  RowValues origin_;  // the predictors where the present step began
  RowValues change_;  // Z times its direction
  LongTerms terms_;
  Vector effects_;
  Vector gradient_;
  Vector step_;  // the factor's solution for it
  double value_ = -kInfinity;
  double log_determinant_ = kNaN;
  double count_information_ = 0.0;  // the sum of |W| in the log means
  bool has_factor_ = false;
  bool factor_is_current_ = false;
};

}  // namespace tallyfit

#endif
