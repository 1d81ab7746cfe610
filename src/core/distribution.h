// Count distributions with mean mu = exp(eta) and a dispersion alpha = exp(tau), larger for more
// spread. Each has its own variance function, and holds no state.
#ifndef TALLYFIT_CORE_DISTRIBUTION_H
#define TALLYFIT_CORE_DISTRIBUTION_H

#include <string>

#include "core/runtime.h"
#include "core/terms.h"

namespace tallyfit {

// One member of a distribution.
struct Law {
  double mu, alpha;
};

class Distribution {
 public:
  virtual ~Distribution() = default;

  // These are safe in worker threads. A block's `alpha` has one value, or one for each row.

  // The log density and its derivatives, for |eta| <= kEtaLimit.
  virtual void terms(const Block& y, const Block& eta, const Block& alpha, bool with_tau,
                     Terms& out) const = 0;
  // Puts expectations in place of the second derivatives in `out`, that in eta and tau included.
  virtual void expect(const Block& eta, const Block& alpha, Terms& out) const = 0;
  virtual double log_mass(double y, Law law) const = 0;
  virtual double variance(Law law) const = 0;
  // By how much the log mass of y changes when each of `shifts` is added to log(mu). By default,
  // from log_mass().
  virtual Block log_mass_changes(double y, Law law, const Block& shifts) const;

  // The rest are for the main thread. `upper` selects P(Y > y).

  virtual double cdf(double y, Law law, bool upper) const = 0;
  // The smallest count whose cdf reaches p, or whose upper tail falls to it. By default, by
  // bisection.
  virtual double quantile(double p, Law law, bool upper) const;
  // Adds weight * P(edges[k] < Y <= edges[k + 1]) to each out[k]. By default, from the cdf.
  virtual void add_masses(const Vector& edges, Law law, double weight, Vector& out) const;
  // By default, by inversion.
  virtual double draw(Law law, Random& random) const {
    return quantile(random.uniform(), law, false);
  }
};

// A distribution together with the rule for its dispersion.
struct Family {
  const Distribution* distribution;
  double alpha;       // NaN when it is to be estimated
  double poisson_at;  // the alpha at which it is the Poisson

  bool estimates_dispersion() const { return std::isnan(alpha); }
  bool is_poisson() const { return alpha == poisson_at; }
  // Whether a maximum can lie at the Poisson and yet at no finite tau, so that it needs a fit of
  // its own.
  bool has_poisson_boundary() const { return estimates_dispersion() && poisson_at == 0.0; }

  Family fixed_at(double value) const { return {distribution, value, poisson_at}; }
  Family poisson() const { return fixed_at(poisson_at); }
  // The dispersion, where theta[at] is tau if there is one to estimate.
  double dispersion(const Vector& theta, Index at) const {
    return estimates_dispersion() ? std::exp(theta[at]) : alpha;
  }
};

Family find_family(const std::string& name);

}  // namespace tallyfit

#endif
