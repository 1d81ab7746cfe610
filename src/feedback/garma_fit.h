// Fits a GARMA model by Fisher scoring (IRLS), finished by Newton-Raphson.
#ifndef TALLYFIT_FEEDBACK_GARMA_FIT_H
#define TALLYFIT_FEEDBACK_GARMA_FIT_H

#include <vector>

#include "feedback/gaps.h"
#include "feedback/garma_likelihood.h"

namespace tallyfit {

// `series.x` is the user's design. Each of `starts` holds beta, phi, theta and tau, and is tried
// before the automatic ones. The covariance is from the expected information or, with gaps, the
// observed.
FeedbackFit fit_garma(GarmaSeries series, const Family& family, const std::vector<Vector>& starts,
                      const Control& control);

}  // namespace tallyfit

#endif
