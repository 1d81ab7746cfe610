// R's access to INAR(1) models. A `series` is the list that inar_series() makes, and `parameters`
// has a row per set of them.
#include "inar/sampler.h"
// Last, as it brings in R's headers.
#include "r_bridge.h"

using namespace tallyfit;

namespace {

double as_size(SEXP spec) { return field(spec, "size") == R_NilValue ? 0.0 : number(spec, "size"); }

// Binomial arrivals are no Family, and like Poisson ones have no dispersion.
Family as_arrivals(SEXP spec) {
  return as_size(spec) > 0.0 ? find_family("poisson") : as_family(spec);
}

InarSeries as_series(SEXP series) {
  const VectorView from = as_vector(field(series, "from"));
  const VectorView to = as_vector(field(series, "to"));
  const VectorView count = as_vector(field(series, "count"));
  const std::vector<Index> start = as_indices(field(series, "start"));
  const std::vector<Index> time = as_indices(field(series, "time"));
  InarSeries out = {
      {}, as_matrix(field(series, "x")), as_vector(field(series, "offset")), as_size(series)};
  for (Index i = 0; i < from.size(); ++i) {
    out.transitions.push_back({from[i], to[i], count[i], time[i] - start[i], time[i]});
  }
  return out;
}

InarPrior as_prior(SEXP prior) {
  const VectorView alpha = as_vector(field(prior, "alpha"));
  const VectorView lambda = as_vector(field(prior, "lambda"));
  const VectorView dispersion = as_vector(field(prior, "dispersion"));
  return {alpha[0],
          alpha[1],
          lambda[0],
          lambda[1],
          as_vector(field(prior, "mean")),
          as_matrix(field(prior, "precision")),
          dispersion[0],
          dispersion[1]};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List inar_fit_cpp(SEXP series, SEXP start, bool independent, SEXP settings) {
  InarSeries data = as_series(series);
  data.memoryless = independent;
  return to_r(
      fit_inar(data, as_arrivals(series), as_vector(start), independent, as_control(settings)));
}

// [[Rcpp::export]]
Rcpp::List inar_sample_cpp(SEXP series, SEXP prior, SEXP centre, SEXP spec, SEXP report,
                           SEXP settings) {
  const Runtime runtime = as_runtime(settings);
  const InarSeries data = as_series(series);
  const InarPrior priors = as_prior(prior);
  InarLikelihood likelihood(data, as_arrivals(series), runtime);
  InarPosterior posterior(likelihood, priors, as_vector(centre), runtime);
  const auto whole = [spec](const char* name) { return static_cast<Index>(number(spec, name)); };
  SamplerOptions options = {text(spec, "sampler") == "gibbs",
                            whole("force_arms") != 0,
                            whole("chains"),
                            whole("iterations"),
                            whole("warmup"),
                            nullptr};
  if (report != R_NilValue) {
    options.report = [report](Index done) { Rcpp::Function{report}(static_cast<double>(done)); };
  }
  RRandom random;
  const Chains chains = sample_inar(posterior, as_vector(centre), options, random);
  return Record()
      .add("draws", chains.draws)
      .add("uses_ars", chains.uses_ars)
      .add("acceptance", chains.acceptance)
      .list();
}

// The log probability of each transition (columns) under each set of parameters (rows).
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix inar_pointwise_cpp(SEXP series, SEXP parameters, SEXP settings) {
  const InarSeries data = as_series(series);
  const MatrixView sets = as_matrix(parameters);
  InarLikelihood likelihood(data, as_arrivals(series), as_runtime(settings));
  Matrix out(sets.rows(), static_cast<Index>(data.transitions.size()));
  for (Index s = 0; s < sets.rows(); ++s) {
    out.row(s) = likelihood.pointwise(sets.row(s));
  }
  return to_r(out);
}

// Each transition's distribution, averaged over the sets of parameters: its first count, and the
// probabilities from there on.
// [[Rcpp::export(rng = false)]]
Rcpp::List inar_windows_cpp(SEXP series, SEXP parameters, SEXP settings) {
  const InarSeries data = as_series(series);
  const MatrixView sets = as_matrix(parameters);
  InarLikelihood likelihood(data, as_arrivals(series), as_runtime(settings));
  std::vector<Window> windows(data.transitions.size());
  for (Index s = 0; s < sets.rows(); ++s) {
    likelihood.add_windows(sets.row(s), 1.0 / static_cast<double>(sets.rows()), windows);
  }
  Vector first(windows.size());
  Rcpp::List mass(windows.size());
  for (Index i = 0; i < first.size(); ++i) {
    first[i] = static_cast<double>(windows[i].first);
    mass[i] = to_r(windows[i].mass);
  }
  return Record().add("first", first).add("mass", Rcpp::RObject(mass)).list();
}

// [[Rcpp::export]]
Rcpp::NumericVector inar_simulate_cpp(SEXP spec, double first, double alpha, SEXP lambda) {
  RRandom random;
  return to_r(simulate_inar(first, alpha, as_vector(lambda), Innovation(as_arrivals(spec)),
                            as_size(spec), random));
}
