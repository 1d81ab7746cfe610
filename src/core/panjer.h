// Distributions whose successive masses have the ratio
//
//   f(y + 1) / f(y) = (base + slope * y) / (y + 1)
//
// They can be thinned and added, which INAR needs. Their sums over small counts are a short walk up
// from 0, which is far cheaper than an incomplete beta or gamma function.
#ifndef TALLYFIT_CORE_PANJER_H
#define TALLYFIT_CORE_PANJER_H

#include "core/distribution.h"

namespace tallyfit {

struct MassRatio {
  double base, slope;

  double after(double y) const { return (base + slope * y) / (y + 1.0); }
};

class PanjerDistribution : public Distribution {
 public:
  virtual MassRatio ratio(Law law) const = 0;

  double cdf(double y, Law law, bool upper) const final;
  double quantile(double p, Law law, bool upper) const final;
  void add_masses(const Vector& edges, Law law, double weight, Vector& out) const final;

 protected:
  // For where the walk would be long, or would lose digits.
  virtual double far_cdf(double y, Law law, bool upper) const = 0;
  virtual double far_quantile(double p, Law law, bool upper) const {
    return Distribution::quantile(p, law, upper);
  }
};

}  // namespace tallyfit

#endif
