// log f(y) = y log(mu) - mu - log(y!)
#ifndef TALLYFIT_CORE_DIST_POISSON_H
#define TALLYFIT_CORE_DIST_POISSON_H

#include "core/distribution.h"
#include "core/special.h"
// Last, because it defines macros with common names.
#include <Rmath.h>

namespace tallyfit {

class Poisson : public Distribution {
 public:
  static DistributionPtr make(double /*alpha*/) { return std::make_unique<Poisson>(); }

  void terms(const Block& y, const Block& eta, bool with_tau, Terms& out) const override {
    const Block mu = block_exp(eta);
    out.value = y * eta - mu;
    for (Index i = 0; i < y.size(); ++i) {
      out.value[i] = y[i] < kTableCounts ? out.value[i] - kLogFactorials[static_cast<int>(y[i])]
                                         : log_mass(y[i], mu[i]);
    }
    out.d_eta = y - mu;
    out.d_eta2 = -mu;
    if (with_tau) out.d_tau = out.d_tau2 = out.d_eta_tau = Block::Zero(y.size());
  }

  Block information(const Block& mu) const override { return mu; }

  double log_mass(double y, double mu) const override {
    if (y == 0.0) return -mu;
    if (y < kTableCounts || mu < 0.5 * y) return y * std::log(mu) - mu - log_factorial(y);
    return y * log1p_minus((mu - y) / y) - 0.5 * (kLogTwoPi + std::log(y)) -
           stirling_error(y).value;
  }

  MassRatio ratio(double mu) const override { return {mu, 0.0}; }

  double cdf(double y, double mu, bool upper) const override {
    return ppois(y, mu, upper ? 0 : 1, 0);
  }

  double quantile(double p, double mu, bool upper) const override {
    return qpois(p, mu, upper ? 0 : 1, 0);
  }

  double draw(double mu, Random& random) const override { return random.poisson(mu); }
};

}  // namespace tallyfit

#endif
