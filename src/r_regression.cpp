// R's access to the regressions. A `part` is an element of the list that regression_parts() makes.
#include "regression/fit.h"
#include "regression/level_fit.h"
#include "regression/penalty.h"
// Last, as it brings in R's headers.
#include "r_bridge.h"

using namespace tallyfit;

namespace {

// The rows of `part`, under the designs and offsets of `predictors`.
Sample as_sample(SEXP part, SEXP predictors, const Runtime& runtime) {
  return make_sample(as_observation(part).zeros, as_regression_data(part, predictors), runtime);
}

Sample as_sample(SEXP part, const Runtime& runtime) {
  Sample sample = as_sample(part, field(part, "predictors"), runtime);
  SEXP penalised = field(part, "penalised");
  if (penalised == R_NilValue) return sample;
  sample.penalised = std::make_shared<const Sample>(as_sample(part, penalised, runtime));
  sample.penalty =
      text(part, "information") == "complete" ? Penalty::kComplete : Penalty::kExpected;
  return sample;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List regression_fit_cpp(SEXP part, const std::string& method, SEXP start, SEXP settings) {
  const Control control = as_control(settings);
  const Observation model = as_observation(part);
  const Sample sample = as_sample(part, control.runtime);
  const bool either = sample.penalty != Penalty::kNone && text(part, "information") == "either";
  const RegressionFit fit =
      either ? fit_with_either_penalty(model, sample, method, as_vector(start), control)
             : fit_regression(model, sample, method, as_vector(start), control);
  return Record(to_r(fit.estimate))
      .add("supremum", fit.supremum)
      .add("finite_maximum", fit.finite_maximum)
      .add("penalised", fit.penalised)
      .add("complete", static_cast<double>(fit.penalty == Penalty::kComplete))
      .list();
}

// The same, for a part from with_levels().
// [[Rcpp::export(rng = false)]]
Rcpp::List level_fit_cpp(SEXP part, SEXP start, SEXP settings) {
  SEXP predictors = field(part, "predictors");
  const Parts<LevelPlaces> places = for_parts([&](Part name) {
    SEXP own = field(field(part, "places"), kPartNames[name]);
    if (own == R_NilValue) return LevelPlaces{{0}, {}};
    return LevelPlaces{as_indices(field(own, "others")), as_indices(field(own, "levels"))};
  });
  const Grouping grouping = {as_indices(field(part, "codes")),
                             static_cast<Index>(number(part, "levels"))};
  const Estimate estimate =
      fit_with_levels(as_observation(part), as_regression_data(part, predictors), grouping, places,
                      as_vector(start), as_control(settings));
  return Record(to_r(estimate)).add("supremum", kNaN).list();
}

// The log-likelihood and any penalty, with the gradient and observed information,
// in the user's coordinates.
// [[Rcpp::export(rng = false)]]
Rcpp::List regression_evaluate_cpp(SEXP part, SEXP parameters, SEXP settings) {
  const Runtime runtime = as_runtime(settings);
  const Observation model = as_observation(part);
  const Sample sample = as_sample(part, runtime);
  const Matrix transform = across_parts(model, sample, &Design::inverse_basis);
  const Vector theta = transform * as_vector(parameters);
  Evaluation at = log_likelihood(model, sample, theta, Curvature::kObserved, runtime);
  if (sample.penalty != Penalty::kNone) {
    at += jeffreys_penalty(model, sample, theta, Curvature::kObserved, runtime);
  }
  return to_r(Evaluation{at.value, transform.transpose() * at.gradient,
                         transform.transpose() * at.information * transform});
}

// The inverse of the expected information, in the directions in which there is any.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix expected_covariance_cpp(SEXP part, SEXP parameters, SEXP settings) {
  const Runtime runtime = as_runtime(settings);
  const Observation model = as_observation(part);
  const Sample sample = as_sample(part, runtime);
  const Vector theta = across_parts(model, sample, &Design::inverse_basis) * as_vector(parameters);
  Optimum at = {theta, Evaluation::zero(theta.size())};
  at.at.information = expected_information(model, sample, theta, runtime);
  return to_r(
      make_estimate(at, across_parts(model, sample, &Design::basis), kFlatInformation).covariance);
}
