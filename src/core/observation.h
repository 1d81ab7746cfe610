// The observation model: the log-likelihood of single counts, as a function of their linear
// predictors. It knows nothing of where those come from, and so serves every kind of dependence.
#ifndef TALLYFIT_CORE_OBSERVATION_H
#define TALLYFIT_CORE_OBSERVATION_H

#include <string>

#include "core/distribution.h"
#include "core/link.h"
#include "core/parts.h"

namespace tallyfit {

// With f the count distribution at exp(eta) and F the inverse link. A hurdle model is kTruncated
// and, apart from it, kBinary or kCensored.
enum class Zeros {
  kPlain,      // f(y)
  kTruncated,  // f(y) / (1 - f(0)), y > 0
  kBinary,     // P(Y > 0) = F(eta); a y between 0 and 1 is a proportion
  kCensored,   // P(Y > 0) = 1 - f(0)
  kInflated    // F(zeta) [y = 0] + (1 - F(zeta)) f(y)
};

Zeros find_zeros(const std::string& name);

struct Observation {
  Zeros zeros;
  Family family;
  Link link;

  // Whether the part has parameters.
  bool has(Part part) const {
    return Parts<bool>{true, zeros == Zeros::kInflated, family.estimates_dispersion()}[part];
  }
  // Alpha, for all the rows or for each. Tau is read only if the dispersion is estimated.
  Block dispersions(const Block& tau) const;
  Observation with(const Family& other) const { return {zeros, other, link}; }
  Observation with(Zeros other) const {
    return {other, other == Zeros::kBinary ? family.poisson() : family, link};
  }
};

// The derivatives in a part that the observation lacks are empty.
struct RowTerms : Terms {
  Block d_zeta, d_zeta2, d_eta_zeta, d_zeta_tau;
  Block structural;  // the probability, given y, that the row is a structural zero

  Block& slope(Part part) { return *Parts<Block*>{&d_eta, &d_zeta, &d_tau}[part]; }
  Block& curvature(Part a, Part b) {
    const Parts<Parts<Block*>> second = {{&d_eta2, &d_eta_zeta, &d_eta_tau},
                                         {&d_eta_zeta, &d_zeta2, &d_zeta_tau},
                                         {&d_eta_tau, &d_zeta_tau, &d_tau2}};
    return *second[a][b];
  }
  const Block& slope(Part part) const { return const_cast<RowTerms*>(this)->slope(part); }
  const Block& curvature(Part a, Part b) const {
    return const_cast<RowTerms*>(this)->curvature(a, b);
  }
};

// Only the predictors that the observation has are read. That of the dispersion may have one value
// for all the rows. Curvature::kExpected is that of Fisher scoring; see expect_cheaply().
void row_terms(const Observation& observation, const Block& y, const Parts<Block>& predictors,
               Curvature curvature, RowTerms& out);

// Writes the expectations of the second derivatives, those in tau only if `with_tau`, and leaves
// the rest of `out` alone. For kTruncated they are given that the count is positive.
void expect_terms(const Observation& observation, const Parts<Block>& predictors, bool with_tau,
                  RowTerms& out);

}  // namespace tallyfit

#endif
