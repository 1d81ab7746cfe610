// The log-likelihood of single rows, as a function of the linear predictors eta and zeta.
#ifndef TALLYFIT_REGRESSION_ROWS_H
#define TALLYFIT_REGRESSION_ROWS_H

#include <string>

#include "core/distribution.h"
#include "core/link.h"

namespace tallyfit {

// With f the count distribution at exp(eta) and F the inverse link:
enum class Kind {
  kCount,      // f(y)
  kTruncated,  // f(y) / (1 - f(0)), y > 0
  kBinary,     // P(Y > 0) = F(eta); a y between 0 and 1 is a proportion
  kCensored,   // P(Y > 0) = 1 - f(0)
  kInflated    // F(zeta) [y = 0] + (1 - F(zeta)) f(y)
};

Kind find_kind(const std::string& name);

struct Model {
  Kind kind;
  Family family;
  Link link;

  Model with(Family other) const { return {kind, other, link}; }
  Model part(Kind other) const {
    return {other, other == Kind::kBinary ? family.fixed_at(0.0) : family, link};
  }
};

// The extra members are filled for kInflated alone.
struct RowTerms : Terms {
  Block d_zeta, d_zeta2, d_eta_zeta, d_zeta_tau;
  Block structural;  // the probability, given y, that the row is a structural zero
};

void row_terms(const Model& model, const Distribution& distribution, const Block& y,
               const Block& eta, const Block& zeta, RowTerms& out);

}  // namespace tallyfit

#endif
