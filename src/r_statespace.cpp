// R's access to the state-space model. A `problem` is the list that spatial_problem() makes, and
// `parameters` one that spatial_parameters() makes.
#include "statespace/fit.h"
#include "statespace/predict.h"
// Last, as it brings in R's headers.
#include "r_bridge.h"

using namespace tallyfit;

namespace {

SpatialModel as_model(SEXP problem) {
  return {as_matrix(field(problem, "distances")), as_matrix(field(problem, "loadings")),
          Correlation::find(text(problem, "correlation")),
          text(problem, "transition") == "diagonal", number(problem, "initial_var")};
}

Observations as_observations(SEXP problem) {
  return {as_matrix(field(problem, "values")), as_indices(field(problem, "site")),
          as_indices(field(problem, "time")), Rf_nrows(field(problem, "loadings")),
          static_cast<Index>(number(problem, "times"))};
}

SpatialVariances as_variances(SEXP parameters) {
  return {number(parameters, "sigma2_eps"), number(parameters, "sigma2_omega"),
          number(parameters, "theta"), as_matrix(field(parameters, "G")),
          as_matrix(field(parameters, "Sigma_eta"))};
}

Vector as_linear(const SpatialModel& model, SEXP parameters) {
  Vector beta = as_vector(field(parameters, "beta"));
  if (model.stationary()) return beta;
  return append(beta, as_matrix(field(parameters, "G")) * as_vector(field(parameters, "mu0")));
}

// The model, its data, and one pass over them at given parameters.
struct Smoothed {
  Runtime runtime;
  SpatialModel model;
  Observations data;
  SpatialVariances variances;
  Vector linear;
  EStep step;

  Smoothed(SEXP problem, SEXP parameters, SEXP settings)
      : runtime(as_runtime(settings)),
        model(as_model(problem)),
        data(as_observations(problem)),
        variances(as_variances(parameters)),
        linear(as_linear(model, parameters)),
        step(model, data, variances, runtime, &linear) {
    if (!std::isfinite(step.loglik())) throw std::domain_error("the covariance is singular");
  }
};

Rcpp::RObject to_list(const Moments& moments) {
  return Record().add("mean", moments.mean).add("variance", moments.variance).list();
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List spatial_fit_cpp(SEXP problem, const std::string& method, const Rcpp::List& starts,
                           int required, SEXP settings) {
  const Control control = as_control(settings);
  const SpatialModel model = as_model(problem);
  Observations data = as_observations(problem);
  data.cache_moments(control.runtime);
  std::vector<SpatialVariances> given;
  for (SEXP start : starts) {
    given.push_back(as_variances(start));
  }
  const SpatialFit fit = method == "em"
                             ? fit_em(model, data, given[0], as_linear(model, starts[0]), control)
                             : fit_accelerated(model, data, given, required, control);
  return Record(to_r(fit.estimate)).add("trace", fit.trace).list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List spatial_states_cpp(SEXP problem, SEXP parameters, SEXP settings) {
  const Smoothed pass(problem, parameters, settings);
  const States& states = pass.step.states();
  return Record()
      .add("loglik", pass.step.loglik())
      .add("predicted", to_list(states.predicted))
      .add("filtered", to_list(states.filtered))
      .add("smoothed", to_list(states.smoothed))
      .add("lag_one", states.lag_one)
      .list();
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix spatial_krige_cpp(SEXP problem, SEXP parameters, SEXP targets, SEXP settings) {
  const Smoothed pass(problem, parameters, settings);
  const Targets wanted = {as_matrix(field(targets, "distances")),
                          as_matrix(field(targets, "loadings")),
                          as_indices(field(targets, "place")), as_indices(field(targets, "time"))};
  return to_r(krige(pass.model, pass.data, pass.variances, pass.step, wanted, pass.runtime));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix spatial_standardise_cpp(SEXP problem, SEXP parameters, SEXP settings) {
  const Standardised result =
      standardise(as_model(problem), as_observations(problem), as_variances(parameters),
                  as_vector(field(parameters, "mu0")), as_runtime(settings));
  Rcpp::NumericMatrix errors = to_r(result.errors);
  errors.attr("sds") = to_r(result.sds);
  return errors;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix spatial_generate_cpp(SEXP problem, SEXP parameters, SEXP errors,
                                         SEXP settings) {
  return to_r(generate(as_model(problem), as_variances(parameters),
                       as_vector(field(parameters, "mu0")), as_matrix(errors),
                       as_runtime(settings)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix spatial_correlation_cpp(const std::string& name, SEXP distances, double theta) {
  return to_r(Correlation::find(name).at(as_matrix(distances), theta));
}
