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

// Which of a log mass's third derivatives are asked for: d_eta3; that and d_eta2_tau; or all four.
enum class Thirds { kEta, kOnceInTau, kAll };

// The smallest count at which reached(y) holds, as it does at all above it. The search begins at
// `near`.
template <typename Reached>
double first_count(double near, const Reached& reached) {
  double below = -1.0;
  double above = std::floor(near);
  while (std::isfinite(above) && !reached(above)) {
    below = above;
    above = 2.0 * above + 1.0;
  }
  while (std::isfinite(above) && above - below > std::max(1.0, 1e-15 * above)) {
    const double middle = std::floor(0.5 * (below + above));
    (reached(middle) ? above : below) = middle;
  }
  return above;
}

class Distribution {
 public:
  virtual ~Distribution() = default;

  // These are safe in worker threads. A block's `alpha` has one value, or one for each row.

  // The log density and its derivatives, for |eta| <= kEtaLimit.
  virtual void terms(const Block& y, const Block& eta, const Block& alpha, bool with_tau,
                     Terms& out) const = 0;
  // Its third derivatives. By default, from differences of the second.
  virtual void third_terms(const Block& y, const Block& eta, const Block& alpha, Thirds wanted,
                           ThirdTerms& out) const;
  // Writes the expectations of the second derivatives, and leaves the rest of `out` alone.
  virtual void expect(const Block& eta, const Block& alpha, bool with_tau, Terms& out) const = 0;
  // The same for Fisher scoring, given the terms() in `out`, some of which may then stay.
  virtual void expect_cheaply(const Block& eta, const Block& alpha, Terms& out) const {
    expect(eta, alpha, out.has_tau(), out);
  }
  virtual double log_mass(double y, Law law) const = 0;
  virtual double variance(Law law) const = 0;
  // Roughly the alpha that gives the variance of this negative binomial, as a start.
  virtual double alpha_like(Law negative_binomial) const { return negative_binomial.alpha; }
  // By how much the log mass of y changes when each of `shifts` is added to log(mu). By default,
  // from log_mass().
  virtual Block log_mass_changes(double y, Law law, const Block& shifts) const;

  // The rest are for the main thread. `upper` selects P(Y > y).

  virtual double cdf(double y, Law law, bool upper) const = 0;
  // The smallest count whose cdf reaches p, or whose upper tail falls to it. By default, by
  // bisection.
  virtual double quantile(double p, Law law, bool upper) const;
  // Of many counts. By default, from log_mass().
  virtual Vector log_masses(const VectorView& y, Law law) const {
    return y.unaryExpr([&](double count) { return log_mass(count, law); });
  }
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
