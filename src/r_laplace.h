// What the r_*.cpp files that use the Laplace engine share.
#ifndef TALLYFIT_R_LAPLACE_H
#define TALLYFIT_R_LAPLACE_H

#include "laplace/sparse_factor.h"
// Last, as it brings in R's headers.
#include "r_bridge.h"

namespace tallyfit {

// From the field `factor` of the settings, which is absent, "structured" or "sparse".
inline FactorChoice as_factor_choice(SEXP settings) {
  if (field(settings, "factor") == R_NilValue) return FactorChoice::kCheapest;
  return text(settings, "factor") == "sparse" ? FactorChoice::kSparse : FactorChoice::kStructured;
}

}  // namespace tallyfit

#endif
