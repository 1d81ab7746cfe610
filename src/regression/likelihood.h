// The log-likelihood of a regression, with its gradient and information, in one pass over the rows.
// The parameters are gamma for x, then gamma for z (kInflated only), then tau if it is estimated.
#ifndef TALLYFIT_REGRESSION_LIKELIHOOD_H
#define TALLYFIT_REGRESSION_LIKELIHOOD_H

#include <vector>

#include "core/design.h"
#include "core/optimise.h"
#include "regression/rows.h"

namespace tallyfit {

struct Predictor {
  Design design;
  const double* offset = nullptr;

  Vector coefficients(const Vector& gamma) const { return design.to_columns() * gamma; }
  Block at(const Vector& coefficients, Index first, Index count) const;
};

struct Sample {
  Index rows = 0;
  const double* y = nullptr;
  const double* weights = nullptr;  // null means ones
  Predictor x, z;
  Columns storage;  // keeps gathered vectors alive

  double weight(Index i) const { return weights == nullptr ? 1.0 : weights[i]; }
  bool shares_design() const { return x.design.columns().data == z.design.columns().data; }
  // The vectors at the chosen rows. The designs are left to the caller.
  Sample gather_vectors(const std::vector<Index>& chosen) const;
  Sample gather(const std::vector<Index>& chosen, const Runtime& runtime) const;
  // A one-part sample on `predictor`, with a response and weights that the caller keeps alive.
  Sample on(const Predictor& predictor, const double* response, const double* new_weights) const {
    return {rows, response, new_weights, predictor, {}, storage};
  }
};

// `structural`, if given, receives each row's probability of being a structural zero.
// Curvature::kExpected is for kCount alone.
Evaluation log_likelihood(const Model& model, const Sample& sample, const Vector& theta,
                          Curvature curvature, const Runtime& runtime,
                          double* structural = nullptr);

// The sample must outlive the objective.
inline Objective likelihood_of(const Model& model, const Sample& sample, const Runtime& runtime) {
  return [model, &sample, runtime](const Vector& theta, Curvature curvature) {
    return log_likelihood(model, sample, theta, curvature, runtime);
  };
}

}  // namespace tallyfit

#endif
