// Laplace's approximation to the likelihood of a regression with effects for groups, as an
// objective for the optimisers. The mathematics is the engine's.
#ifndef TALLYFIT_GROUPS_LAPLACE_H
#define TALLYFIT_GROUPS_LAPLACE_H

#include <functional>
#include <memory>

#include "groups/prior.h"
#include "laplace/engine.h"
#include "laplace/sparse_factor.h"

namespace tallyfit {

// Called on the main thread after each evaluation of a likelihood, unless it is null.
using Report = std::function<void()>;

class Laplace {
 public:
  // `u` is where to begin the search for the mode, or empty. The data are borrowed.
  Laplace(const Observation& model, const GroupedData& data, Vector u, const Runtime& runtime,
          Report report = nullptr, FactorChoice choice = FactorChoice::kCheapest);

  // Curvature::kExpected is the average information, which treats Lambda's entries as coefficients
  // and is cheap. The observed one comes from differences of the gradient.
  Evaluation evaluate(const Vector& theta, Curvature curvature);
  Vector modes(const Vector& theta);

  // The noise in the last value, which the effects hide from the parameters' own information.
  double rounding() const { return engine_.mode().rounding(); }
  // The same in its gradient, where the rows' slopes cancel within each group.
  double gradient_rounding() const;

 private:
  Evaluation evaluate_from(const Vector& theta, const Vector& u);
  Matrix average_information() const;
  Matrix observed_information(const Vector& theta, const Vector& gradient);

  Observation model_;
  GroupPrior prior_;
  std::unique_ptr<Factor> factor_;
  LaplaceEngine engine_;
  Report report_;
  // Every search begins at the mode of the best point so far, so that a wild trial leaves no trace.
  Vector best_u_;
  double best_value_ = -kInfinity;
  // The last observed information, which serves for points very near its own.
  Vector observed_at_;
  Matrix observed_;
};

}  // namespace tallyfit

#endif
