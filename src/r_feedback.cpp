// R's access to GARMA models. A `series` is the list that garma_series() makes.
#include "feedback/garma_fit.h"
#include "feedback/summed.h"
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

int as_nodes(SEXP spec) { return std::max(2, static_cast<int>(number(spec, "nodes"))); }

// The filter for a `spec` with a fixed dispersion, and the history that it runs over.
struct Pass {
  double threshold;
  Vector y, z, m;
  MissingCount missing;
  GapFilter filter;

  Pass(SEXP spec, SEXP arma, SEXP counts, SEXP level)
      : threshold(number(spec, "threshold")),
        y(as_vector(counts)),
        z(log_thresholded(y, threshold)),
        m(as_vector(level)),
        missing(as_family(spec), threshold, as_nodes(spec)),
        filter(as_lags(spec), as_pointer(arma), missing, as_nodes(spec)) {}

  History history() const { return {y, z, m}; }
};

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List garma_fit_cpp(SEXP series, const Rcpp::List& starts, SEXP settings) {
  std::vector<Vector> given;
  for (SEXP start : starts) given.emplace_back(as_vector(start));
  const GarmaFit fit = fit_garma(as_series(series), as_family(series), given, as_control(settings));
  return Record(to_r(fit.estimate)).add("nodes", fit.nodes).add("error", fit.error).list();
}

// The log-likelihood, its gradient and observed information, and each time's gradient.
// [[Rcpp::export(rng = false)]]
Rcpp::List garma_evaluate_cpp(SEXP series, SEXP parameters, SEXP settings) {
  const GarmaSeries data = as_series(series);
  const Runtime runtime = as_runtime(settings);
  const Family family = as_family(series);
  const Vector theta = as_vector(parameters);
  Matrix scores;
  const Evaluation at =
      data.has_gaps()
          ? SummedLikelihood(data, runtime)
                .evaluate(family, theta, as_nodes(series), Curvature::kObserved, &scores)
          : GarmaLikelihood(data, runtime).evaluate(family, theta, Curvature::kObserved, &scores);
  return Record(to_r(at)).add("scores", scores).list();
}

// Each value that `eta` can have at each `time`, with its `weight`.
// [[Rcpp::export(rng = false)]]
Rcpp::List garma_filter_cpp(SEXP spec, SEXP arma, SEXP y, SEXP m) {
  Pass pass(spec, arma, y, m);
  std::vector<double> times, etas, weights;
  pass.filter.predict(pass.history(), [&](Index t, double eta, double weight) {
    if (times.size() % 16384 == 16383) Rcpp::checkUserInterrupt();
    times.push_back(static_cast<double>(t + 1));
    etas.push_back(eta);
    weights.push_back(weight);
  });
  const auto column = [](const std::vector<double>& x) {
    return Vector(VectorView(x.data(), static_cast<Index>(x.size())));
  };
  return Record()
      .add("time", column(times))
      .add("eta", column(etas))
      .add("weight", column(weights))
      .list();
}

// [[Rcpp::export]]
Rcpp::List garma_paths_cpp(SEXP spec, SEXP arma, SEXP history, SEXP m, int paths, SEXP settings) {
  RRandom random;
  Pass pass(spec, arma, history, m);
  const Paths out =
      pass.filter.simulate(pass.history(), pass.threshold, paths, random, as_runtime(settings));
  return Record().add("mean", out.mean).add("count", out.count).list();
}
