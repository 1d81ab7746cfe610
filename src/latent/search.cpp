#include "latent/search.h"

#include <utility>

#include "core/linalg.h"
#include "core/search_policy.h"

namespace tallyfit {
namespace {

// By how much the value may belie its gradient, as the mode is not exact.
constexpr double kSlack = 1e-7;
// A coordinate this near an end of its range is tried there.
constexpr double kNearEnd = 0.2;
// Another start must gain this much to be worth a second Hessian.
constexpr double kWorthwhileGain = 1e-4;
// An effect is weak if the standard errors of its coordinates pass these, or if its standard
// deviation is within so many of them of 0.
constexpr double kWeakArError = 1.0;
constexpr double kWeakShapeError = 3.0;
constexpr double kWeakZ = 3.0;
// A vanished effect is probed at the first standard deviation, and resumes from the second.
constexpr double kProbeSd = 1e-3;
constexpr double kRevivedSd = 0.25;

// The stages of a climb: their most iterations, and the Newton decrement at which they end.
struct Stage {
  int iterations;
  double tolerance;
};
constexpr Stage kScoring = {4, 4.0};
constexpr Stage kUntilComparable = {40, 0.01};
constexpr Stage kUntilConverged = {60, 0.0};
constexpr Stage kAfterHolding = {30, 0.0};

enum class Method { kScoring, kBfgs };

class LatentSearch {
 public:
  LatentSearch(Surface& surface, Index fixed, const Vector& first, const std::vector<Index>& wanted,
               const Control& control)
      : surface_(surface), fixed_(fixed), first_(first), wanted_(wanted), control_(control) {
    control_.slack = kSlack;
  }

  Candidate run() {
    Candidate best = settle({first_, wanted_, {}});
    if (!best.optimum.at.usable()) return best;
    std::vector<Index> dynamic;  // the standard deviations of the effects with dynamics
    for (const Index sd : wanted_) {
      if (control_.max_iterations > 0 && !dependents(sd).empty()) dynamic.push_back(sd);
    }
    for (const Index sd : dynamic) {
      if (!best.is_free(sd)) best = revive(best, sd);
    }
    finish(best);
    for (const Index sd : dynamic) {
      if (best.is_free(sd) && is_weak(best, sd)) best = try_other_dynamics(best, sd);
    }
    return best;
  }

 private:
  Control limited(Stage stage) const { return control_.limited(stage.iterations, stage.tolerance); }

  // With the rough `curvatures`, it climbs by the true Hessian, and otherwise by the average one.
  void climb(Candidate& candidate, Control control, Method method, const Vector& curvatures = {}) {
    const int left = control_.max_iterations - candidate.iterations;
    control.max_iterations = std::min(control.max_iterations, left);
    const Objective objective = [&](const Vector& values, Curvature curvature) {
      const Vector theta = with_values(candidate.theta, candidate.free, values);
      if (curvatures.size() == 0) return surface_.averaged(theta, candidate.free, curvature);
      return surface_.differenced(theta, candidate.free, curvature, curvatures);
    };
    const Vector start = pick(candidate.theta, candidate.free);
    candidate.optimum = method == Method::kScoring
                            ? newton(objective, start, control, Curvature::kExpected)
                            : bfgs(objective, start, control);
    candidate.theta = with_values(candidate.theta, candidate.free, candidate.optimum.theta);
    candidate.iterations += candidate.optimum.iterations;
  }

  // Scoring comes near the maximum in few steps, and BFGS then learns what it leaves out. A
  // candidate that falls short of the `rival`'s value is not followed to the end.
  Candidate settle(Candidate candidate, double rival = -kInfinity) {
    climb(candidate, limited(kScoring), Method::kScoring);
    if (!candidate.optimum.at.usable()) return candidate;
    if (std::isfinite(rival)) {
      climb(candidate, limited(kUntilComparable), Method::kBfgs);
      if (candidate.value() < rival) return candidate;
    }
    climb(candidate, limited(kUntilConverged), Method::kBfgs);
    if (hold_ends(candidate)) climb(candidate, limited(kAfterHolding), Method::kBfgs);
    return candidate;
  }

  // The last steps, which end with the true Hessian.
  void finish(Candidate& candidate) {
    if (candidate.free.empty()) return;
    const Vector curvatures = with_values(Vector::Zero(candidate.theta.size()), candidate.free,
                                          candidate.optimum.at.information.diagonal());
    do {
      climb(candidate, control_, Method::kBfgs, curvatures);
    } while (hold_ends(candidate));
  }

  // Holds each parameter at an end of its range if that is as likely, standard deviations first.
  // Returns whether it held any.
  bool hold_ends(Candidate& candidate) {
    bool held = false;
    for (const Index hyper : {kSpread, kSdField, kSdSite, kSdTime, kArTime, kArField, kShape}) {
      const Index j = fixed_ + hyper;
      Vector theta = candidate.theta;
      theta[j] = surface_.coordinate(j).end(theta[j]);
      if (!candidate.is_free(j) || !is_near_end(candidate, j)) continue;
      // A tie goes to the boundary, which has fewer parameters.
      if (!(surface_.evaluate(theta).value > candidate.value() - policy_.same)) continue;
      candidate.theta = theta;
      candidate.hold(j);
      for (const Index other : dependents(j)) candidate.hold(other);
      held = true;
    }
    return held;
  }

