// log f(y) = y log(mu) - mu - log(y!)
#ifndef TALLYFIT_CORE_DIST_POISSON_H
#define TALLYFIT_CORE_DIST_POISSON_H

#include "core/panjer.h"
#include "core/special.h"
// Last, because it defines macros with common names.
#include <Rmath.h>

namespace tallyfit {

// Above this, the terms of a change in the log mass cancel too many of their digits.
constexpr double kLargeCount = 1e4;

class Poisson final : public PanjerDistribution {
 public:
  void terms(const Block& y, const Block& eta, const Block& /*alpha*/, bool with_tau,
             Terms& out) const override {
    const Index size = y.size();
    out.value.resize(size);
    out.d_eta2.resize(size);
    double* mu = out.d_eta2.data();
    kernels().exp(eta.data(), size, mu);
    if (y.maxCoeff() < kTableCounts) {
      for (Index i = 0; i < size; ++i) out.value[i] = kLogFactorials[static_cast<int>(y[i])];
      out.value = y * eta - out.d_eta2 - out.value;
    } else {
      for (Index i = 0; i < size; ++i) {
        out.value[i] = y[i] < kTableCounts
                           ? y[i] * eta[i] - mu[i] - kLogFactorials[static_cast<int>(y[i])]
                           : log_mass(y[i], {mu[i], 0.0});
      }
    }
    out.d_eta = y - out.d_eta2;
    out.d_eta2 = -out.d_eta2;
    if (with_tau) out.d_tau = out.d_tau2 = out.d_eta_tau = Block::Zero(y.size());
  }

  void third_terms(const Block& /*y*/, const Block& eta, const Block& /*alpha*/, Thirds wanted,
                   ThirdTerms& out) const override {
    out.d_eta3 = -block_exp(eta);
    if (wanted == Thirds::kEta) return;
    out.d_eta2_tau.setZero(eta.size());
    out.d_eta_tau2.setZero(eta.size());
    out.d_tau3.setZero(eta.size());
  }

  void expect(const Block& eta, const Block& /*alpha*/, bool with_tau, Terms& out) const override {
    out.d_eta2 = -block_exp(eta);
    if (with_tau) out.d_tau2 = out.d_eta_tau = Block::Zero(eta.size());
  }

  // The second derivatives do not depend on y.
  void expect_cheaply(const Block& /*eta*/, const Block& /*alpha*/, Terms& /*out*/) const override {
  }

  double log_mass(double y, Law law) const override {
    const double mu = law.mu;
    if (y == 0.0) return -mu;
    if (y < kTableCounts || mu < 0.5 * y) return y * std::log(mu) - mu - log_factorial(y);
    return y * log1p_minus((mu - y) / y) - 0.5 * (kLogTwoPi + std::log(y)) -
           stirling_error(y).value;
  }

  double variance(Law law) const override { return law.mu; }

  Block log_mass_changes(double y, Law law, const Block& shifts) const override {
    if (y > kLargeCount) return Distribution::log_mass_changes(y, law, shifts);
    return y * shifts - law.mu * (block_exp(shifts) - 1.0);
  }

  MassRatio ratio(Law law) const override { return {law.mu, 0.0}; }

  double far_cdf(double y, Law law, bool upper) const override {
    return ppois(y, law.mu, upper ? 0 : 1, 0);
  }

  double far_quantile(double p, Law law, bool upper) const override {
    return qpois(p, law.mu, upper ? 0 : 1, 0);
  }

  double draw(Law law, Random& random) const override { return random.poisson(law.mu); }
};

}  // namespace tallyfit

#endif
