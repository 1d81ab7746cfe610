#include "groups/search.h"

#include <algorithm>
#include <random>
#include <utility>

#include "groups/laplace.h"
#include "groups/quadrature.h"

namespace tallyfit {
namespace {

// Up to this many rows, the variances have a second start.
constexpr Index kFewRows = 2000;
// Rough climbs whose values are this close may have reached one maximum.
constexpr double kRoughGap = 1e-3;
// With less information than this in some direction, a zero part may well have another maximum.
constexpr double kWeakInformation = 2.0;
// A rough climb towards infinity stops with less information than this.
constexpr double kRoughlyFlat = 0.01;
// Past this on the link's scale, a row's zero is all but sure to be structural.
constexpr double kSureZeta = 10.0;
// A start that has led nowhere after so many steps is given up.
constexpr int kSurveySteps = 100;
constexpr int kScatteredStarts = 6;

// With standard deviations of `sd`, or in the zero part of `zero_sd` if that is given.
Vector with_variances(const GroupedData& data, const Vector& coefficients, double sd,
                      double zero_sd = 0.0) {
  Vector entries = Vector::Zero(data.variances());
  for (Index k = 0; k < data.variances(); ++k) {
    const GroupedData::Entry& entry = data.entries[k];
    const bool own = zero_sd > 0.0 && data.parts[entry.row] == Part::kZero;
    if (entry.row == entry.column) entries[k] = own ? zero_sd : sd;
  }
  return append(coefficients, entries);
}

class GroupedSearch {
 public:
  GroupedSearch(const Observation& model, const Climber& climber)
      : model_(model), climber_(climber), data_(climber.data), spans_(data_.rows.layout(model)) {}

  Searched run(const std::vector<Vector>& starts) {
    const Index size = spans_.dispersion.end();
    const bool inflated = model_.has(Part::kZero), warm = starts.front().size() > size;
    const bool doubtful = data_.rows.rows() <= kFewRows || (inflated && data_.has_outlying_zeros());
    std::vector<Vector> points;
    for (const Vector& start : starts) {
      points.push_back(warm ? start : with_variances(data_, start, 0.5));
      if (doubtful && !warm) points.push_back(with_variances(data_, start, 1.5));
    }
    if (doubtful && !warm && data_.has_effects(Part::kZero)) {
      // Effects so wide halve the coefficients of the fit without them.
      Vector wide = starts.front();
      wide.segment(spans_.zero.first, spans_.zero.size) *= 2.0;
      points.push_back(with_variances(data_, wide, 0.2, 3.0));
    }
    // These are tried on doubtful data under zero inflation, and otherwise if all else has failed.
    const std::size_t least = points.size() + (doubtful && inflated && !warm ? 2 : 0);
    points.push_back(with_variances(data_, Vector::Zero(size), 1.0));
    points.push_back(with_variances(data_, 0.3 * starts.front().head(size), 2.0));

    const bool surveys = inflated && !warm && spans_.zero.size > 1;
    if (least == 1 && !has_boundary()) {
      Climb direct = climber_.climb(model_, points.front(), {}, false);
      if (is_final(direct) && !(surveys && is_weak(direct))) return {direct};
      if (is_final(direct)) keep(std::move(direct));
    }
    for (std::size_t i = climbs_.size(); i < points.size(); ++i) {
      if (i >= least && is_final(climbs_[best_])) break;
      keep(climber_.climb(model_, points[i], {}, true));
    }
    if (surveys && (is_weak(climbs_[best_]) || !climbs_agree())) survey_zero_part(doubtful);
    Searched out = {finish(climbs_[best_])};
    if (is_infinite(out.best)) out.finite_maximum = finite_maximum(out.best.solution.value());
    if (supremum_ > out.best.solution.value() + kRoughGap) out.supremum = supremum_;
    return out;
  }

 private:
  void keep(Climb climb) {
    climbs_.push_back(std::move(climb));
    if (is_better(climbs_.back().solution.optimum, climbs_[best_].solution.optimum))
      best_ = climbs_.size() - 1;
  }

