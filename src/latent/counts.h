// The counts as a panel of sites by times, with their log-likelihood given the log means. It is the
// negative binomial's, which at a dispersion of 0 is the Poisson's.
#ifndef TALLYFIT_LATENT_COUNTS_H
#define TALLYFIT_LATENT_COUNTS_H

#include "core/distribution.h"

namespace tallyfit {

// Each is a panel, with 0 at the gaps.
struct CountTerms {
  double value = -kInfinity;
  Matrix score, weight;  // the slope in eta, and minus the curvature
};

// What the gradient needs besides, with tau = log(dispersion).
struct HigherTerms {
  double d_tau = 0.0;
  Matrix score_tau, weight_eta, weight_tau;
};

// For one count whose eta is normal: the expected score and weight, and the slope of that weight in
// the mean of eta.
struct ExpectedTerms {
  double score, weight, weight_eta;
};

ExpectedTerms expected_terms(double y, double alpha, double mean, double variance);

struct Counts {
  Matrix y, seen;  // `seen` is 1 or 0, and y is 0 where it is not seen
  const Distribution& distribution;

  // From a panel with NaN at the gaps.
  explicit Counts(const Matrix& panel);

  CountTerms terms(const Matrix& eta, double alpha, const Runtime& runtime) const;
  HigherTerms higher_terms(const Matrix& eta, double alpha) const;
};

}  // namespace tallyfit

#endif
