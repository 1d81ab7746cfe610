#include "groups/fit.h"

#include "core/linalg.h"
#include "core/search_policy.h"
#include "groups/laplace.h"
#include "groups/quadrature.h"
#include "groups/search.h"
#include "groups/variances.h"

namespace tallyfit {
namespace {

// Quadrature's information is a difference of two sums as large as a group's own curvature. Past
// this it has lost too many digits, and Laplace's approximation is all but exact.
constexpr double kSharpestForQuadrature = 1e8;

// A column of Lambda is 0 if it is this short, and to make it so loses no more than kSameMaximum.
constexpr double kShortColumn = 0.05;
// The check of Laplace's approximation takes at most so many effects a group, each to this error.
constexpr Index kMostCheckedEffects = 3;
constexpr double kCheckError = 1e-3;
// The check's shift of the estimates leaves out the directions with less information than this.
constexpr double kLeastCheckedInformation = 1e-2;

// Sets to 0 each column of Lambda that is so but for the search's tolerance, and marks its term.
Vector settle_boundaries(const GroupedData& data, Optimum& optimum) {
  Vector singular = Vector::Zero(static_cast<Index>(data.terms.size()));
  const Index first = optimum.theta.size() - data.variances();
  for (Index t = 0; t < singular.size(); ++t) {
    const GroupedData::Term& term = data.terms[t];
    // The columns of a lower triangle shorten by one.
    Index k = first + term.entries.first;
    for (Index size = term.z_columns.size; size > 0; --size) {
      const Vector column = optimum.theta.segment(k, size);
      const double loss = column.dot(optimum.at.information.block(k, k, size, size) * column);
      if (column.norm() <= kShortColumn && std::abs(loss) <= kSameMaximum) {
        optimum.theta.segment(k, size).setZero();
        singular[t] = 1.0;
      }
      k += size;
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
    if (factor.z_columns.size > kMostCheckedEffects) return {kNaN, {}, {}};
    std::vector<Index> kept;
    const GroupedData own = data.given_others(f, found.theta(), found.u, kept, runtime);
    Vector theta = found.theta().head(fixed);
    for (const Index k : kept) theta = append(theta, found.theta()[fixed + k]);
    const Vector u = found.u.segment(factor.first_effect, own.effects());
    Quadrature quadrature(model, own, u, runtime);
    quadrature.refine(theta, kCheckError, 5 - static_cast<int>(factor.z_columns.size));
    const Evaluation exact = quadrature.evaluate(theta);
    Laplace laplace(model, own, u, runtime);
    const Evaluation rough = laplace.evaluate(theta, Curvature::kNone);
    if (!exact.usable() || !rough.usable()) return {kNaN, {}, {}};
    // With huge counts the two then differ only by quadrature's own rounding.
    if (std::abs(exact.value - rough.value) < laplace.rounding()) continue;
    const Vector gap = exact.gradient - rough.gradient;
    out.value += exact.value - rough.value;
    out.gradient.head(fixed) += gap.head(fixed);
    for (std::size_t k = 0; k < kept.size(); ++k) {
      out.gradient[fixed + kept[k]] = gap[fixed + static_cast<Index>(k)];
    }
  }
  return out;
}

}  // namespace

GroupedFit fit_grouped(const Observation& model, const Climber& climber,
                       const std::vector<Vector>& starts, const Parts<Matrix>& bases) {
  const GroupedData& data = climber.data;
  Searched searched = search_grouped(model, climber, starts);
  Climb& found = searched.best;
  // For the Poisson this is foreseen. Otherwise it depends on the dispersion that was found.
  if (found.sharpest > kSharpestForQuadrature && !model.family.is_poisson()) {
    Climber other = climber;
    other.integration = Integration::kLaplace;
    return fit_grouped(model, other, starts, bases);
  }
  Optimum& optimum = found.solution.optimum;
  const Observation reached = model.with(found.solution.family);
  GroupedFit out = {
      {}, {}, {}, found.nodes, found.error, kNaN, searched.finite_maximum, searched.supremum};
  if (!optimum.at.usable()) return out;
  optimum.at.value -= climber.penalty(optimum.theta).value;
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
  if (climber.integration == Integration::kQuadrature) return out;
  if (climber.profile_penalty.applies()) return out;

  const Evaluation error = laplace_error(reached, data, found, climber.control.runtime);
  out.error = error.value;
  if (std::isnan(error.value)) return out;
  const Index size = optimum.theta.size();
  const Matrix covariance =
      make_estimate(optimum, Matrix::Identity(size, size), kLeastCheckedInformation).covariance;
  out.shift = std::sqrt(std::max(error.gradient.dot(covariance * error.gradient), 0.0));
  return out;
}

}  // namespace tallyfit
