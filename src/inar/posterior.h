// The posterior of an INAR(1) model, as a density on the likelihood's parameters.
#ifndef TALLYFIT_INAR_POSTERIOR_H
#define TALLYFIT_INAR_POSTERIOR_H

#include "inar/fit.h"

namespace tallyfit {

struct InarPrior {
  double a, b;                               // alpha ~ Beta(a, b)
  double shape, rate;                        // a constant lambda ~ Gamma of these, or beta ~ Beta
  Vector mean;                               // otherwise its coefficients are normal
  Matrix precision;                          //
  double dispersion_shape, dispersion_rate;  // Gamma
};

class InarPosterior {
 public:
  // Finds the mode, from `start` on the natural scale.
  InarPosterior(InarLikelihood& likelihood, const InarPrior& prior, const Vector& start,
                const Runtime& runtime);

  double log_density(const Vector& theta);
  // The unnormalised prior of logit(alpha).
  double log_prior_logit(double logit) const {
    return prior_.a * logit - (prior_.a + prior_.b) * softplus(logit);
  }

  InarLikelihood& likelihood() { return likelihood_; }
  const InarPrior& prior() const { return prior_; }
  const StationaryScale& scale() const { return scale_; }
  // The normal approximation at the mode, on the stationary scale.
  const Vector& mode() const { return mode_; }
  const Matrix& covariance() const { return covariance_; }

 private:
  InarLikelihood& likelihood_;
  const InarPrior& prior_;
  StationaryScale scale_;
  Vector mode_;
  Matrix covariance_;
};

}  // namespace tallyfit

#endif
