// Jeffreys's penalty: half the log determinant of the information I of the count and zero parts'
// coefficients. With W a row's information in its predictors and H = X I^-1 X' its leverages, the
// gradient is the sum of tr(H dW) / 2 over the rows.
//
// A zero-inflated row's expected information grows with its count mean for ever, and a zero that is
// put down to the zero part does nothing to hold that mean back. So the mean of a zero is capped in
// the penalty, and where that binds, or must, the information is that of the complete data: a count
// regression weighted by the chance that the row is no structural zero, and a binary one.
#ifndef TALLYFIT_REGRESSION_PENALTY_H
#define TALLYFIT_REGRESSION_PENALTY_H

#include "regression/likelihood.h"

namespace tallyfit {

// In the user's coordinates, so that it does not depend on the working ones.
Evaluation jeffreys_penalty(const Observation& model, const Sample& sample, const Vector& theta,
                            Curvature curvature, const Runtime& runtime);

// The penalty's Hessian costs rows * parameters^3, and is left out of a large problem.
bool has_exact_curvature(const Observation& model, const Sample& sample);

// Whether the positive counts determine every coefficient of the count part.
bool positives_suffice(const Sample& sample, const Runtime& runtime);

bool reaches_cap(const Observation& model, const Sample& sample, const Vector& theta);

}  // namespace tallyfit

#endif
