// The register of count distributions, and what they all do by default.
#include "core/distribution.h"

#include <stdexcept>

#include "core/dist_compois.h"
#include "core/dist_negbin.h"
#include "core/dist_negbin1.h"
#include "core/dist_poisson.h"

namespace tallyfit {
namespace {

template <typename Kind>
const Distribution* the() {
  static const Kind distribution;
  return &distribution;
}

}  // namespace

Family find_family(const std::string& name) {
  if (name == "poisson") return {the<Poisson>(), 0.0, 0.0};
  if (name == "negbin") return {the<NegativeBinomial>(), kNaN, 0.0};
  if (name == "geometric") return {the<NegativeBinomial>(), 1.0, 0.0};
  if (name == "negbin1") return {the<LinearNegativeBinomial>(), kNaN, 0.0};
  if (name == "compois") return {the<ComPoisson>(), kNaN, 1.0};
  throw std::invalid_argument("unknown distribution: " + name);
}

void Distribution::third_terms(const Block& y, const Block& eta, const Block& alpha, Thirds wanted,
                               ThirdTerms& out) const {
  // Eta and tau are logs, free of the data's units, so one step serves all data. The relative error
  // is about its square.
  constexpr double kStep = 1e-4;
  const bool with_tau = wanted != Thirds::kEta;
  Terms up, down;
  terms(y, eta + kStep, alpha, with_tau, up);
  terms(y, eta - kStep, alpha, with_tau, down);
  out.d_eta3 = (up.d_eta2 - down.d_eta2) / (2.0 * kStep);
  if (wanted == Thirds::kEta) return;
  out.d_eta2_tau = (up.d_eta_tau - down.d_eta_tau) / (2.0 * kStep);
  if (wanted == Thirds::kOnceInTau) return;
  out.d_eta_tau2 = (up.d_tau2 - down.d_tau2) / (2.0 * kStep);
  terms(y, eta, alpha * std::exp(kStep), true, up);
  terms(y, eta, alpha * std::exp(-kStep), true, down);
  out.d_tau3 = (up.d_tau2 - down.d_tau2) / (2.0 * kStep);
}

Block Distribution::log_mass_changes(double y, Law law, const Block& shifts) const {
  Block out = law.mu * block_exp(shifts);
  for (Index i = 0; i < out.size(); ++i) out[i] = log_mass(y, {out[i], law.alpha});
  return out - log_mass(y, law);
}

double Distribution::quantile(double p, Law law, bool upper) const {
  return first_count(
      law.mu, [&](double y) { return upper ? cdf(y, law, true) <= p : cdf(y, law, false) >= p; });
}

void Distribution::add_masses(const Vector& edges, Law law, double weight, Vector& out) const {
  double above = cdf(edges[0], law, true);
  for (Index k = 0; k < out.size() && above > 0.0; ++k) {
    const double next = cdf(edges[k + 1], law, true);
    out[k] += weight * (above - next);
    above = next;
  }
}

}  // namespace tallyfit
