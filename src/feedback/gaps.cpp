#include "feedback/gaps.h"

#include "core/linalg.h"

namespace tallyfit {
namespace {

constexpr int kFewestNodes = 4;
// Differences leave about this much noise in the Newton decrement.
constexpr double kLeastTolerance = 1e-9;
// A move this short changes the Hessian by about a thousandth, so that it need not be taken anew.
constexpr double kShortMove = 2e-3;
// The outer product of the scores takes at most so many steps, and one more on trust if that is
// shorter than kRoughMove.
constexpr int kRoughSteps = 6;
constexpr double kRoughMove = 0.2;
// It stops within a standard error of the maximum, or on a long series, whose information grows
// with the times, at a move of much the same length.
constexpr double kRoughTolerance = 0.5;
constexpr double kRoughTolerancePerTime = 2e-3;

// By how much doubling the nodes may move the log-likelihood. Each bound grows with the number of
// gaps, up to kErrorPerGap for each.
struct AllowedErrors {
  double in_value;     // below this, the nodes are enough
  double in_estimate;  // and below this, the estimates stay where they are
};
constexpr double kErrorPerGap = 5e-4;
// With few gaps more nodes cost little, so the bounds start small: the first grows with the fourth
// power of the gaps, and the second with their square.
constexpr double kValueErrorGrowth = 5e-11;
constexpr double kEstimateErrorGrowth = 4e-6;
constexpr double kLeastEstimateError = 1e-4;

AllowedErrors allowed_errors(const FeedbackModel& model) {
  const double gaps = static_cast<double>(model.y.array().isNaN().count());
  const double most = kErrorPerGap * gaps;
  const double in_value =
      std::max(kSameMaximum, std::min(kValueErrorGrowth * std::pow(gaps, 4), most));
  const double in_estimate =
      std::max(kLeastEstimateError, std::min(kEstimateErrorGrowth * gaps * gaps, most));
  // The long tails of ratios make the same error move an estimate further.
  return {in_value, model.feed.is_ratio() ? 0.1 * in_estimate : in_estimate};
}

// Takes the next Newton step on trust, if it is shorter than `longest`.
bool step_on(Optimum& optimum, double longest) {
  Matrix factor = optimum.at.information;
  if (!optimum.converged || !cholesky(factor)) return false;
  const Vector step = cholesky_solve(factor, optimum.at.gradient);
  if (!(step.norm() < longest)) return false;
  optimum.theta += step;
  optimum.at.value += 0.5 * optimum.decrement;
  optimum.decrement *= step.squaredNorm();
  ++optimum.iterations;
  return true;
}

class GapSearch {
 public:
  GapSearch(const FeedbackModel& model, const Control& control)
      : model_(model),
        likelihood_(model, control.runtime),
        control_(control.limited(control.max_iterations, kLeastTolerance)) {
    // As in the plain recursion, an unstable one gives the likelihood spikes.
    policy_.convergence_bonus = kInfinity;
  }

  // On the fewest nodes, from each of the `starts` in turn until one gives a sound maximum.
  Solution best_of(const Family& family, const std::vector<Vector>& starts) {
    Solution best = {{starts.front(), {}}, family};
    for (const Vector& start : starts) {
      const Solution found = climb_or_poisson(family, start, kFewestNodes, kRoughSteps);
      if (policy_.displaces(found.optimum, best.optimum)) best = found;
      if (control_.max_iterations <= 1) break;
      if (best.optimum.converged && model_.is_sound(best.optimum.theta)) break;
    }
    return best;
  }

