// The counts as a panel of sites by times, with their distribution given the log means.
#ifndef TALLYFIT_LATENT_COUNTS_H
#define TALLYFIT_LATENT_COUNTS_H

#include "core/distribution.h"

namespace tallyfit {

// For one count whose eta is normal: the expected score and weight, and the slope of that weight in
// the mean of eta.
struct ExpectedTerms {
  double score, weight, weight_eta;
};

struct Counts {
  Matrix y, seen;  // `seen` is 1 or 0, and y is 0 where it is not seen
  Family family;   // its alpha is NaN if that is estimated

  // From a panel with NaN at the gaps.
  Counts(const Matrix& panel, const Family& family);

  // For the count at this place in the panel.
  ExpectedTerms expected_terms(Index cell, double alpha, double mean, double variance) const;
};

}  // namespace tallyfit

#endif
