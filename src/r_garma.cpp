// R's access to GARMA models. A `series` is the list that garma_series() makes.
#include "garma/fit.h"
// Last, as it brings in R's headers.
#include "r_bridge.h"

using namespace tallyfit;

namespace {

Lags as_lags(SEXP spec) {
  const Rcpp::IntegerVector ar(field(spec, "ar_lags")), ma(field(spec, "ma_lags"));
  return {{ar.begin(), ar.end()}, {ma.begin(), ma.end()}};
}

GarmaSeries as_series(SEXP series) {
  return {as_vector(field(series, "y")),
          as_matrix(field(series, "x")),
          as_vector(field(series, "offset")),
          as_vector(field(series, "used")),
          as_lags(series),
          number(series, "threshold")};
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List garma_fit_cpp(SEXP series, const Rcpp::List& starts, SEXP settings) {
  std::vector<Vector> given;
  for (SEXP start : starts) given.emplace_back(as_vector(start));
  return to_r(fit_garma(as_series(series), as_family(series), given, as_control(settings)));
}

// The log-likelihood, its gradient and observed information, and each time's gradient.
// [[Rcpp::export(rng = false)]]
Rcpp::List garma_evaluate_cpp(SEXP series, SEXP parameters, SEXP settings) {
  const GarmaSeries data = as_series(series);
  Matrix scores;
  const Evaluation at =
      GarmaLikelihood(data, as_runtime(settings))
          .evaluate(as_family(series), as_vector(parameters), Curvature::kObserved, &scores);
  return Record(to_r(at)).add("scores", scores).list();
}

// eta - m at each time.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector garma_filter_cpp(SEXP spec, SEXP arma, SEXP y, SEXP m) {
  Recursion recursion(as_lags(spec), Rf_xlength(y));
  recursion.filter(as_pointer(arma),
                   log_thresholded(as_vector(y), number(spec, "threshold")) - as_vector(m));
  return to_r(recursion.s);
}

// [[Rcpp::export]]
Rcpp::List garma_paths_cpp(SEXP spec, SEXP arma, SEXP history, SEXP m, int paths, SEXP settings) {
  RRandom random;
  const Paths out =
      simulate_paths(as_lags(spec), as_vector(arma), number(spec, "threshold"), as_vector(history),
                     as_vector(m), paths, as_family(spec), random, as_runtime(settings));
  return Record().add("mean", out.mean).add("count", out.count).list();
}
