// Maximisers. They expect coordinates in which a unit step is a large but sane one.
//
// Convergence is judged by the Newton decrement g' H^-1 g: twice the gain still to be had, and the
// squared distance to the maximum in standard errors. It does not depend on any scaling.
#ifndef TALLYFIT_CORE_OPTIMISE_H
#define TALLYFIT_CORE_OPTIMISE_H

#include <functional>

#include "core/runtime.h"
#include "core/types.h"

namespace tallyfit {

struct Evaluation {
  double value = -kInfinity;  // not finite outside the parameter space
  Vector gradient;
  Matrix information;  // minus the Hessian

  static Evaluation zero(Index size) { return {0.0, Vector::Zero(size), Matrix::Zero(size, size)}; }
  bool usable() const {
    return std::isfinite(value) && gradient.allFinite() && information.allFinite();
  }
  Evaluation& operator+=(const Evaluation& other) {
    value += other.value;
    gradient += other.gradient;
    information += other.information;
    return *this;
  }
};

using Objective = std::function<Evaluation(const Vector&, Curvature)>;

struct Control {
  int max_iterations = 200;
  double tolerance = 1e-12;
  Runtime runtime;
  // By how much the value may belie the gradient, where each is approximated by itself. Steps that
  // promise less are judged by the gradient alone.
  double slack = 0.0;

  Control limited(int iterations, double loose_tolerance) const {
    return {std::min(iterations, max_iterations), std::max(tolerance, loose_tolerance), runtime,
            slack};
  }
};

struct Optimum {
  Vector theta;
  Evaluation at;
  double decrement = kInfinity;
  int iterations = 0;
  bool converged = false;
};

// Called with each accepted point.
using Observer = std::function<void(const Evaluation&)>;

double newton_decrement(const Evaluation& at);

// Newton-Raphson with step halving, damped where the surface is not concave or the step too long.
// With Curvature::kExpected it is Fisher scoring.
Optimum newton(const Objective& objective, const Vector& start, const Control& control,
               Curvature curvature = Curvature::kObserved);

// BFGS. The objective's curvature is used to begin and to confirm convergence, and not between.
Optimum bfgs(const Objective& objective, const Vector& start, const Control& control,
             const Observer& observe = nullptr);

// An objective from a smooth function alone, by central differences at a small fraction of a
// standard error.
Objective differentiate(std::function<double(const Vector&)> function);

}  // namespace tallyfit

#endif
