// The data of a regression, as the user has them.
#ifndef TALLYFIT_CORE_REGRESSION_DATA_H
#define TALLYFIT_CORE_REGRESSION_DATA_H

#include <optional>

#include "core/design.h"
#include "core/parts.h"

namespace tallyfit {

// Null weights are ones and null offsets zeros. A part without columns has an intercept alone,
// which only the dispersion may leave unsaid.
struct RegressionData {
  Index rows;
  const double* y;
  const double* weights;
  Parts<std::optional<Columns>> columns;
  Parts<const double*> offsets;
};

}  // namespace tallyfit

#endif
