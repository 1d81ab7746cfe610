#include "latent/fit.h"

#include <utility>

#include "core/linalg.h"

namespace tallyfit {
namespace {

// With less information than this, a coordinate could be anywhere in its range.
constexpr double kFlat = 1e-4;

// All the coordinates, and those of them that are still being searched.
struct Candidate {
  Vector theta;
  std::vector<Index> free;
  Optimum optimum;
  int iterations = 0;

  double value() const { return optimum.at.value; }
  bool is_free(Index j) const { return std::count(free.begin(), free.end(), j) > 0; }
  void hold(Index j) { free.erase(std::remove(free.begin(), free.end(), j), free.end()); }
};

// Where the first `fixed` coordinates are separated, what is left of the information is noise.
Optimum without_separated(Optimum optimum, Index fixed) {
  Matrix& information = optimum.at.information;
  const Spectrum spectrum = symmetric_spectrum(information.topLeftCorner(fixed, fixed));
  const Matrix flat = spectrum.vectors.leftCols((spectrum.values.array() < kFlat).count());
  Matrix kept = Matrix::Identity(information.rows(), information.cols());
  kept.topLeftCorner(fixed, fixed) -= product(flat, flat.transpose());
  information = product(product(kept, information), kept);
  return optimum;
}

Optimum scoring(const Objective& objective, const Vector& start, const Control& control) {
  return newton(objective, start, control, Curvature::kExpected);
}

Optimum bfgs_alone(const Objective& objective, const Vector& start, const Control& control) {
  return bfgs(objective, start, control);
}

class Search {
 public:
  Search(Surface& surface, Index fixed, const Control& control)
      : surface_(surface), fixed_(fixed), control_(control) {
    control_.slack = 1e-7;
  }

  Estimate run(const Vector& start, const std::vector<Index>& wanted) {
    const Vector first = surface_.each(&Coordinate::inverse, start);
    Candidate best = settle({first, wanted, {}});
    if (!best.optimum.at.usable()) return {};
    std::vector<Index> dynamic;
    for (const Index sd : wanted) {
      if (control_.max_iterations > 0 && !dependents(sd).empty()) dynamic.push_back(sd);
    }
    for (const Index sd : dynamic) {
      if (!best.is_free(sd)) best = revive(best, sd, first);
    }
    finish(best);
    for (const Index sd : dynamic) {
      if (best.is_free(sd) && is_weak(best, sd)) best = try_others(best, sd, first, wanted);
    }
    return best.optimum.at.usable() ? estimate(best, wanted) : Estimate();
  }

 private:
  // With the rough `curvatures`, it climbs by the true Hessian, and otherwise by the average one.
  template <typename Method>
  void climb(Candidate& candidate, Control control, const Method& method,
             const Vector& curvatures = {}) {
    control.max_iterations =
        std::min(control.max_iterations, control_.max_iterations - candidate.iterations);
    const Objective restricted = [&](const Vector& values, Curvature curvature) {
      const Vector theta = with_values(candidate.theta, candidate.free, values);
      return curvatures.size() == 0
                 ? surface_.averaged(theta, candidate.free, curvature)
                 : surface_.differenced(theta, candidate.free, curvature, curvatures);
    };
    candidate.optimum = method(restricted, pick(candidate.theta, candidate.free), control);
    candidate.theta = with_values(candidate.theta, candidate.free, candidate.optimum.theta);
    candidate.iterations += candidate.optimum.iterations;
  }

  // Scoring comes near the maximum in few steps, and BFGS then learns what it leaves out. A
  // candidate that falls short of the `rival`'s value is not followed to the end.
  Candidate settle(Candidate candidate, double rival = -kInfinity) {
    climb(candidate, control_.limited(4, 4.0), scoring);
    if (!candidate.optimum.at.usable()) return candidate;
    if (std::isfinite(rival)) {
      climb(candidate, control_.limited(40, 0.01), bfgs_alone);
      if (candidate.value() < rival) return candidate;
    }
    climb(candidate, control_.limited(60, 0.0), bfgs_alone);
    const Candidate before = candidate;
    hold_ends(candidate);
    if (candidate.free != before.free) climb(candidate, control_.limited(30, 0.0), bfgs_alone);
    return candidate;
  }

  // The last steps, which end with the true Hessian.
  void finish(Candidate& candidate) {
    const Vector curvatures = with_values(Vector::Zero(candidate.theta.size()), candidate.free,
                                          candidate.optimum.at.information.diagonal());
    for (std::size_t free = 0; free != candidate.free.size();) {
      free = candidate.free.size();
      climb(candidate, control_, bfgs_alone, curvatures);
      hold_ends(candidate);
    }
  }

  // Whether the dynamics of the effect with this standard deviation are poorly determined.
  bool is_weak(const Candidate& candidate, Index sd) const {
    Matrix covariance = candidate.optimum.at.information;
    if (std::isnan(invert_positive(covariance))) return true;
    const auto variance = [&](Index j) {
      const Index k =
          std::find(candidate.free.begin(), candidate.free.end(), j) - candidate.free.begin();
      return k < covariance.rows() ? covariance(k, k) : kInfinity;
    };
    const auto blurred = [&](Index j) {
      return 9.0 * variance(j) > std::pow(candidate.theta[j], 2);
    };
    if (variance(dependents(sd)[0]) > 1.0) return true;
    if (sd != fixed_ + kSdField) return false;
    // A field without memory or range looks like overdispersion.
    const Index spread = fixed_ + kSpread;
    return blurred(sd) || variance(fixed_ + kShape) > 9.0 ||
           (candidate.is_free(spread) && blurred(spread));
  }

