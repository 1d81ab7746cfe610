// What is known of the effects after a fit, by the normal approximation at their mode. Rows of
// weight 0 add nothing to it, so that is how to ask about new ones.
#ifndef TALLYFIT_GROUPS_POSTERIOR_H
#define TALLYFIT_GROUPS_POSTERIOR_H

#include <vector>

#include "groups/block_factor.h"

namespace tallyfit {

class EffectPosterior {
 public:
  // `coefficients` are for the designs as the data have them, and `variances` are the user's.
  // Throws if there is no mode near the `effects`.
  EffectPosterior(const Observation& model, const GroupedData& data, const Vector& coefficients,
                  Vector variances, const std::vector<Matrix>& effects, const Runtime& runtime);

  // For each term, with a row for each level.
  std::vector<Matrix> standard_deviations() const;
  std::vector<Matrix> draw(Random& random) const;

  // These are for the user's rows from `first` on. The covariance of two of a row's predictors:
  Vector covariance(Part a, Part b, Index first) const;
  // For each part with effects: how their sum in each row moves with each parameter.
  Parts<Matrix> slopes(Index first) const;

 private:
  Parts<Vector> variance_change(Index k) const;
  Vector unsorted(const Vector& values, Index first) const;

  const GroupedData& data_;
  Runtime runtime_;
  Vector variances_;
  Vector theta_;
  GroupPrior prior_;
  BlockFactor factor_;
  Mode mode_;
  SelectedInverse inverse_;
};

}  // namespace tallyfit

#endif
