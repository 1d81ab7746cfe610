// One sweep through the full conditionals.
//
// Each transition is a polynomial with real roots, so the likelihood is log-concave in alpha and in
// lambda (or beta) separately. ARS is used where that and the prior make the conditional
// log-concave, and ARMS, on the unconstrained scale, everywhere else.
#ifndef TALLYFIT_INAR_GIBBS_H
#define TALLYFIT_INAR_GIBBS_H

#include <vector>

#include "core/samplers.h"
#include "inar/posterior.h"

namespace tallyfit {

class GibbsSweep {
 public:
  GibbsSweep(InarPosterior& posterior, bool force_arms);

  void operator()(Vector& theta, Random& random);
  bool uses_ars(Index j) const { return (j == 0 && ars_alpha_) || (j == 1 && ars_lambda_); }

 private:
  double conditional_centre(const Vector& theta, Index j) const;
  double by_ars(Vector theta, Index j, double centre, double spread, Random& random);
  double by_arms(Vector theta, Index j, double centre, double spread, Random& random);

  InarPosterior& posterior_;
  bool ars_alpha_;
  bool ars_lambda_;
  // The normal approximation, on the natural scale.
  Vector mode_;
  Vector marginal_sd_;
  Matrix precision_;
  // The rates at which the prior's lower and upper tails fall.
  Vector lower_rate_;
  Vector upper_rate_;
};

}  // namespace tallyfit

#endif
