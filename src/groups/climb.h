// The climb to a maximum from one start, under each way to integrate.
#ifndef TALLYFIT_GROUPS_CLIMB_H
#define TALLYFIT_GROUPS_CLIMB_H

#include "core/estimate.h"
#include "groups/laplace.h"

namespace tallyfit {

enum class Integration { kQuadrature, kLaplace };

// For profiles: a quadratic penalty on the distance of one of the standard deviations and
// correlations from a `target`, in units of `length`. Where the climb ends is exactly on the
// profile, at the value that it has there.
struct ProfilePenalty {
  Index value = -1;  // which of them; -1 for none
  double target = 0.0;
  double length = 1.0;

  bool applies() const { return value >= 0; }
};

struct Climb {
  Solution solution;  // with any profile penalty in its value
  Vector u;
  int nodes = 1;          // the most that a group has for each effect
  double error = 0.0;     // what more of them would change
  double sharpest = 0.0;  // as in quadrature.h

  const Vector& theta() const { return solution.optimum.theta; }
};

struct Climber {
  const GroupedData& data;
  Integration integration;
  ProfilePenalty profile_penalty;
  Control control;
  Report report = nullptr;
  // Finds the maximum of the same model without random effects, unless it is null.
  std::function<Optimum()> without_effects = nullptr;

  // A `rough` climb is enough to compare starts, and to go on from. `u` may be empty.
  Climb climb(const Observation& model, const Vector& start, const Vector& u, bool rough) const;
  // What the penalty adds to the log-likelihood.
  Evaluation penalty(const Vector& theta) const;

 private:
  Evaluation penalised(Evaluation at, const Vector& theta) const;
  Climb by_quadrature(const Observation& model, const Vector& start, const Vector& u,
                      bool rough) const;
  Climb by_laplace(const Observation& model, const Vector& start, const Vector& u,
                   bool rough) const;
};

}  // namespace tallyfit

#endif
