// The joint log density of the counts and of all the effects u, at one value of the parameters, and
// its maximum in u.
#ifndef TALLYFIT_GROUPS_JOINT_H
#define TALLYFIT_GROUPS_JOINT_H

#include "groups/curvature.h"

namespace tallyfit {

class Joint {
 public:
  // The data are borrowed.
  Joint(const Observation& observation, const GroupedData& grouped, const Runtime& host);

  // Searches from `start`, or from 0 if that is empty. On false there is no mode to use.
  bool find_mode(const Vector& theta, const Vector& start);

  // A v, for the parts with effects.
  Parts<Vector> spread(const Vector& v) const;
  // A' x, from the parts with effects.
  Vector gather(const Parts<Vector>& x) const;
  // How the rows' slopes change when their predictors do. An empty change is none.
  Parts<Vector> bend(const Parts<Vector>& change) const;
  // The change of the mode, when the predictors change by so much at a fixed u.
  Vector follow(const Parts<Vector>& change) const { return curvature.solve(gather(bend(change))); }
  // Each row's own effect in a column of z.
  Vector by_row(const Vector& v, Index z_column) const;
  // The predictors of some rows at the mode.
  Parts<Block> predictors_at(Index first, Index count) const;

  // The sum of the rows' curvatures in their log means, which sets the size of rounding errors.
  double count_information() const;

  Observation model;
  const GroupedData& data;
  Runtime runtime;
  // These all describe the mode.
  EffectCurvature curvature;
  Matrix loadings;
  LongTerms terms;
  Vector u, gradient;  // that in u, which is all but 0
  double value = -kInfinity, log_determinant = kNaN;

 private:
  void set_parameters(const Vector& theta);
  void find_group_modes(const Vector& theta);
  double evaluate(const Vector& point);
  bool advance(Vector step, double decrement, double noise);

  Parts<Vector> fixed_, predictors_;
  bool factored_ = false;
};

}  // namespace tallyfit

#endif
