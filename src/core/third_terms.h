// The third derivatives of the observation model, which the gradient of Laplace's approximation
// needs.
#ifndef TALLYFIT_CORE_THIRD_TERMS_H
#define TALLYFIT_CORE_THIRD_TERMS_H

#include "core/observation.h"

namespace tallyfit {

// Writes out(a, b, c) wherever a and b are both `wanted`, and c is any part that the observation
// has. The rest of `out` is not to be read. The predictors are as for row_terms().
void third_terms(const Observation& observation, const Block& y, const Parts<Block>& predictors,
                 Parts<bool> wanted, ThirdTerms& out);

}  // namespace tallyfit

#endif
