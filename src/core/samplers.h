// Samplers for one-dimensional densities known up to a constant.
#ifndef TALLYFIT_CORE_SAMPLERS_H
#define TALLYFIT_CORE_SAMPLERS_H

#include <functional>
#include <vector>

#include "core/runtime.h"

namespace tallyfit {

struct Interval {
  double lower;
  double upper;
};

// A log density and its derivative.
struct Tangent {
  double value;
  double slope;
};

// One exact draw by adaptive rejection sampling (Gilks and Wild 1992). The density must be
// log-concave. The abscissae, at least one, are ascending and inside the support, which may be
// unbounded.
double draw_ars(const std::function<Tangent(double)>& log_density,
                const std::vector<double>& abscissae, Interval support, Random& random);

// One step from `current` by adaptive rejection Metropolis sampling (Gilks, Best and Tan 1995), for
// any density on a bounded support. The abscissae, at least three, are ascending and inside it, and
// must not depend on `current`.
double draw_arms(const std::function<double(double)>& log_density,
                 const std::vector<double>& abscissae, Interval support, double current,
                 Random& random);

}  // namespace tallyfit

#endif
