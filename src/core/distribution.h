// Count distributions with mean mu = exp(eta) and variance mu + alpha mu^2.
#ifndef TALLYFIT_CORE_DISTRIBUTION_H
#define TALLYFIT_CORE_DISTRIBUTION_H

#include <memory>
#include <string>

#include "core/runtime.h"
#include "core/terms.h"

namespace tallyfit {

// f(y + 1) / f(y) = (base + slope * y) / (y + 1)
struct MassRatio {
  double base, slope;
};

class Distribution {
 public:
  virtual ~Distribution() = default;

  // The log density and its derivatives, for |eta| <= kEtaLimit. Safe in worker threads.
  virtual void terms(const Block& y, const Block& eta, bool with_tau, Terms& out) const = 0;
  // The expected information about eta.
  virtual Block information(const Block& mu) const = 0;
  virtual double log_mass(double y, double mu) const = 0;
  virtual MassRatio ratio(double mu) const = 0;

  // Main thread only. `upper` selects P(Y > y).
  virtual double cdf(double y, double mu, bool upper) const = 0;
  virtual double quantile(double p, double mu, bool upper) const = 0;
  virtual double draw(double mu, Random& random) const = 0;
};

using DistributionPtr = std::unique_ptr<const Distribution>;

// A distribution together with the rule for its dispersion.
struct Family {
  DistributionPtr (*make)(double alpha);
  double alpha;  // NaN when it is to be estimated

  bool estimates_dispersion() const { return std::isnan(alpha); }
  Family fixed_at(double value) const { return {make, value}; }
  // The dispersion under `theta`, whose last element is tau if there is one to estimate.
  double dispersion(const Vector& theta) const {
    return estimates_dispersion() ? std::exp(theta[theta.size() - 1]) : alpha;
  }
};

Family find_family(const std::string& name);

}  // namespace tallyfit

#endif
