#include "groups/search.h"

#include <algorithm>
#include <utility>

#include "core/search_policy.h"
#include "groups/laplace.h"
#include "groups/quadrature.h"

namespace tallyfit {
namespace {

// Rough climbs stop at a decrement of this size, so values this close may be of one maximum.
constexpr double kRoughGap = 1e-3;
// Starts whose rough climbs all end this close together give no reason to try more.
constexpr double kAgreement = 10.0 * kRoughGap;
// The error that a rough climb's quadrature is allowed in the whole log-likelihood.
constexpr double kRoughQuadratureError = 0.05;
// And what is allowed in each group when the score for the dispersion is taken.
constexpr double kScoreQuadratureError = 1e-5;
// Past this on the link's scale, a row's zero is all but sure to be structural.
constexpr double kSureZeta = 10.0;
// A start that has led nowhere after so many steps is given up.
constexpr int kSurveySteps = 100;
constexpr int kScatteredStarts = 6;
// A standard deviation could not come back from 0, so a survey restarts it from at least this.
constexpr double kRestartSd = 0.3;
// With effects this small, the model is all but that without them.
constexpr double kSlightSd = 0.05;

// A start with standard deviations of `sd`, or in the zero part of `zero_sd` if that is given.
Vector with_variances(const GroupedData& data, const Vector& coefficients, double sd,
                      double zero_sd = 0.0) {
  Vector entries = Vector::Zero(data.variances());
  for (Index k = 0; k < data.variances(); ++k) {
    const GroupedData::Entry& entry = data.entries[k];
    if (entry.row != entry.column) continue;
    const bool own = zero_sd > 0.0 && data.parts[entry.row] == Part::kZero;
    entries[k] = own ? zero_sd : sd;
  }
  return append(coefficients, entries);
}

// The coefficients that give the part's predictor 1 in every row, or as near as can be.
Vector level_of(const SortedRows& rows, Part part) {
  const Matrix& x = rows.x[part];
  if (x.size() == 0) return {};
  if (rows.weights.size() == 0) return x.colwise().mean();
  return x.transpose() * rows.weights / rows.weights.sum();
}

// For comparing rough climbs. Where a group's mode is about to split, Laplace's approximation has a
// spike of any height. Under quadrature, each of two values has its error.
SearchPolicy rough_policy(Integration integration) {
  SearchPolicy policy;
  policy.same = kRoughGap;
  policy.convergence_bonus =
      integration == Integration::kLaplace ? kInfinity : 2.0 * kRoughQuadratureError;
  return policy;
}

const Optimum& end_of(const Climb& climb) { return climb.solution.optimum; }

class GroupedSearch {
 public:
  GroupedSearch(const Observation& model, const Climber& climber)
      : model_(model),
        climber_(climber),
        data_(climber.data),
        spans_(data_.rows.layout(model)),
        rough_(rough_policy(climber.integration)) {
    if (model.family.has_poisson_boundary()) {
      tau_ = {spans_.dispersion.first, level_of(data_.rows, Part::kDispersion)};
    }
  }

  Searched run(const std::vector<Vector>& starts) {
    const Index size = spans_.dispersion.end();
    const bool inflated = model_.has(Part::kZero);
    const bool warm = starts.front().size() > size;
    const bool doubtful =
        data_.rows.rows() <= kSmallSample || (inflated && data_.has_outlying_zeros());
    std::vector<Vector> points = warm ? starts : cold_starts(starts, doubtful);
    std::size_t always_tried = points.size();
    // These are tried on doubtful data under zero inflation, and otherwise if all else has failed.
    points.push_back(with_variances(data_, Vector::Zero(size), 1.0));
    points.push_back(with_variances(data_, 0.3 * starts.front().head(size), 2.0));
    if (doubtful && inflated && !warm) always_tried = points.size();

    const bool may_survey = inflated && !warm && spans_.zero.size > 1;
    if (always_tried == 1 && !tau_.can_vanish()) {
      Climb direct = climber_.climb(model_, points.front(), {}, false);
      if (is_final(direct)) {
        if (!may_survey || !is_weak(direct)) return {direct};
        keep(std::move(direct));
      }
    }
    for (std::size_t i = climbs_.size(); i < points.size(); ++i) {
      if (i >= always_tried && is_final(best())) break;
      keep(climber_.climb(model_, points[i], {}, true));
    }
    if (may_survey && (is_weak(best()) || !climbs_agree())) survey_zero_part(doubtful);

    Searched out = {finish(best())};
    const double value = out.best.solution.value();
    if (is_infinite(out.best)) out.finite_maximum = finite_maximum(value);
    if (supremum_ > value + kRoughGap) out.supremum = supremum_;
    return out;
  }

