// Fits one likelihood with random effects: the starts, the boundaries, and the estimate.
#ifndef TALLYFIT_GROUPS_FIT_H
#define TALLYFIT_GROUPS_FIT_H

#include <vector>

#include "groups/climb.h"

namespace tallyfit {

struct GroupedFit {
  Estimate estimate;            // the coefficients, and then the values of variances.h
  std::vector<Matrix> effects;  // their modes, as to_effects() has them
  Vector singular;              // for each term: 1 if its covariance is of less than full rank
  int nodes;  // 1 for Laplace's approximation, which huge counts may get in place of quadrature
  // How far the log-likelihood may be off and, for Laplace's approximation, by how many standard
  // errors the estimate would move without it. NaN where that cannot be checked.
  double error, shift;
  double finite_maximum, supremum;  // as in search.h
};

// `starts` have the working coefficients alone, or Lambda's entries too. `bases` take each part's
// coefficients to the user's.
GroupedFit fit_grouped(const Observation& model, const Climber& climber,
                       const std::vector<Vector>& starts, const Parts<Matrix>& bases);

}  // namespace tallyfit

#endif