  bool climbs_agree() const {
    return std::all_of(climbs_.begin(), climbs_.end(), [&](const Climb& climb) {
      return std::abs(climb.solution.value() - climbs_[best_].solution.value()) < 10.0 * kRoughGap;
    });
  }

  // Whether the coefficients of the count and zero parts have less than so much information.
  bool is_flatter(const Climb& climb, double threshold) const {
    const Evaluation& at = climb.solution.optimum.at;
    if (!at.usable()) return false;
    const Index size = spans_.zero.end();
    return is_flat({{}, {at.value, {}, at.information.topLeftCorner(size, size)}}, threshold);
  }

  bool is_weak(const Climb& climb) const { return is_flatter(climb, kWeakInformation); }

  bool is_infinite(const Climb& climb) const {
    return is_flatter(climb, flat_threshold(climber_.control, data_.rows.rows()));
  }

  // Other maxima mostly differ in which zeros are structural. So these starts keep the best count
  // part, with a zero part that is lower or steeper; if `thorough`, also scattered, or as it is
  // without the effects.
  void survey_zero_part(bool thorough) {
    const Vector zero = spans_.zero.of(climbs_[best_].theta());
    explore(zero - 3.0 * level(Part::kZero));
    explore(5.0 * zero);
    // The standard fixes this engine's output, and R's generator is left alone.
    std::minstd_rand engine;  // NOLINT(cert-msc32-c,cert-msc51-cpp)
    for (int i = 0; thorough && i < kScatteredStarts && !climbs_agree(); ++i) {
      Vector scattered(zero.size());
      for (Index j = 0; j < zero.size(); ++j)
        scattered[j] = 2.0 * static_cast<double>(engine()) / std::minstd_rand::max() - 1.0;
      const double spread = 2.0 * (1 + i % 3);
      explore(spread * (scattered - level(Part::kZero)));
    }
    if (!thorough || !climber_.without_effects) return;
    // The model without effects is a special case, so the fit may not end below it.
    const Optimum plain = climber_.without_effects();
    if (!plain.at.usable()) return;
    explore(spans_.zero.of(plain.theta));
    if (plain.at.value < climbs_[best_].solution.value() + kRoughGap) return;
    keep(climber_.climb(model_, with_variances(data_, plain.theta, 0.05), {}, true));
  }

  // Climbs from the best point with another zero part. As without random effects, a limit that cuts
  // off some zeros as surely structural estimates nothing, and displaces no finite maximum. One in
  // which some rows have no structural zeros is an ordinary boundary, and does.
  void explore(const Vector& zero) {
    Vector theta = climbs_[best_].theta();
    theta.segment(spans_.zero.first, spans_.zero.size) = zero;
    // Neither a variance nor the dispersion could come back from its boundary.
    const Vector fresh = with_variances(data_, theta.head(spans_.dispersion.end()), 0.3);
    for (Index k = spans_.dispersion.end(); k < theta.size(); ++k) {
      if (std::abs(theta[k]) < fresh[k]) theta[k] = fresh[k];
    }
    const Span tau = spans_.dispersion;
    if (has_boundary() && level().dot(tau.of(theta)) < -4.0)
      theta.segment(tau.first, tau.size) = -2.0 * level();
    Climber brief = climber_;
    brief.control = brief.control.limited(kSurveySteps, 0.0);
    Climb other = brief.climb(model_, theta, {}, true);
    if (!is_better(other.solution.optimum, climbs_[best_].solution.optimum)) {
      climbs_.push_back(std::move(other));
    } else if (cuts_off_zeros(other) && !is_flatter(climbs_[best_], kRoughlyFlat)) {
      supremum_ = std::max(supremum_, other.solution.value());
    } else {
      keep(std::move(other));
    }
  }

  bool cuts_off_zeros(const Climb& climb) const {
    const Vector zeta = data_.rows.predictors(model_, climb.theta(), data_.all()).zero;
    return is_flatter(climb, kRoughlyFlat) && zeta.maxCoeff() > kSureZeta;
  }

