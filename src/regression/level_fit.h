// Fits a regression with a large factor, and gives the coefficients that its columns would have.
#ifndef TALLYFIT_REGRESSION_LEVEL_FIT_H
#define TALLYFIT_REGRESSION_LEVEL_FIT_H

#include "core/estimate.h"
#include "regression/levels.h"

namespace tallyfit {

// `data` has the other columns alone. `start` is in the user's coordinates, or empty.
Estimate fit_with_levels(const Observation& model, const RegressionData& data,
                         const Grouping& grouping, const Parts<LevelPlaces>& places,
                         const Vector& start, const Control& control);

}  // namespace tallyfit

#endif
