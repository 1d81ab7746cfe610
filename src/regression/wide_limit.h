// A hurdle's zero part that is a censored negative binomial has P(0) = (1 + alpha mu)^(-1 / alpha).
// As alpha grows with the coefficients in proportion, log P(0) becomes linear in the covariates.
// Where that limit fits best, the way to it is a curved ridge, along which Newton's method crawls.
// In the coefficients divided by alpha it is straight.
#ifndef TALLYFIT_REGRESSION_WIDE_LIMIT_H
#define TALLYFIT_REGRESSION_WIDE_LIMIT_H

#include <optional>

#include "core/estimate.h"
#include "regression/likelihood.h"

namespace tallyfit {

// The estimate at the ridge's end, if the search that `found` this was on it.
std::optional<Estimate> follow_to_wide_limit(const Observation& model, const Sample& sample,
                                             const Solution& found, const Control& control,
                                             double flat_threshold);

}  // namespace tallyfit

#endif
