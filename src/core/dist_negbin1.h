// The negative binomial with variance mu (1 + alpha). It is the usual one with a dispersion of
// alpha / mu, whose log is tau - eta.
#ifndef TALLYFIT_CORE_DIST_NEGBIN1_H
#define TALLYFIT_CORE_DIST_NEGBIN1_H

#include "core/dist_negbin.h"

namespace tallyfit {

class LinearNegativeBinomial final : public Distribution {
 public:
  void terms(const Block& y, const Block& eta, const Block& alpha, bool with_tau,
             Terms& out) const override {
    if (alpha.maxCoeff() == 0.0) return usual_.terms(y, eta, alpha, with_tau, out);
    Terms usual;
    usual_.terms(y, eta, usual_alpha(eta, alpha), true, usual);
    out.value = usual.value;
    out.d_eta = usual.d_eta - usual.d_tau;
    if (with_tau) out.d_tau = usual.d_tau;
    chain_curvatures(usual, with_tau, out);
  }

  void third_terms(const Block& y, const Block& eta, const Block& alpha, Thirds wanted,
                   ThirdTerms& out) const override {
    if (alpha.maxCoeff() == 0.0) return Poisson().third_terms(y, eta, alpha, wanted, out);
    ThirdTerms usual;
    usual_.third_terms(y, eta, usual_alpha(eta, alpha), Thirds::kAll, usual);
    out.d_eta3 = usual.d_eta3 - 3.0 * (usual.d_eta2_tau - usual.d_eta_tau2) - usual.d_tau3;
    out.d_eta2_tau = usual.d_eta2_tau - 2.0 * usual.d_eta_tau2 + usual.d_tau3;
    out.d_eta_tau2 = usual.d_eta_tau2 - usual.d_tau3;
    out.d_tau3 = usual.d_tau3;
  }

  void expect(const Block& eta, const Block& alpha, bool with_tau, Terms& out) const override {
    if (alpha.maxCoeff() == 0.0) return Poisson().expect(eta, alpha, with_tau, out);
    Terms usual;
    usual_.expect(eta, usual_alpha(eta, alpha), true, usual);
    chain_curvatures(usual, with_tau, out);
  }

  double log_mass(double y, Law law) const override { return usual_.log_mass(y, as_usual(law)); }

  double variance(Law law) const override { return law.mu * (1.0 + law.alpha); }

  double alpha_like(Law negative_binomial) const override {
    return negative_binomial.alpha * negative_binomial.mu;
  }

  double cdf(double y, Law law, bool upper) const override {
    return usual_.cdf(y, as_usual(law), upper);
  }

  double quantile(double p, Law law, bool upper) const override {
    return usual_.quantile(p, as_usual(law), upper);
  }

  void add_masses(const Vector& edges, Law law, double weight, Vector& out) const override {
    usual_.add_masses(edges, as_usual(law), weight, out);
  }

  double draw(Law law, Random& random) const override { return usual_.draw(as_usual(law), random); }

 private:
  static Law as_usual(Law law) { return {law.mu, law.mu > 0.0 ? law.alpha / law.mu : 0.0}; }

  static Block usual_alpha(const Block& eta, const Block& alpha) {
    return for_each_row(alpha, eta.size()) * block_exp(-eta);
  }

  static void chain_curvatures(const Terms& usual, bool with_tau, Terms& out) {
    out.d_eta2 = usual.d_eta2 - 2.0 * usual.d_eta_tau + usual.d_tau2;
    if (!with_tau) return;
    out.d_eta_tau = usual.d_eta_tau - usual.d_tau2;
    out.d_tau2 = usual.d_tau2;
  }

  NegativeBinomial usual_;
};

}  // namespace tallyfit

#endif
