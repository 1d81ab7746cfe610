// Fits an INGARCH model by Newton-Raphson.
#ifndef TALLYFIT_FEEDBACK_INGARCH_FIT_H
#define TALLYFIT_FEEDBACK_INGARCH_FIT_H

#include <vector>

#include "feedback/gaps.h"
#include "feedback/ingarch_likelihood.h"

namespace tallyfit {

// The series has the user's designs. Each of `starts` holds all the parameters and tau, and is
// tried before the automatic ones. The covariance is from the observed information, with whatever
// lies on a boundary held there; a lag's coefficient of 0 is marked as unbounded.
FeedbackFit fit_ingarch(IngarchSeries series, const Family& family,
                        const std::vector<Vector>& starts, const Control& control);

}  // namespace tallyfit

#endif