 private:
  // Adds variances to starts that have only coefficients.
  std::vector<Vector> cold_starts(const std::vector<Vector>& starts, bool doubtful) const {
    std::vector<Vector> points;
    for (const Vector& start : starts) {
      points.push_back(with_variances(data_, start, 0.5));
      if (doubtful) points.push_back(with_variances(data_, start, 1.5));
    }
    if (doubtful && data_.has_effects(Part::kZero)) {
      // Effects so wide halve the coefficients of the fit without them.
      Vector wide = starts.front();
      wide.segment(spans_.zero.first, spans_.zero.size) *= 2.0;
      points.push_back(with_variances(data_, wide, 0.2, 3.0));
    }
    return points;
  }

  const Climb& best() const { return climbs_[best_]; }

  void keep(Climb climb) {
    climbs_.push_back(std::move(climb));
    if (rough_.displaces(end_of(climbs_.back()), end_of(best()))) best_ = climbs_.size() - 1;
  }

  bool climbs_agree() const {
    return std::all_of(climbs_.begin(), climbs_.end(), [&](const Climb& climb) {
      return std::abs(climb.solution.value() - best().solution.value()) < kAgreement;
    });
  }

  // These three go by the coefficients of the count and zero parts.
  bool is_weak(const Climb& climb) const {
    return rough_.is_weak(end_of(climb), spans_.zero.end());
  }

  bool is_running_off(const Climb& rough) const {
    return is_flat_in(end_of(rough), spans_.zero.end(), kRoughlyFlatInformation);
  }

  bool is_infinite(const Climb& climb) const {
    const double threshold = flat_threshold(climber_.control, data_.rows.rows());
    return is_flat_in(end_of(climb), spans_.zero.end(), threshold);
  }

  bool is_final(const Climb& climb) const {
    return end_of(climb).converged || end_of(climb).iterations >= climber_.control.max_iterations;
  }

  // Other maxima mostly differ in which zeros are structural. So these starts keep the best count
  // part, with a zero part that is lower or steeper; if `thorough`, also scattered, or as it is
  // without the effects.
  void survey_zero_part(bool thorough) {
    const Vector zero = spans_.zero.of(best().theta());
    const Vector level = level_of(data_.rows, Part::kZero);
    explore(zero - 3.0 * level);
    explore(kSteeperZeroPart * zero);
    if (!thorough) return;
    Scatter scatter(1, 0);
    for (int i = 0; i < kScatteredStarts && !climbs_agree(); ++i) {
      Vector scattered(zero.size());
      for (Index j = 0; j < zero.size(); ++j) {
        scattered[j] = scatter.symmetric();
      }
      explore(Scatter::spread(i) * (scattered - level));
    }
    if (!climber_.without_effects) return;
    // The model without effects is a special case, so the fit may not end below it.
    const Optimum plain = climber_.without_effects();
    if (!plain.at.usable()) return;
    explore(spans_.zero.of(plain.theta));
    if (rough_.is_higher(plain, end_of(best()))) {
      keep(climber_.climb(model_, with_variances(data_, plain.theta, kSlightSd), {}, true));
    }
  }

  // The best point as a start, with no variance or dispersion on its boundary.
  Vector restart() const {
    Vector theta = rough_.restart(end_of(best()), tau_);
    const Index coefficients = spans_.dispersion.end();
    const Vector least = with_variances(data_, theta.head(coefficients), kRestartSd);
    for (Index k = coefficients; k < theta.size(); ++k) {
      if (std::abs(theta[k]) < least[k]) theta[k] = least[k];
    }
    return theta;
  }

  // Climbs from the best point with another zero part. A limit that cuts off some zeros as surely
  // structural estimates nothing. One in which some rows have no structural zeros is an ordinary
  // boundary.
  void explore(const Vector& zero) {
    Vector theta = restart();
    theta.segment(spans_.zero.first, spans_.zero.size) = zero;
    Climber brief = climber_;
    brief.control = brief.control.limited(kSurveySteps, 0.0);
    Climb other = brief.climb(model_, theta, {}, true);
    if (rough_.displaces(end_of(other), end_of(best())) &&
        !is_eligible(true, !cuts_off_zeros(other), !is_running_off(best()))) {
      supremum_ = std::max(supremum_, other.solution.value());
    } else {
      keep(std::move(other));
    }
  }

