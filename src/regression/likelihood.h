// The log-likelihood of a regression, with its gradient and information, in one pass over the rows.
// The parameters are the working coefficients of each part that the observation has.
#ifndef TALLYFIT_REGRESSION_LIKELIHOOD_H
#define TALLYFIT_REGRESSION_LIKELIHOOD_H

#include <memory>
#include <vector>

#include "core/design.h"
#include "core/observation.h"
#include "core/optimise.h"

namespace tallyfit {

struct Predictor {
  Design design;
  const double* offset = nullptr;

  Vector coefficients(const Vector& gamma) const { return design.to_columns() * gamma; }
  // A constant design with no offset gives one value for all the rows.
  Block at(const Vector& coefficients, Index first, Index count) const;
};

// The information whose log determinant penalises the likelihood; see penalty.h.
enum class Penalty { kNone, kExpected, kComplete };

struct Sample {
  Index rows = 0;
  const double* y = nullptr;
  const double* weights = nullptr;  // null means ones
  Parts<Predictor> parts;
  Columns storage;  // keeps gathered vectors alive
  Penalty penalty = Penalty::kNone;
  // The same rows with the designs of the penalty, which keep any columns that are held fixed.
  std::shared_ptr<const Sample> penalised = nullptr;

  double weight(Index i) const { return weights == nullptr ? 1.0 : weights[i]; }
  bool share_design(Part a, Part b) const {
    const Columns& columns = parts[a].design.columns();
    return columns.count() > 0 && columns.data == parts[b].design.columns().data;
  }
  // The vectors at the chosen rows. The designs are left to the caller. Neither these nor on()
  // keep the penalty.
  Sample gather_vectors(const std::vector<Index>& chosen) const;
  Sample gather(const std::vector<Index>& chosen, const Runtime& runtime) const;
  // A sample with no zero part, whose eta is the predictor of `part`. The caller keeps the response
  // and the weights alive.
  Sample on(Part part, const double* response, const double* new_weights) const {
    return {rows, response, new_weights, {parts[part], {}, parts.dispersion}, storage};
  }
};

Parts<Span> layout(const Observation& model, const Sample& sample);

// The block-diagonal matrix of one of the designs' matrices, over the parts that `model` has.
Matrix across_parts(const Observation& model, const Sample& sample,
                    const Matrix& (Design::*matrix)() const);

// The linear predictors at one value of the parameters.
class Predictors {
 public:
  Predictors(const Observation& model, const Sample& sample, const Vector& theta);
  // Those of the parts that the model lacks are empty.
  Parts<Block> at(Index first, Index count) const;

 private:
  const Observation& model_;
  const Sample& sample_;
  Parts<Vector> coefficients_;
};

// Fills in the terms of the rows from `first` on.
using BlockTerms = std::function<void(Index first, Index count, RowTerms&)>;

// The weighted sum of any function of the rows' predictors, with its derivatives in the parameters.
// Terms whose `value` is empty add their curvatures alone.
Evaluation sum_terms(const Observation& model, const Sample& sample, Curvature curvature,
                     const Runtime& runtime, const BlockTerms& block_terms);

Matrix expected_information(const Observation& model, const Sample& sample, const Vector& theta,
                            const Runtime& runtime);

// `structural`, if given, receives each row's probability of being a structural zero.
Evaluation log_likelihood(const Observation& model, const Sample& sample, const Vector& theta,
                          Curvature curvature, const Runtime& runtime,
                          double* structural = nullptr);

}  // namespace tallyfit

#endif
