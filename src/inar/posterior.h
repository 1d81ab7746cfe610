// The posterior of an INAR(1) model, as a density on the likelihood's parameters.
#ifndef TALLYFIT_INAR_POSTERIOR_H
#define TALLYFIT_INAR_POSTERIOR_H

#include "inar/fit.h"

namespace tallyfit {

struct InarPrior {
  // alpha ~ Beta(a, b)
  double a;
  double b;
  // A constant lambda has a gamma prior with these, and a constant beta a beta prior.
  double shape;
  double rate;
  // Otherwise the coefficients are normal.
  Vector mean;
  Matrix precision;
  // The dispersion's prior is a gamma.
  double dispersion_shape;
  double dispersion_rate;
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
