// Fits one regression: a count or zero-inflated model, or one part of a hurdle model.
#ifndef TALLYFIT_REGRESSION_FIT_H
#define TALLYFIT_REGRESSION_FIT_H

#include <string>

#include "core/estimate.h"
#include "regression/likelihood.h"

namespace tallyfit {

// The data as the user has them. Null weights are ones and null offsets zeros; z is for kInflated.
struct RegressionData {
  const double* y;
  const double* weights;
  Columns x, z;
  const double* x_offset;
  const double* z_offset;
};

// Keeps the positive rows alone for kTruncated.
Sample make_sample(Kind kind, const RegressionData& data, const Runtime& runtime);

// Maps the user's parameters (x, z, then tau if present) to working coordinates.
Matrix working_transform(const Model& model, const Sample& sample);

struct RegressionFit {
  Estimate estimate;
  // The largest log-likelihood seen with estimates running off to infinity, if that is above the
  // finite maximum returned; otherwise NaN.
  double supremum;
};

// `start` is in the user's coordinates, or empty.
RegressionFit fit_regression(const Model& model, const Sample& sample, const std::string& method,
                             const Vector& start, const Control& control);

}  // namespace tallyfit

#endif
