// The prior of the effects for groups. They are standard normal, and a row's predictors gain its
// loadings z Lambda times those of its levels. The parameters are the entries of Lambda.
#ifndef TALLYFIT_GROUPS_PRIOR_H
#define TALLYFIT_GROUPS_PRIOR_H

#include "groups/data.h"
#include "laplace/mode.h"

namespace tallyfit {

// The log determinant moves with the effects, and not with their square, so the mode must be very
// close.
constexpr double kGroupModeTolerance = 1e-14;

class GroupPrior : public Prior {
 public:
  // The data are borrowed.
  GroupPrior(const GroupedData& data, const Runtime& runtime);

  Index size() const override { return data_.effects(); }
  Index parameters() const override { return data_.variances(); }
  bool has_effects(Part part) const override { return data_.has_effects(part); }
  bool set_parameters(const Vector& values) override;

  void to_predictors(const Vector& x, const Runtime& runtime, RowValues& out) const override;
  Vector from_predictors(const RowValues& values) const override;
  Vector map_slopes(const RowValues& values, const Vector& x) const override;
  RowValues variate(Index parameter, const Vector& x) const override;

  SparsePattern pattern() const override;
  SparseCells cells() const override;
  Vector parameter_slopes(const SparseCells& slopes) const override;

  const GroupedData& data() const { return data_; }
  // With a row for each of the data's, and a column for each of z.
  const Matrix& loadings() const { return loadings_; }
  // A function's slopes in the parameters, from its slopes in the loadings.
  Vector slopes_from_loadings(const Matrix& slopes) const;

  // Where to begin the search for the mode at `theta`, given the `effects` or none.
  ModeStart mode_start(const Observation& model, const Vector& theta, const Vector& effects) const;

 private:
  const GroupedData& data_;
  Runtime runtime_;
  Matrix loadings_;
};

}  // namespace tallyfit

#endif
