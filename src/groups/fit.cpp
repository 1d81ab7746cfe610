#include "groups/fit.h"

#include "core/linalg.h"
#include "groups/laplace.h"
#include "groups/quadrature.h"
#include "groups/rules.h"
#include "groups/variances.h"

namespace tallyfit {
namespace {

// Up to this many rows, the variances have a second start.
constexpr Index kFewRows = 2000;
// A group's rows times its nodes are held at once, in about 50 bytes each.
constexpr double kMostTerms = 2e7;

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

  Climb run(const std::vector<Vector>& starts) const {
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

    if (least == 1 && !has_boundary()) {
      Climb direct = climber_.climb(model_, points.front(), {}, false);
      if (is_final(direct)) return direct;
    }
    Climb best = climber_.climb(model_, points.front(), {}, true);
    for (std::size_t i = 1; i < points.size() && (i < least || !is_final(best)); ++i) {
      Climb other = climber_.climb(model_, points[i], {}, true);
      if (is_better(other.solution.optimum, best.solution.optimum)) best = std::move(other);
    }
    return finish(best);
  }

 private:
  // Where a group's mode is about to split, Laplace's approximation has a spike of any height. A
  // climb towards one never converges, and loses to any that does.
  bool is_better(const Optimum& a, const Optimum& b) const {
    if (a.converged == b.converged) return a.at.value > b.at.value + 1e-3;
    if (climber_.integration == Integration::kLaplace) return a.converged;
    return a.at.value > b.at.value + (a.converged ? -0.1 : 0.1);
  }

  bool is_final(const Climb& climb) const {
    return climb.solution.optimum.converged ||
           climb.solution.optimum.iterations >= climber_.control.max_iterations;
  }

  // The gamma that gives a log dispersion of 1 in every row, or as near as can be.
  Vector level() const {
    const Matrix& x = data_.rows.x.dispersion;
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
};

// Sets to 0 each column of Lambda that is so but for the search's tolerance, and marks its term.
Vector settle_boundaries(const GroupedData& data, Optimum& optimum) {
  Vector singular = Vector::Zero(static_cast<Index>(data.terms.size()));
  const Index first = optimum.theta.size() - data.variances();
  for (Index t = 0; t < singular.size(); ++t) {
    const GroupedData::Term& term = data.terms[t];
    for (Index k = first + term.entries.first, size = term.slots.size; size > 0; k += size--) {
      const Vector column = optimum.theta.segment(k, size);
      const double loss = column.dot(optimum.at.information.block(k, k, size, size) * column);
      if (column.norm() > 0.05 || std::abs(loss) > 1e-6) continue;
      optimum.theta.segment(k, size).setZero();
      singular[t] = 1.0;
    }
  }
  return singular;
}

// How quadrature differs from Laplace's approximation for each factor in turn, with the effects of
// the others held at their modes. For a single factor that is exact.
Evaluation laplace_error(const Observation& model, const GroupedData& data, const Climb& found,
                         const Runtime& runtime) {
  Evaluation out = Evaluation::zero(found.theta().size());
  const Index fixed = found.theta().size() - data.variances();
  for (Index f = 0; f < static_cast<Index>(data.factors.size()); ++f) {
    const GroupedData::Factor& factor = data.factors[f];
    if (factor.slots.size > 3) return {kNaN, {}, {}};
    std::vector<Index> kept;
    const GroupedData own = data.given_others(f, found.theta(), found.u, kept, runtime);
    Vector theta = found.theta().head(fixed);
    for (const Index k : kept) theta = append(theta, found.theta()[fixed + k]);
    const Vector u = found.u.segment(factor.first_effect, own.effects());
    Quadrature quadrature(model, own, u, runtime);
    quadrature.refine(theta, 1e-3, 5 - static_cast<int>(factor.slots.size));
    const Evaluation exact = quadrature.evaluate(theta);
    const Evaluation rough = Laplace(model, own, u, runtime).evaluate(theta, Curvature::kNone);
    if (!exact.usable() || !rough.usable()) return {kNaN, {}, {}};
    const Vector gap = exact.gradient - rough.gradient;
    out.value += exact.value - rough.value;
    out.gradient.head(fixed) += gap.head(fixed);
    for (std::size_t k = 0; k < kept.size(); ++k)
      out.gradient[fixed + kept[k]] = gap[fixed + static_cast<Index>(k)];
  }
  return out;
}

}  // namespace

GroupedFit fit_grouped(const Observation& model, const Climber& climber,
                       const std::vector<Vector>& starts, const Parts<Matrix>& bases) {
  const GroupedData& data = climber.data;
  Climb found = GroupedSearch(model, climber).run(starts);
  Optimum& optimum = found.solution.optimum;
  const Observation reached = model.with(found.solution.family);
  GroupedFit out = {{}, {}, {}, found.nodes, found.error, kNaN};
  if (!optimum.at.usable()) return out;
  optimum.at.value -= climber.pull(optimum.theta).value;
  out.singular = settle_boundaries(data, optimum);
  const Variances variances = to_variances(data, optimum.theta);
  Matrix basis;
  for_each_part(reached, [&](Part part) { basis = block_diagonal(basis, bases[part]); });
  const double flat = flat_threshold(climber.control, data.rows.rows());
  out.estimate = make_estimate(found.solution, block_diagonal(basis, variances.jacobian), flat);
  out.estimate.parameters.tail(data.variances()) = variances.values;
  for (Index k = 0; k < data.variances(); ++k) {
    if (variances.jacobian.row(k).isZero(0.0)) out.estimate.unbounded[basis.rows() + k] = 1.0;
  }
  out.effects = to_effects(data, optimum.theta, found.u);
  if (climber.integration == Integration::kQuadrature || climber.tether.value >= 0) return out;

  const Evaluation error = laplace_error(reached, data, found, climber.control.runtime);
  out.error = error.value;
  if (std::isnan(error.value)) return out;
  const Index size = optimum.theta.size();
  const Matrix covariance = make_estimate(optimum, Matrix::Identity(size, size), 1e-2).covariance;
  out.shift = std::sqrt(std::max(error.gradient.dot(covariance * error.gradient), 0.0));
  return out;
}

}  // namespace tallyfit
