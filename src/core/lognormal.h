// A count distribution whose log mean is itself normal.
#ifndef TALLYFIT_CORE_LOGNORMAL_H
#define TALLYFIT_CORE_LOGNORMAL_H

#include "core/distribution.h"

namespace tallyfit {

struct LognormalMixture {
  const Distribution& distribution;
  Law median;
  double sd;
  bool truncated;  // each member, at zero, before they are mixed

  double mass(double y) const;
  // `upper` selects P(Y > y).
  double cdf(double y, bool upper) const;
};

}  // namespace tallyfit

#endif
