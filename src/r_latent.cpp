// R's access to the model of counts in space and time. A `problem` is the list that
// latent_problem() makes.
#include "latent/fit.h"
#include "latent/predict.h"
// Last, as it brings in R's headers.
#include "r_laplace.h"

using namespace tallyfit;

namespace {

LatentModel as_model(SEXP problem) {
  SEXP y = field(problem, "y");
  const auto has = [&](const char* effect) {
    return number(field(problem, "effects"), effect) != 0.0;
  };
  Geography geography = {
      as_matrix(field(problem, "distances")), {}, as_matrix(field(problem, "structure"))};
  if (geography.distances.size() > 0)
    geography.correlation = Correlation::find(text(problem, "correlation"));
  return {Rf_nrows(y), Rf_ncols(y), has("time"), has("site"), has("field"), geography};
}

Counts as_counts(SEXP problem) { return {as_matrix(field(problem, "y")), as_family(problem)}; }

LatentRows as_rows(SEXP rows) {
  return {as_matrix(field(rows, "x")), as_vector(field(rows, "offset")),
          as_indices(field(rows, "cells"))};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List latent_fit_cpp(SEXP problem, SEXP rows, SEXP start, SEXP wanted, SEXP settings,
                          SEXP report) {
  const Progress progress = [&](double done) {
    if (report != R_NilValue) Rcpp::Function{report}(done);
  };
  return to_r(fit_latent(as_model(problem), as_counts(problem), as_rows(rows), as_vector(start),
                         as_indices(wanted), as_control(settings), progress));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List latent_laplace_cpp(SEXP problem, SEXP rows, SEXP parameters, SEXP settings) {
  const LatentModel model = as_model(problem);
  const Counts counts = as_counts(problem);
  const LatentRows data = as_rows(rows);
  Evaluation at;
  at.value = LatentLikelihood(model, counts, data, as_runtime(settings), as_factor_choice(settings))
                 .evaluate(as_vector(parameters), kExactMode, true, at.gradient);
  return to_r(at);
}

// `given` is "all", "present" or "past": the counts that each target is given.
// [[Rcpp::export(rng = false)]]
Rcpp::List latent_moments_cpp(SEXP problem, SEXP fixed, SEXP hyper, SEXP targets,
                              const std::string& given, SEXP settings) {
  const Runtime runtime = as_runtime(settings);
  const LatentModel model = as_model(problem);
  const Counts counts = as_counts(problem);
  const LatentProcess prior(model, as_vector(hyper), runtime);
  const LatentTargets wanted = {
      as_matrix(field(targets, "sums")), as_indices(field(targets, "sum")),
      as_indices(field(targets, "time")), number(targets, "joint") != 0.0};
  const LatentMoments moments =
      given == "all"
          ? smooth_targets(prior, counts, as_matrix(fixed), wanted, runtime)
          : filter_targets(prior, counts, as_matrix(fixed), wanted, given == "past", runtime);
  Rcpp::List covariances(moments.covariances.size());
  for (R_xlen_t k = 0; k < covariances.size(); ++k) covariances[k] = to_r(moments.covariances[k]);
  return Record()
      .add("mean", moments.mean)
      .add("variance", moments.variance)
      .add("skew", moments.skew)
      .add("covariances", Rcpp::RObject(covariances))
      .add("loglik", moments.loglik)
      .add("turn_means", moments.turn_means)
      .add("turn_variances", moments.turn_variances)
      .list();
}
