#include "core/group_modes.h"

#include <numeric>

#include "core/rounding.h"
#include "core/small.h"

namespace tallyfit {
namespace {

// The trust radius bounds how far a step moves any of a group's predictors. It starts at the first
// of these, and a group whose steps have been halved down to the second can gain no more.
constexpr double kFirstRadius = 1.5;
constexpr double kLeastRadius = 1e-10;
// Where the surface is not concave, a point is left only if its decrement is more than rounding.
constexpr double kStationaryDecrement = 1e-14;
// With a decrement so far below the tolerance, a Newton step is not held to the radius.
constexpr double kWellWithinTolerance = 1e-2;
constexpr int kMostRounds = 200;

// Newton's method for the groups of a batch, each with its own trust radius. It stands beside the
// joint search of laplace/mode.h because quadrature and large factors need each group's own value
// and curvature, from several starts. Laplace's approximation gains little from it: on 2,000 groups
// of 10 rows, fits without it took 1.0 to 1.1 times as long.
class ModeSearch {
 public:
  ModeSearch(GroupTerms& terms, EffectPrior prior, double tolerance, Modes& modes)
      : terms_(terms),
        prior_(prior),
        tolerance_(tolerance),
        modes_(modes),
        q_(terms.effects()),
        first_(terms.batch().first_group),
        steps_(q_, terms.batch().end_group - first_),
        radius_(Vector::Zero(steps_.cols())),
        gradient_(q_),
        information_(q_, q_) {}

  // Judges the point at which the job was evaluated, and moves on. False when the group is done.
  bool advance(const GroupJob& job) {
    const Index g = job.group;
    const double value = differentiate(job, modes_.u_of(g));
    const bool is_start = !(radius_of(g) > 0.0);
    if (is_start) {
      if (!std::isfinite(value + gradient_.sum())) return restart(g);
      radius_of(g) = kFirstRadius;
    } else if (!is_acceptable(g, value)) {
      return halve_step(g);
    }
    modes_.value_of(g) = value;
    return take_step(g);
  }

 private:
  double* step_of(Index g) { return steps_.col(g - first_).data(); }
  double& radius_of(Index g) { return radius_[g - first_]; }

  // Whether the last step lost no more than rounding.
  bool is_acceptable(Index g, double value) const {
    if (!gradient_.allFinite()) return false;
    const double best = modes_.value_of(g);
    return value >= best || value >= best - value_rounding(best, predictor_curvature(g));
  }

  // Goes back half of the last step. False once that is too short to matter.
  bool halve_step(Index g) {
    double* u = modes_.u_of(g);
    double* step = step_of(g);
    for (Index s = 0; s < q_; ++s) {
      step[s] *= 0.5;
      u[s] -= step[s];
    }
    radius_of(g) = predictor_change(g, step);
    return radius_of(g) > kLeastRadius;
  }

  // Takes Newton's step, or one to the edge of the trust region. False if the group has converged.
  bool take_step(Index g) {
    double* factor = modes_.factor_of(g);
    double* step = step_of(g);
    const bool concave = ridged_cholesky(information_.data(), q_, factor) == 0.0;
    std::copy_n(gradient_.data(), q_, step);
    small_solve(factor, q_, step);
    double decrement = 0.0;
    for (Index s = 0; s < q_; ++s) {
      decrement += step[s] * gradient_[s];
    }

    const double tolerance = reachable_tolerance(tolerance_, predictor_curvature(g));
    const bool converged = decrement < tolerance && (concave || decrement < kStationaryDecrement);
    const bool negligible = concave && decrement < kWellWithinTolerance * tolerance_;
    const double length = negligible ? 0.0 : predictor_change(g, step);
    // Between two maxima the slope is slight, and the way out is a long step.
    const bool to_edge = length > radius_of(g) || (!concave && length > 0.0);
    if (to_edge) {
      if (converged) return false;
      const double scale = radius_of(g) / length;
      for (Index s = 0; s < q_; ++s) {
        step[s] *= scale;
      }
      radius_of(g) *= 2.0;
    }
    double* u = modes_.u_of(g);
    for (Index s = 0; s < q_; ++s) {
      u[s] += step[s];
    }
    return !converged;
  }

