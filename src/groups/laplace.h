// Laplace's approximation: the joint log density at its mode, less half the log determinant of the
// observed curvature H there.
//
// With V the covariance of a row's predictors under H^-1, let g be half of V times its third
// derivatives, and r = H^-1 A' g. The gradient is then that of a regression whose slopes are
// l' + g + l'' A r, and for Lambda has also the terms in which A itself changes.
#ifndef TALLYFIT_GROUPS_LAPLACE_H
#define TALLYFIT_GROUPS_LAPLACE_H

#include <functional>
#include <utility>

#include "groups/joint.h"

namespace tallyfit {

// Called on the main thread after each evaluation of a likelihood, unless it is null.
using Report = std::function<void()>;

class Laplace {
 public:
  // `u` is where to begin the search for the mode, or empty. The data are borrowed.
  Laplace(const Observation& model, const GroupedData& data, Vector u, const Runtime& runtime,
          Report report = nullptr)
      : joint_(model, data, runtime), report_(std::move(report)), best_u_(std::move(u)) {}

  // Curvature::kExpected is the average information, which treats Lambda's entries as coefficients
  // and is cheap. The observed one comes from differences of the gradient.
  Evaluation evaluate(const Vector& theta, Curvature curvature);

  Vector modes(const Vector& theta) {
    joint_.find_mode(theta, best_u_);
    return joint_.u;
  }

  // The noise in the last value, which the effects hide from the parameters' own information.
  double rounding() const;
  // The same in its gradient, where the rows' slopes cancel within each group.
  double gradient_rounding() const;

 private:
  Evaluation slope_at(const Vector& theta, const Vector& start);
  Parts<Vector> determinant_slopes() const;
  Vector project(const Parts<Vector>& slopes) const;
  Matrix average_information() const;
  Matrix observed_information(const Vector& theta, const Evaluation& at);

  Joint joint_;
  Report report_;
  Parts<Matrix> covariances_;
  // Every search begins at the mode of the best point so far, so that a wild trial leaves no trace.
  Vector best_u_;
  double best_value_ = -kInfinity;
  // The last observed information, which serves for points very near its own.
  Vector observed_at_;
  Matrix observed_;
};

}  // namespace tallyfit

#endif