  // Doubles the nodes until that hardly moves the likelihood, and climbs again while it moves
  // enough to shift an estimate.
  GapSolution refine(Solution solution) {
    const AllowedErrors allowed = allowed_errors(model_);
    for (int nodes = 2 * kFewestNodes;; nodes *= 2) {
      const double coarser = solution.value();
      solution.optimum.at.value = likelihood_.value(solution.family, solution.optimum.theta, nodes);
      const double error = std::abs(solution.value() - coarser);
      if (error < allowed.in_value || nodes >= kMostNodes || !solution.optimum.converged) {
        return {solution, nodes, error};
      }
      if (error < allowed.in_estimate) continue;
      Solution finer = climb_or_poisson(solution.family, solution.optimum.theta, nodes, 0);
      if (!finer.optimum.at.usable()) {
        solution.optimum.converged = false;
        return {solution, nodes, error};
      }
      finer.optimum.iterations += solution.optimum.iterations;
      solution = finer;
    }
  }

 private:
  Solution climb_or_poisson(const Family& family, const Vector& start, int nodes, int rough_steps) {
    const ClimbFrom climb_from = [&](const Family& poisson, const Vector& from) {
      return climb(poisson, from, nodes, 0);
    };
    return policy_.or_poisson(climb(family, start, nodes, rough_steps), climb_from);
  }

  // The observed information is taken anew only after a longer move.
  Evaluation observed(const Family& family, const Vector& theta, int nodes) {
    const bool near =
        theta.size() == measured_at_.size() && (theta - measured_at_).norm() < kShortMove;
    Evaluation at =
        likelihood_.evaluate(family, theta, nodes, near ? Curvature::kNone : Curvature::kObserved);
    if (!at.usable()) return at;
    if (!near) {
      measured_at_ = theta;
      measured_ = at.information;
    }
    at.information = measured_;
    return at;
  }

  // Steps on the outer product of the scores. That costs nothing more than they do, and on a long
  // series is as good as the Hessian.
  Optimum rough_climb(const Family& family, const Vector& start, int nodes, int steps) {
    const Objective objective = [&](const Vector& theta, Curvature curvature) {
      return likelihood_.evaluate(family, theta, nodes, curvature);
    };
    const double tolerance = std::max(kRoughTolerance, kRoughTolerancePerTime * model_.used.sum());
    Optimum optimum =
        newton(objective, start, control_.limited(steps, tolerance), Curvature::kExpected);
    if (optimum.iterations < control_.max_iterations) step_on(optimum, kRoughMove);
    return optimum;
  }

  // Newton-Raphson, after up to `rough_steps` rough ones. An evaluation costs a pass for each
  // parameter or pair of them, so none is spent on confirming a step so short that the quadratic
  // holds over it.
  Solution climb(const Family& family, const Vector& start, int nodes, int rough_steps) {
    Optimum optimum = {start, {}};
    if (rough_steps > 0) optimum = rough_climb(family, start, nodes, rough_steps);
    bool evaluated = false;
    const Objective exact = [&](const Vector& theta, Curvature /*curvature*/) {
      return evaluated && theta == optimum.theta ? optimum.at : observed(family, theta, nodes);
    };
    double tolerance = 1.0;
    while (true) {
      const int done = optimum.iterations;
      const Control rest = control_.limited(control_.max_iterations - done, tolerance);
      optimum = newton(exact, optimum.theta, rest);
      optimum.iterations += done;
      evaluated = true;
      const bool stalled = !(optimum.decrement < tolerance);
      if (!optimum.converged || stalled || optimum.decrement < control_.tolerance) break;
      if (optimum.iterations < control_.max_iterations && step_on(optimum, kShortMove)) break;
      tolerance = 0.5 * optimum.decrement;
    }
    return {optimum, family};
  }

  const FeedbackModel& model_;
  SummedLikelihood likelihood_;
  Control control_;
  SearchPolicy policy_;
  // The last observed information, and where it was taken.
  Matrix measured_;
  Vector measured_at_;
};

}  // namespace

GapSolution climb_through_gaps(const FeedbackModel& model, const Family& family,
                               const std::vector<Vector>& starts, const Control& control) {
  GapSearch search(model, control);
  const Solution best = search.best_of(family, starts);
  if (!best.optimum.at.usable()) return {best, kFewestNodes, kNaN};
  return search.refine(best);
}

}  // namespace tallyfit