  // For the dispersion at a maximum, that is the policy's to say.
  bool is_near_end(const Candidate& candidate, Index j) const {
    const double theta = candidate.theta[j];
    if (j != fixed_ + kSpread || !candidate.optimum.converged) {
      return std::abs(surface_.coordinate(j).end(theta) - theta) < kNearEnd;
    }
    if (!is_scale(j)) return false;
    // The spread is the root of alpha, and so moves by half itself with tau.
    const double error = standard_errors(candidate)[j];
    return policy_.is_near_poisson(std::pow(0.5 * theta / error, 2));
  }

  // Of all the coordinates. They are infinite for those that are held, and for all where the
  // surface is not concave.
  static Vector standard_errors(const Candidate& candidate) {
    Vector unknown = Vector::Constant(candidate.theta.size(), kInfinity);
    Matrix covariance = candidate.optimum.at.information;
    if (std::isnan(invert_positive(covariance))) return unknown;
    return with_values(unknown, candidate.free, covariance.diagonal().cwiseSqrt());
  }

  // The parameters that have no effect when the one at j is 0: an AR coefficient, and any shape.
  std::vector<Index> dependents(Index j) const {
    if (j == fixed_ + kSdTime) return {fixed_ + kArTime};
    if (j == fixed_ + kSdField) return {fixed_ + kArField, fixed_ + kShape};
    return {};
  }

  bool is_scale(Index j) const { return surface_.coordinate(j).kind() == Coordinate::Kind::kScale; }

  // Whether the dynamics of the effect with this standard deviation are poorly determined.
  bool is_weak(const Candidate& candidate, Index sd) const {
    const Vector errors = standard_errors(candidate);
    const auto may_be_zero = [&](Index j) {
      return is_scale(j) && kWeakZ * errors[j] > std::abs(candidate.theta[j]);
    };
    if (errors[dependents(sd).front()] > kWeakArError) return true;
    if (sd != fixed_ + kSdField) return false;
    // A field without memory or range looks like overdispersion.
    const Index spread = fixed_ + kSpread;
    if (candidate.is_free(spread) && may_be_zero(spread)) return true;
    return may_be_zero(sd) || errors[fixed_ + kShape] > kWeakShapeError;
  }

  // The start with another AR coefficient for the effect with this standard deviation.
  Candidate with_other_dynamics(const Candidate& found, Index sd, double ar) const {
    const std::vector<Index> others = dependents(sd);
    Candidate other = {found.theta, wanted_, {}};
    for (const Index j : wanted_) {
      // On an end of its range, a parameter could not move.
      const bool restarts = j == sd || j == others.back() || !found.is_free(j);
      if (restarts) other.theta[j] = is_scale(j) ? 0.4 * first_[j] : first_[j];
    }
    other.theta[others.front()] = surface_.coordinate(others.front()).inverse(ar);
    if (ar != 0.0 || sd != fixed_ + kSdField) return other;
    // A field without memory can stand in for most of the dispersion.
    const Index spread = fixed_ + kSpread;
    const bool takes_spread = other.is_free(spread) && is_scale(spread);
    const double taken = takes_spread ? found.theta[spread] : 0.0;
    other.theta[sd] = std::hypot(first_[sd], found.theta[sd], taken);
    if (takes_spread) other.theta[spread] = 0.2 * first_[spread];
    return other;
  }

  // A weak effect often has several maxima.
  Candidate try_other_dynamics(const Candidate& found, Index sd) {
    Candidate best = found;
    for (const double ar : {-0.8, 0.0, 0.9}) {
      const double to_beat = best.value() + kWorthwhileGain;
      Candidate other = settle(with_other_dynamics(found, sd, ar), to_beat);
      if (other.value() > to_beat) best = std::move(other);
    }
    if (best.value() > found.value()) finish(best);
    return best;
  }

  // An effect that has vanished may yet help with other dynamics, or another shape. The search
  // resumes from those at which a trace of it gains most.
  Candidate revive(const Candidate& held, Index sd) {
    const std::vector<Index> others = dependents(sd);
    const bool has_shape = others.size() > 1;
    Candidate revived = held;
    double steepest = 0.0;
    for (const double shape_shift : {0.0, -3.5, 3.5}) {
      if (shape_shift != 0.0 && !has_shape) continue;
      for (const double ar : {-0.8, 0.0, 0.6, 0.95}) {
        Vector theta = held.theta;
        theta[sd] = kProbeSd;
        theta[others.front()] = surface_.coordinate(others.front()).inverse(ar);
        if (has_shape) theta[others.back()] = first_[others.back()] + shape_shift;
        const double slope = surface_.evaluate(theta, true).gradient[sd];
        if (slope <= steepest) continue;
        steepest = slope;
        revived.theta = theta;
      }
    }
    if (steepest == 0.0) return held;
    revived.theta[sd] = kRevivedSd;
    revived.free.push_back(sd);
    revived.free.insert(revived.free.end(), others.begin(), others.end());
    revived = settle(revived);
    return policy_.is_higher(revived.optimum, held.optimum) ? revived : held;
  }

  Surface& surface_;
  Index fixed_;
  const Vector& first_;
  const std::vector<Index>& wanted_;
  Control control_;
  SearchPolicy policy_;
};

}  // namespace

Candidate search_latent(Surface& surface, Index fixed, const Vector& first,
                        const std::vector<Index>& wanted, const Control& control) {
  return LatentSearch(surface, fixed, first, wanted, control).run();
}

}  // namespace tallyfit