  // The highest of the rough climbs that ended at a finite maximum below `limit`, or NaN.
  double finite_maximum(double limit) const {
    const Climb* highest = nullptr;
    for (const Climb& climb : climbs_) {
      if (!climb.solution.optimum.converged || is_flatter(climb, kRoughlyFlat)) continue;
      if (highest == nullptr || climb.solution.value() > highest->solution.value())
        highest = &climb;
    }
    if (highest == nullptr) return kNaN;
    const Climb end = finish(*highest);
    const bool finite = end.solution.optimum.converged && !is_infinite(end);
    return finite && end.solution.value() < limit - kRoughGap ? end.solution.value() : kNaN;
  }

  // Where a group's mode is about to split, Laplace's approximation has a spike of any height. A
  // climb towards one never converges, and loses to any that does.
  bool is_better(const Optimum& a, const Optimum& b) const {
    if (a.converged == b.converged) return a.at.value > b.at.value + kRoughGap;
    if (climber_.integration == Integration::kLaplace) return a.converged;
    return a.at.value > b.at.value + (a.converged ? -0.1 : 0.1);
  }

  bool is_final(const Climb& climb) const {
    return climb.solution.optimum.converged ||
           climb.solution.optimum.iterations >= climber_.control.max_iterations;
  }

  // The coefficients that give the part's predictor 1 in every row, or as near as can be.
  Vector level(Part part = Part::kDispersion) const {
    const Matrix& x = data_.rows.x[part];
    if (data_.rows.weights.size() == 0) return x.colwise().mean();
    return x.transpose() * data_.rows.weights / data_.rows.weights.sum();
  }

  bool has_boundary() const {
    return model_.family.has_poisson_boundary() && level().squaredNorm() > 1.0 - 1e-9;
  }

  Climb go_on(const Observation& model, const Vector& theta, const Climb& from) const {
    Climb out = climber_.climb(model, theta, from.u, false);
    if (!out.solution.optimum.at.usable()) {
      out = from;
      out.solution.optimum.converged = false;
      return out;
    }
    out.solution.optimum.iterations += from.solution.optimum.iterations;
    return out;
  }

  // The way to the Poisson is endless in tau, so where it seems near, it is fitted by itself.
  Climb finish(const Climb& rough) const {
    const Evaluation& at = rough.solution.optimum.at;
    if (!at.usable()) return rough;
    const Span tau = spans_.dispersion;
    if (!has_boundary() ||
        level().dot(at.information.block(tau.first, tau.first, tau.size, tau.size) * level()) >
            1.0) {
      return go_on(model_, rough.theta(), rough);
    }
    const Vector others =
        append(rough.theta().head(tau.first), rough.theta().tail(data_.variances()));
    Climb poisson = go_on(model_.with(model_.family.poisson()), others, rough);
    if (tau.size == 1 && level().dot(tau.of(rough.theta())) < -4.0 && !leaves_boundary(poisson) &&
        poisson.solution.value() > rough.solution.value() - 0.05) {
      return poisson;
    }
    Climb inside = go_on(model_, rough.theta(), rough);
    const bool flat =
        is_flat(inside.solution.optimum, 1e-6) && level().dot(tau.of(inside.theta())) < -12.0;
    return inside.solution.value() > poisson.solution.value() + (flat ? 1e-3 : 0.0) ? inside
                                                                                    : poisson;
  }

  // Whether a little dispersion would raise the likelihood of the Poisson fit.
  bool leaves_boundary(const Climb& poisson) const {
    const Span tau = spans_.dispersion;
    const double slight = -12.0 - std::log1p(data_.rows.y.maxCoeff());
    const Vector theta = append(append(poisson.theta().head(tau.first), slight * level()),
                                poisson.theta().tail(data_.variances()));
    Evaluation at;
    if (climber_.integration == Integration::kLaplace) {
      at = Laplace(model_, data_, poisson.u, climber_.control.runtime)
               .evaluate(theta, Curvature::kNone);
    } else {
      Quadrature quadrature(model_, data_, poisson.u, climber_.control.runtime);
      quadrature.refine(theta, 1e-5);
      at = quadrature.evaluate(theta);
    }
    return !at.usable() || level().dot(tau.of(at.gradient)) > 0.0;
  }

  const Observation& model_;
  const Climber& climber_;
  const GroupedData& data_;
  Parts<Span> spans_;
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
