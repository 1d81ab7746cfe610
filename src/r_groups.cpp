// R's access to random effects. A `part` is an element of the list that grouped_parts() makes.
#include "groups/fit.h"
#include "groups/laplace.h"
#include "groups/posterior.h"
#include "groups/quadrature.h"
#include "groups/variances.h"
#include "regression/fit.h"
#include "regression/starts.h"
// Last, as it brings in R's headers.
#include "r_bridge.h"

using namespace tallyfit;

namespace {

// With the designs of `sample`, or without one the user's own columns.
GroupedData as_grouped(SEXP part, const RegressionData& data, const Sample* sample,
                       const Runtime& runtime) {
  std::vector<Grouping> groupings;
  for (SEXP factor : Rcpp::List(field(part, "factors"))) {
    groupings.push_back(
        {as_indices(field(factor, "codes")), static_cast<Index>(number(factor, "levels"))});
  }
  std::vector<RandomTerm> terms;
  for (SEXP block : Rcpp::List(field(part, "blocks"))) {
    terms.push_back({text(block, "predictor") == kPartNames.zero ? Part::kZero : Part::kCount,
                     static_cast<Index>(number(block, "factor")) - 1,
                     as_columns(field(block, "z"), data.rows)});
  }
  SortedRows rows(groupings.front(), data.y, data.weights);
  for_each_part(as_observation(part), [&](Part name) {
    rows.x[name] = sample != nullptr    ? rows.sorted(sample->parts[name].design, runtime)
                   : data.columns[name] ? rows.sorted(*data.columns[name], runtime)
                                        : rows.sorted(Design::constant(), runtime);
    rows.offset[name] = rows.sorted(data.offsets[name]);
  });
  rows.shares_tau = !data.columns.dispersion && data.offsets.dispersion == nullptr;
  return {std::move(rows), groupings, terms, runtime};
}

Rcpp::RObject to_list(const std::vector<Matrix>& matrices) {
  Rcpp::List out;
  for (const Matrix& matrix : matrices) out.push_back(to_r(matrix));
  return Rcpp::RObject(out);
}

}  // namespace

// `start` is empty, or has the user's coefficients and perhaps the variances. `tether` is empty, or
// has the place of one of those, its target and its length.
// [[Rcpp::export(rng = false)]]
Rcpp::List grouped_fit_cpp(SEXP part, bool laplace, SEXP start, SEXP tether, SEXP settings) {
  const Control control = as_control(settings);
  const Observation model = as_observation(part);
  const RegressionData raw = as_regression_data(part, field(part, "predictors"));
  // R has already left out the zeros of a truncated count.
  const Sample sample = make_sample(Zeros::kPlain, raw, control.runtime);
  const GroupedData data = as_grouped(part, raw, &sample, control.runtime);
  const VectorView given = as_vector(start), pull = as_vector(tether);
  const Climber climber = {
      data, laplace ? Integration::kLaplace : Integration::kQuadrature,
      pull.size() == 0 ? Tether() : Tether{static_cast<Index>(pull[0]) - 1, pull[1], pull[2]},
      control};
  std::vector<Vector> starts;
  if (given.size() > 0) {
    const Matrix transform = across_parts(model, sample, &Design::inverse_basis);
    starts = {transform * given.head(transform.cols())};
    if (given.size() > transform.cols()) {
      starts[0] = append(starts[0], from_variances(data, given.tail(data.variances()), 0.02));
    }
  } else {
    starts = rough_fits(model, sample, control.runtime);
  }
  const GroupedFit fit =
      fit_grouped(model, climber, starts,
                  for_parts([&](Part name) { return sample.parts[name].design.basis(); }));
  return Record(to_r(fit.estimate))
      .add("effects", to_list(fit.effects))
      .add("singular", fit.singular)
      .add("nodes", fit.nodes)
      .add("error", fit.error)
      .add("shift", fit.shift)
      .list();
}

// The log-likelihood and its derivatives, in the user's coefficients and the entries of Lambda.
// [[Rcpp::export(rng = false)]]
Rcpp::List grouped_evaluate_cpp(SEXP part, bool laplace, SEXP parameters, SEXP settings) {
  const Runtime runtime = as_runtime(settings);
  const Observation model = as_observation(part);
  const GroupedData data =
      as_grouped(part, as_regression_data(part, field(part, "predictors")), nullptr, runtime);
  const Vector theta = as_vector(parameters);
  if (laplace) return to_r(Laplace(model, data, {}, runtime).evaluate(theta, Curvature::kObserved));
  Quadrature quadrature(model, data, {}, runtime);
  quadrature.refine(theta, 1e-11);
  return to_r(quadrature.evaluate(theta));
}

// `what` is "sd" or "draw" for the effects, or "variance" or "slopes" for the rows past `fitted`.
// [[Rcpp::export]]
Rcpp::RObject effect_posterior_cpp(SEXP part, const std::string& what, SEXP parameters,
                                   const Rcpp::List& effects, int fitted, SEXP settings) {
  const Runtime runtime = as_runtime(settings);
  const GroupedData data =
      as_grouped(part, as_regression_data(part, field(part, "predictors")), nullptr, runtime);
  const VectorView values = as_vector(parameters);
  std::vector<Matrix> modes;
  for (SEXP own : effects) modes.emplace_back(as_matrix(own));
  const EffectPosterior posterior(as_observation(part), data,
                                  values.head(values.size() - data.variances()),
                                  values.tail(data.variances()), modes, runtime);
  RRandom random;
  if (what == "sd") return to_list(posterior.standard_deviations());
  if (what == "draw") return to_list(posterior.draw(random));
  Record out;
  out.add("count", posterior.covariance(Part::kCount, Part::kCount, fitted))
      .add("zero", posterior.covariance(Part::kZero, Part::kZero, fitted))
      .add("both", posterior.covariance(Part::kCount, Part::kZero, fitted));
  if (what == "slopes") {
    const Parts<Matrix> slopes = posterior.slopes(fitted);
    out.add("count_slopes", slopes.count).add("zero_slopes", slopes.zero);
  }
  return Rcpp::RObject(out.list());
}
