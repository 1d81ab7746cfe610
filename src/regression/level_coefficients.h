// The user's coefficients in a regression with a large factor. A level's is its intercept, less
// what the centring took from the other columns.
#ifndef TALLYFIT_REGRESSION_LEVEL_COEFFICIENTS_H
#define TALLYFIT_REGRESSION_LEVEL_COEFFICIENTS_H

#include "core/estimate.h"
#include "regression/levels.h"

namespace tallyfit {

class LevelCoefficients {
 public:
  // All three must outlive it.
  LevelCoefficients(const Observation& model, const LevelProfile& profile,
                    const Parts<LevelPlaces>& places);

  // The working coefficients of the other columns. `u` receives the intercepts.
  Vector to_working(const Vector& values, Matrix& u) const;
  // The profile's last evaluation must have been at the solution.
  Estimate estimate(const Solution& solution, double flat_threshold) const;

 private:
  // The places, among the user's coefficients, of a part's j-th other column and of an intercept.
  Index other_place(Part part, Index j) const;
  Index level_place(Index intercept, Index level) const;
  // Calls visit(place, intercept, level) for the part's intercepts.
  template <typename Visit>
  void for_levels(Part part, const Visit& visit) const;
  // `lengths` are those of the coefficients' directions, in all the working coordinates.
  void add_level_uncertainty(Estimate& out, Vector& lengths) const;
  Vector null_direction(Part part, Index j) const;
  void drop_aliased(Part part, Estimate& out, Vector& lengths) const;

  const Observation& model_;
  const LevelProfile& profile_;
  const Parts<LevelPlaces>& places_;
  Parts<Span> working_;
  Parts<Span> users_;
  Index size_ = 0;
};

}  // namespace tallyfit

#endif