  bool cuts_off_zeros(const Climb& climb) const {
    const Vector zeta = data_.rows.predictors(model_, climb.theta(), data_.all()).zero;
    return is_running_off(climb) && zeta.maxCoeff() > kSureZeta;
  }

  // The highest of the rough climbs that ended at a finite maximum below `limit`, or NaN.
  double finite_maximum(double limit) const {
    const Climb* highest = nullptr;
    for (const Climb& climb : climbs_) {
      if (!end_of(climb).converged || is_running_off(climb)) continue;
      if (highest == nullptr || climb.solution.value() > highest->solution.value()) {
        highest = &climb;
      }
    }
    if (highest == nullptr) return kNaN;
    const Climb end = finish(*highest);
    if (!end_of(end).converged || is_infinite(end)) return kNaN;
    return end.solution.value() < limit - kRoughGap ? end.solution.value() : kNaN;
  }

  // The full climb from `theta`, as the sequel of a rough one.
  Climb go_on(const Observation& model, const Vector& theta, const Climb& rough) const {
    Climb out = climber_.climb(model, theta, rough.u, false);
    if (!end_of(out).at.usable()) {
      out = rough;
      out.solution.optimum.converged = false;
      return out;
    }
    out.solution.optimum.iterations += end_of(rough).iterations;
    return out;
  }

  // Takes a rough climb to its maximum. The way to the Poisson is endless in tau and each step is
  // costly, so where it is near it is fitted first, and the score may then spare the rest.
  Climb finish(const Climb& rough) const {
    if (!end_of(rough).at.usable()) return rough;
    if (!rough_.is_near_poisson(end_of(rough), tau_)) return go_on(model_, rough.theta(), rough);
    Climb poisson = go_on(model_.with(model_.family.poisson()), tau_.removed(rough.theta()), rough);
    Vector start = rough.theta();
    const bool fitted = !poisson.solution.family.estimates_dispersion();
    if (fitted && tau_.size() == 1 && rough_.has_reached_poisson(end_of(rough), tau_)) {
      if (has_positive_score(poisson)) {
        start = rough_.restart(end_of(rough), tau_);
      } else if (poisson.solution.value() > rough.solution.value() - kRoughQuadratureError) {
        return poisson;
      }
    }
    Climb inside = go_on(model_, start, rough);
    return final_policy(inside).is_higher(end_of(inside), end_of(poisson)) ? inside : poisson;
  }

  // A climb that ends with no information in tau is the Poisson fit over again, and differs from it
  // by the error of the integration.
  SearchPolicy final_policy(const Climb& inside) const {
    const Vector& weights = data_.rows.weights;
    SearchPolicy policy =
        SearchPolicy::for_weights(weights.size() > 0 ? weights.data() : nullptr, weights.size());
    const Evaluation& at = end_of(inside).at;
    const double flat = policy.scale * kFlatInformation;
    if (at.usable() && tau_.information(at, flat) < flat) policy.same = kRoughGap;
    return policy;
  }

  bool has_positive_score(const Climb& poisson) const {
    const Runtime& runtime = climber_.control.runtime;
    const Objective objective = [&](const Vector& theta, Curvature curvature) {
      if (climber_.integration == Integration::kLaplace) {
        return Laplace(model_, data_, poisson.u, runtime).evaluate(theta, curvature);
      }
      Quadrature quadrature(model_, data_, poisson.u, runtime);
      quadrature.refine(theta, kScoreQuadratureError);
      return quadrature.evaluate(theta);
    };
    return leaves_poisson(objective, model_.family, tau_, poisson.theta(), data_.rows.y.maxCoeff());
  }

  const Observation& model_;
  const Climber& climber_;
  const GroupedData& data_;
  Parts<Span> spans_;
  SearchPolicy rough_;
  // Without a Poisson boundary it has no coefficients, and so cannot vanish.
  TauCoordinates tau_ = {0, {}};
  std::vector<Climb> climbs_;
  std::size_t best_ = 0;
  double supremum_ = -kInfinity;
};

}  // namespace

Searched search_grouped(const Observation& model, const Climber& climber,
                        const std::vector<Vector>& starts) {
  return GroupedSearch(model, climber).run(starts);
}

}  // namespace tallyfit