  // Sets `gradient_` and `information_`, and returns the value, all with the prior's part.
  double differentiate(const GroupJob& job, const double* u) {
    gradient_.setZero();
    information_.setZero();
    double value = terms_.add_derivatives(job, gradient_.data(), information_.data());
    for (Index s = 0; s < q_; ++s) {
      const double mean = prior_.mean == nullptr ? 0.0 : (*prior_.mean)(s, job.group);
      const double away = u[s] - mean;
      const double precision =
          prior_.precision == nullptr ? 1.0 : (*prior_.precision)(s, job.group);
      value -= 0.5 * precision * away * away;
      gradient_[s] -= precision * away;
      information_(s, s) += precision;
    }
    return value;
  }

  // About the curvature in the group's predictors, at its best point so far.
  double predictor_curvature(Index g) const {
    const double* factor = modes_.factor_of(g);
    double largest = 0.0;
    for (Index s = 0; s < q_; ++s) {
      largest = std::max(largest, factor[s + s * q_]);
    }
    return largest * largest;
  }

  // From a start at which there is no likelihood, back to 0, once.
  bool restart(Index g) {
    Eigen::Map<Vector> u(modes_.u_of(g), q_);
    const bool moved = !(u.array() == 0.0).all();
    u.setZero();
    modes_.value_of(g) = -kInfinity;
    Matrix::Map(modes_.factor_of(g), q_, q_).setIdentity();
    return moved;
  }

  // A bound on how far a step moves any of the group's predictors.
  double predictor_change(Index g, const double* step) const {
    const Index size = terms_.rows().size_of(g);
    if (size == 0) return 0.0;
    double sum = 0.0;
    for (Index s = 0; s < q_; ++s) {
      sum += std::abs(step[s]) * VectorView(terms_.loadings(g, s), size).cwiseAbs().maxCoeff();
    }
    return sum;
  }

  GroupTerms& terms_;
  EffectPrior prior_;
  double tolerance_;
  Modes& modes_;
  Index q_;
  Index first_;
  Matrix steps_;
  Vector radius_;
  Vector gradient_;
  Matrix information_;
};

}  // namespace

void find_modes(GroupTerms& terms, std::vector<Index> groups, EffectPrior prior, double tolerance,
                Modes& modes) {
  ModeSearch search(terms, prior, tolerance, modes);
  std::vector<GroupJob> jobs;
  for (int round = 0; round < kMostRounds && !groups.empty(); ++round) {
    jobs.clear();
    for (const Index g : groups) {
      jobs.push_back({g, 1, modes.u_of(g)});
    }
    terms.evaluate(jobs, Curvature::kObserved);
    groups.clear();
    for (const GroupJob& job : jobs) {
      if (search.advance(job)) {
        groups.push_back(job.group);
      }
    }
  }
}

Modes find_modes_from(StructuralZeros start, GroupTerms& terms, const std::vector<Index>& groups,
                      double tolerance) {
  // A start need only be within a fraction of a standard deviation.
  constexpr double kStartTolerance = 0.1;
  const Batch batch = terms.batch();
  const Observation model = terms.model();
  Modes modes(terms.effects(), batch.end_group - batch.first_group, batch.first_group);
  terms.set_model(model.with(Zeros::kPlain), start == StructuralZeros::kNone ? 1.0 : 0.0);
  find_modes(terms, groups, {}, kStartTolerance, modes);
  terms.set_model(model, 1.0);
  find_modes(terms, groups, {}, tolerance, modes);
  return modes;
}

std::vector<Index> groups_of(Batch batch) {
  std::vector<Index> groups(batch.end_group - batch.first_group);
  std::iota(groups.begin(), groups.end(), batch.first_group);
  return groups;
}

}  // namespace tallyfit
