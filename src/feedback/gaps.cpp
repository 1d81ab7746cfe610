#include "feedback/gaps.h"

#include "core/linalg.h"

namespace tallyfit {
namespace {

constexpr int kFewestNodes = 4;
// Differences leave about this much noise in the Newton decrement.
constexpr double kLeastTolerance = 1e-9;
// A move this short changes the Hessian by about a thousandth, so that it need not be taken anew.
constexpr double kShortMove = 2e-3;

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
        control_(control.limited(control.max_iterations, kLeastTolerance)) {}

  // Newton-Raphson, after up to `rough_steps` on the outer product of the scores. That costs
  // nothing more than they do, and on a long series is as good as the Hessian.
  Solution search(const Family& family, const Vector& start, int nodes, int rough_steps) {
    return or_poisson(
        climb(family, start, nodes, rough_steps),
        [&](const Family& poisson, const Vector& from) { return climb(poisson, from, nodes, 0); });
  }

  // Doubles the nodes until that hardly moves the likelihood, and climbs again while it moves
  // enough to shift an estimate. What is allowed grows with the gaps, up to 5e-4 for each.
  GapSolution refine(Solution solution) {
    const double gaps = static_cast<double>(model_.y.array().isNaN().count());
    const double most = 5e-4 * gaps;
    const double in_value = std::max(1e-6, std::min(5e-11 * std::pow(gaps, 4), most));
    // The long tails of ratios make the same error move an estimate further.
    const double in_estimate =
        (model_.feed.is_ratio() ? 0.1 : 1.0) * std::max(1e-4, std::min(4e-6 * gaps * gaps, most));
    for (int nodes = 2 * kFewestNodes;; nodes *= 2) {
      const double coarser = solution.value();
      solution.optimum.at.value = likelihood_.value(solution.family, solution.optimum.theta, nodes);
      const double error = std::abs(solution.value() - coarser);
      if (error < in_value || nodes >= kMostNodes || !solution.optimum.converged) {
        return {solution, nodes, error};
      }
      if (error < in_estimate) continue;
      const int iterations = solution.optimum.iterations;
      solution = search(solution.family, solution.optimum.theta, nodes, 0);
      solution.optimum.iterations += iterations;
    }
  }

 private:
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

  // An evaluation costs a pass for each parameter or pair of them, so none is spent on confirming a
  // step so short that the quadratic holds over it.
  Solution climb(const Family& family, const Vector& start, int nodes, int rough_steps) {
    Optimum optimum = {start, {}};
    if (rough_steps > 0) {
      const Objective rough = [&](const Vector& theta, Curvature curvature) {
        return likelihood_.evaluate(family, theta, nodes, curvature);
      };
      const double near = std::max(0.5, 2e-3 * model_.used.sum());
      optimum = newton(rough, start, control_.limited(rough_steps, near), Curvature::kExpected);
      if (optimum.iterations < control_.max_iterations) step_on(optimum, 0.2);
    }
    bool evaluated = false;
    const Objective exact = [&](const Vector& theta, Curvature /*curvature*/) {
      return evaluated && theta == optimum.theta ? optimum.at : observed(family, theta, nodes);
    };
    for (double tolerance = 1.0;; tolerance = 0.5 * optimum.decrement, evaluated = true) {
      const int done = optimum.iterations;
      optimum =
          newton(exact, optimum.theta, control_.limited(control_.max_iterations - done, tolerance));
      optimum.iterations += done;
      const bool stalled = !(optimum.decrement < tolerance);
      if (!optimum.converged || stalled || optimum.decrement < control_.tolerance) break;
      if (optimum.iterations < control_.max_iterations && step_on(optimum, kShortMove)) break;
    }
    return {optimum, family};
  }

  const FeedbackModel& model_;
  SummedLikelihood likelihood_;
  Control control_;
  // The last observed information, and where it was taken.
  Matrix measured_;
  Vector measured_at_;
};

}  // namespace

GapSolution climb_through_gaps(const FeedbackModel& model, const Family& family,
                               const std::vector<Vector>& starts, const Control& control) {
  GapSearch search(model, control);
  Solution best = {{starts.front(), {}}, family};
  for (const Vector& start : starts) {
    const Solution found = search.search(family, start, kFewestNodes, 6);
    const Optimum& optimum = found.optimum;
    const bool better = optimum.converged != best.optimum.converged ? optimum.converged
                                                                    : found.value() > best.value();
    if (better) best = found;
    if (control.max_iterations <= 1) break;
    if (best.optimum.converged && model.is_sound(best.optimum.theta)) break;
  }
  if (!best.optimum.at.usable()) return {best, kFewestNodes, kNaN};
  return search.refine(best);
}

}  // namespace tallyfit