  // A weak effect often has several maxima, so the search starts again from other dynamics.
  Candidate try_others(const Candidate& found, Index sd, const Vector& first,
                       const std::vector<Index>& wanted) {
    const std::vector<Index> others = dependents(sd);
    Candidate best = found;
    for (const double ar : {-0.8, 0.0, 0.9}) {
      Candidate other = {found.theta, wanted, {}};
      for (const Index j : wanted) {
        const bool own = j == sd || j == others.back();
        // On an end of its range, a parameter could not move.
        if (own || !found.is_free(j)) other.theta[j] = first[j] * (is_scale(j) ? 0.4 : 1.0);
      }
      other.theta[others[0]] = surface_.coordinate(others[0]).inverse(ar);
      if (ar == 0.0 && sd == fixed_ + kSdField) {
        const Index spread = fixed_ + kSpread;
        other.theta[sd] = std::hypot(first[sd], found.theta[sd], found.theta[spread]);
        other.theta[spread] = 0.2 * first[spread];
      }
      other = settle(other, best.value() + 1e-4);
      if (other.value() > best.value() + 1e-4) best = other;
    }
    if (best.value() > found.value()) finish(best);
    return best;
  }

  bool is_scale(Index j) const { return surface_.coordinate(j).kind() == Coordinate::Kind::kScale; }

  // Holds each parameter at an end of its range if that is as likely, standard deviations first.
  void hold_ends(Candidate& candidate) {
    for (const Index hyper : {kSpread, kSdField, kSdSite, kSdTime, kArTime, kArField, kShape}) {
      const Index j = fixed_ + hyper;
      Vector theta = candidate.theta;
      theta[j] = surface_.coordinate(j).end(theta[j]);
      if (!candidate.is_free(j) || !(std::abs(theta[j] - candidate.theta[j]) < 0.2)) continue;
      if (!(surface_.evaluate(theta).value > candidate.value() - 1e-6)) continue;
      candidate.theta = theta;
      candidate.hold(j);
      for (const Index other : dependents(j)) candidate.hold(other);
    }
  }

  // The parameters that have no effect when the one at j is 0.
  std::vector<Index> dependents(Index j) const {
    if (j == fixed_ + kSdTime) return {fixed_ + kArTime};
    if (j == fixed_ + kSdField) return {fixed_ + kArField, fixed_ + kShape};
    return {};
  }

  // An effect that has vanished may yet help with other dynamics, or another shape. The search
  // resumes from those at which a trace of it gains most.
  Candidate revive(const Candidate& held, Index sd, const Vector& first) {
    const std::vector<Index> others = dependents(sd);
    Candidate revived = held;
    double steepest = 0.0;
    for (const double shift : {0.0, -3.5, 3.5}) {
      for (const double ar : {-0.8, 0.0, 0.6, 0.95}) {
        if (shift != 0.0 && others.size() == 1) continue;
        Vector theta = held.theta;
        theta[sd] = 1e-3;
        theta[others.back()] = first[others.back()] + shift;
        theta[others[0]] = surface_.coordinate(others[0]).inverse(ar);
        const double slope = surface_.evaluate(theta, true).gradient[sd];
        if (slope <= steepest) continue;
        steepest = slope;
        revived.theta = theta;
      }
    }
    if (steepest == 0.0) return held;
    revived.theta[sd] = 0.25;
    revived.free.push_back(sd);
    revived.free.insert(revived.free.end(), others.begin(), others.end());
    revived = settle(revived);
    return revived.value() > held.value() + 1e-6 ? revived : held;
  }

  Estimate estimate(const Candidate& best, const std::vector<Index>& wanted) const {
    Vector values = surface_.each(&Coordinate::value, best.theta),
           slopes = surface_.each(&Coordinate::slope, best.theta);
    for (Index j = fixed_; j < values.size(); ++j) {
      if (!is_scale(j) || values[j] >= 0.0) continue;
      values[j] = -values[j];
      slopes[j] = -slopes[j];
    }
    Matrix basis = Matrix::Zero(wanted.size(), best.free.size());
    for (Index i = 0; i < basis.rows(); ++i) {
      for (Index k = 0; k < basis.cols(); ++k) {
        if (wanted[i] == best.free[k]) basis(i, k) = slopes[wanted[i]];
      }
    }
    Estimate out = make_sparing_estimate(without_separated(best.optimum, fixed_), basis, kFlat);
    out.parameters = pick(values, wanted);
    for (Index i = 0; i < basis.rows(); ++i) {
      if (!best.is_free(wanted[i])) out.unbounded[i] = 1.0;
    }
    out.iterations = best.iterations;
    return out;
  }

  Surface& surface_;
  Index fixed_;
  Control control_;
};

}  // namespace

Estimate fit_latent(const LatentModel& model, const Counts& counts, const LatentRows& rows,
                    const Vector& start, const std::vector<Index>& wanted, const Control& control,
                    const Progress& progress) {
  LatentLikelihood laplace(model, counts, rows, control.runtime);
  Surface surface(model, laplace, rows.x.cols(), progress);
  return Search(surface, rows.x.cols(), control).run(start, wanted);
}

}  // namespace tallyfit
