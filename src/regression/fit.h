// Fits one regression: a count or zero-inflated model, or one part of a hurdle model.
#ifndef TALLYFIT_REGRESSION_FIT_H
#define TALLYFIT_REGRESSION_FIT_H

#include <string>

#include "core/estimate.h"
#include "core/regression_data.h"
#include "regression/likelihood.h"

namespace tallyfit {

// Keeps the positive rows alone for kTruncated.
Sample make_sample(Zeros zeros, const RegressionData& data, const Runtime& runtime);

// For a model that adds to this one: the best maximum, in working coordinates. A dispersion on its
// boundary is put just inside.
Optimum best_maximum(const Observation& model, const Sample& sample, const Control& control);

struct RegressionFit {
  Estimate estimate;
  // The largest log-likelihood seen with estimates running off to infinity, if that is above the
  // finite maximum returned; otherwise NaN.
  double supremum;
  // With a penalty: the value that was maximised, and the information that it rests on.
  double penalised = kNaN;
  Penalty penalty = Penalty::kNone;
  // If the estimate is at infinity, the highest finite maximum seen below it; otherwise NaN.
  double finite_maximum = kNaN;
};

// `start` is in the user's coordinates, or empty.
RegressionFit fit_regression(const Observation& model, const Sample& sample,
                             const std::string& method, const Vector& start,
                             const Control& control);

// The same, with whichever penalty gives a finite maximum: that of the expected information if it
// does. The sample's own is not read.
RegressionFit fit_with_either_penalty(const Observation& model, Sample sample,
                                      const std::string& method, const Vector& start,
                                      const Control& control);

}  // namespace tallyfit

#endif
