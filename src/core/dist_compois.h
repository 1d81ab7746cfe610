// The Conway-Maxwell-Poisson distribution by its mean (Huang 2017), with nu = 1 / alpha. It is an
// exponential family, so the derivatives of its log mass are moments of ComPoissonLaw.
#ifndef TALLYFIT_CORE_DIST_COMPOIS_H
#define TALLYFIT_CORE_DIST_COMPOIS_H

#include "core/compois_law.h"
// Last, as it brings in Rmath's macros.
#include "core/dist_poisson.h"

namespace tallyfit {

class ComPoisson final : public Distribution {
 public:
  void terms(const Block& y, const Block& eta, const Block& alpha, bool with_tau,
             Terms& out) const override {
    if (!with_tau && (alpha == 1.0).all()) return poisson_.terms(y, eta, alpha, false, out);
    out.value = out.d_eta = out.d_eta2 = Block::Constant(y.size(), kNaN);
    if (with_tau) out.d_tau = out.d_tau2 = out.d_eta_tau = out.value;
    for_rows(eta, alpha, [&](Index i, double mu, const ComPoissonLaw& law, const Moments& m) {
      const double nu = law.nu();
      const double d = y[i] - mu;
      const double s = mu / m.d2;
      out.value[i] = law.log_mass(y[i]);
      out.d_eta[i] = s * d;
      out.d_eta2[i] = s * (d * (1.0 - s * m.d3 / m.d2) - mu);
      if (!with_tau) return;
      out.d_tau[i] = nu * law.residual(y[i], m);
      out.d_tau2[i] = -out.d_tau[i] - nu * nu * (m.r2 + d * m.d_r2 / m.d2);
      out.d_eta_tau[i] = -nu * s * d * m.d2_r / m.d2;
    });
  }

  // A moment E[h] has the derivative s E[h d] in eta, and nu E[h R] in tau.
  void third_terms(const Block& y, const Block& eta, const Block& alpha, Thirds wanted,
                   ThirdTerms& out) const override {
    if (wanted == Thirds::kEta && (alpha == 1.0).all()) {
      return poisson_.third_terms(y, eta, alpha, wanted, out);
    }
    out.d_eta3.setConstant(y.size(), kNaN);
    out.d_eta2_tau = out.d_eta_tau2 = out.d_tau3 = out.d_eta3;
    for_rows(eta, alpha, [&](Index i, double mu, const ComPoissonLaw& law, const Moments& m) {
      const ComPoissonLaw::FourthMoments high = law.fourth_moments(m);
      const double nu = law.nu();
      const double d = y[i] - mu;
      const double s = mu / m.d2;
      const double skew = m.d3 / m.d2;
      const double kurtosis = high.d4 / m.d2 - 3.0 * m.d2;

      // log(s) has the derivatives a in eta, and -b in tau.
      const double a = 1.0 - s * skew;
      const double b = nu * m.d2_r / m.d2;
      const double a_eta = -s * (a * skew + s * (kurtosis - skew * skew));
      const double a_tau = -s * (nu * high.d3_r / m.d2 - 2.0 * b * skew);
      const double r2_slope = m.d_r2 / m.d2;
      const double b_tau = nu * nu * (high.d2_r2 / m.d2 - m.r2 - skew * r2_slope) - b - b * b;
      const double d_eta2 = s * (d * a - mu);
      out.d_eta3[i] = a * d_eta2 + s * (d * a_eta - mu * (1.0 + a));
      out.d_eta2_tau[i] = s * d * a_tau - b * d_eta2;
      out.d_eta_tau2[i] = s * d * (b * b - b_tau);

      // The regression of R^2 on d, at y, and its derivative in tau.
      const double r2_fit = m.r2 + d * r2_slope;
      const double r2_fit_tau = nu * high.r3 + d * (nu * high.d_r3 / m.d2 - 3.0 * b * r2_slope);
      const double d_tau = nu * law.residual(y[i], m);
      out.d_tau3[i] = d_tau + nu * nu * (3.0 * r2_fit - r2_fit_tau);
    });
  }

  void expect(const Block& eta, const Block& alpha, bool with_tau, Terms& out) const override {
    out.d_eta2 = Block::Constant(eta.size(), kNaN);
    if (with_tau) out.d_tau2 = out.d_eta_tau = Block::Zero(eta.size());
    for_rows(eta, alpha, [&](Index i, double mu, const ComPoissonLaw& law, const Moments& m) {
      out.d_eta2[i] = -mu * mu / m.d2;
      if (with_tau) out.d_tau2[i] = -law.nu() * law.nu() * m.r2;
    });
  }

  double log_mass(double y, Law law) const override {
    if (law.mu == 0.0) return poisson_.log_mass(y, law);
    return in_range(law) ? ComPoissonLaw(law).log_mass(y) : kNaN;
  }

  Vector log_masses(const VectorView& y, Law law) const override {
    if (!in_range(law)) return Distribution::log_masses(y, law);
    const ComPoissonLaw solved(law);
    return y.unaryExpr([&](double count) { return solved.log_mass(count); });
  }

  double variance(Law law) const override {
    return in_range(law) ? ComPoissonLaw(law).moments().d2 : kNaN;
  }

  double alpha_like(Law negative_binomial) const override {
    return 1.0 + negative_binomial.alpha * negative_binomial.mu;
  }

  double cdf(double y, Law law, bool upper) const override {
    return in_range(law) ? ComPoissonLaw(law).cdf(y, upper) : kNaN;
  }

  double quantile(double p, Law law, bool upper) const override {
    return in_range(law) ? ComPoissonLaw(law).quantile(p, upper) : kNaN;
  }

  double draw(Law law, Random& random) const override {
    if (law.mu == 0.0) return 0.0;
    return in_range(law) ? ComPoissonLaw(law).draw(random) : kNaN;
  }

  void add_masses(const Vector& edges, Law law, double weight, Vector& out) const override {
    if (in_range(law)) ComPoissonLaw(law).add_masses(edges, weight, out);
  }

 private:
  using Moments = ComPoissonLaw::Moments;

  static bool in_range(Law law) {
    return law.mu > 0.0 && law.mu < ComPoissonLaw::kLargestMean && law.alpha >= 0.0;
  }

  // Calls visit(i, mu, law, moments) for the rows in range. A run of equal rows is solved once.
  template <typename Visit>
  static void for_rows(const Block& eta, const Block& alpha, const Visit& visit) {
    const Block mu = block_exp(eta);
    const Block each = for_each_row(alpha, eta.size());
    for (Index i = 0; i < mu.size();) {
      const Law row = {mu[i], each[i]};
      if (!in_range(row)) {
        ++i;
        continue;
      }
      const ComPoissonLaw law(row);
      const Moments moments = law.moments();
      for (; i < mu.size() && mu[i] == row.mu && each[i] == row.alpha; ++i) {
        visit(i, row.mu, law, moments);
      }
    }
  }

  Poisson poisson_;
};

}  // namespace tallyfit

#endif
