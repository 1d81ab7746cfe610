// R's access to GARMA and INGARCH models. A `series` is the list that feedback_series() makes.
#include "core/paced_poll.h"
#include "feedback/garma_fit.h"
#include "feedback/ingarch_fit.h"
// Last, as it brings in R's headers.
#include "r_bridge.h"

using namespace tallyfit;

namespace {

std::vector<Index> as_lags(SEXP list, const char* name) {
  const Rcpp::IntegerVector lags(field(list, name));
  return {lags.begin(), lags.end()};
}

GarmaSeries as_garma(SEXP series) {
  return {as_vector(field(series, "y")),
          as_matrix(field(series, "x")),
          as_vector(field(series, "offset")),
          as_vector(field(series, "used")),
          {as_lags(series, "ar_lags"), as_lags(series, "ma_lags")},
          number(series, "threshold")};
}

// Ratios are damped below the list's `low_count`, if it has one.
double as_log_low(SEXP list) {
  return field(list, "low_count") == R_NilValue ? -kInfinity : std::log(number(list, "low_count"));
}

IngarchSeries as_ingarch(SEXP series) {
  const VectorView y = as_vector(field(series, "y"));
  SEXP z = field(series, "z");
  return {y,
          as_matrix(field(series, "x")),
          as_vector(field(series, "offset")),
          z == R_NilValue ? Matrix(y.size(), 0) : Matrix(as_matrix(z)),
          as_vector(field(series, "zero_offset")),
          as_vector(field(series, "used")),
          as_lags(series, "obs_lags"),
          as_lags(series, "mean_lags"),
          as_log_low(series)};
}

bool is_garma(SEXP spec) { return field(spec, "threshold") != R_NilValue; }

int as_nodes(SEXP spec) { return std::max(2, static_cast<int>(number(spec, "nodes"))); }

// From the list that feedback_dynamics() makes.
Dynamics as_dynamics(SEXP list) {
  Dynamics out = {
      {}, as_vector(field(list, "m")), as_vector(field(list, "zeta")), as_log_low(list)};
  const VectorView phi = as_vector(field(list, "phi"));
  const VectorView theta = as_vector(field(list, "theta"));
  Index j = 0;
  for (const Index lag : as_lags(list, "lags")) {
    out.terms.push_back({lag, phi[j], theta[j]});
    ++j;
  }
  return out;
}

// The runtime of the `settings`, which also calls their function `tick`, if they have one.
Runtime as_ticking_runtime(SEXP settings) {
  Runtime runtime = as_runtime(settings);
  SEXP tick = field(settings, "tick");
  if (tick == R_NilValue) return runtime;
  runtime.check_interrupt = [tick] {
    Rcpp::checkUserInterrupt();
    Rcpp::Function{tick}();
  };
  return runtime;
}

// The filter for a `spec` with a fixed dispersion.
struct Pass {
  Dynamics dynamics;
  MissingCount missing;
  GapFilter filter;

  Pass(SEXP spec, SEXP list)
      : dynamics(as_dynamics(list)),
        missing(as_family(spec),
                is_garma(spec) ? Feed::logs(number(spec, "threshold")) : Feed::ratios(),
                as_nodes(spec)),
        filter(dynamics, missing, as_nodes(spec), serial_runtime()) {}
};

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List feedback_fit_cpp(SEXP series, const Rcpp::List& starts, SEXP settings) {
  std::vector<Vector> given;
  for (SEXP start : starts) {
    given.emplace_back(as_vector(start));
  }
  const Family family = as_family(series);
  Control control = as_control(settings);
  control.runtime = as_ticking_runtime(settings);
  const FeedbackFit fit = is_garma(series)
                              ? fit_garma(as_garma(series), family, given, control)
                              : fit_ingarch(as_ingarch(series), family, given, control);
  return Record(to_r(fit.estimate))
      .add("nodes", fit.nodes)
      .add("error", fit.error)
      .add("nested", fit.nested)
      .list();
}

// The log-likelihood, its gradient and observed information, and each time's gradient.
// [[Rcpp::export(rng = false)]]
Rcpp::List feedback_evaluate_cpp(SEXP series, SEXP parameters, SEXP settings) {
  const Runtime runtime = as_runtime(settings);
  const Family family = as_family(series);
  const Vector theta = as_vector(parameters);
  Matrix scores;
  const auto summed = [&](const FeedbackModel& model) {
    return SummedLikelihood(model, runtime)
        .evaluate(family, theta, as_nodes(series), Curvature::kObserved, &scores);
  };
  Evaluation at;
  if (is_garma(series)) {
    const GarmaSeries data = as_garma(series);
    if (data.has_gaps()) {
      at = summed(data.model());
    } else {
      at = GarmaLikelihood(data, runtime).evaluate(family, theta, Curvature::kObserved, &scores);
    }
  } else {
    const IngarchSeries data = as_ingarch(series);
    if (data.has_gaps()) {
      at = summed(data.model());
    } else {
      at = IngarchLikelihood(data, runtime).evaluate(family, theta, &scores);
    }
  }
  return Record(to_r(at)).add("scores", scores).list();
}

// Each value that `eta` can have at each `time`, with its `weight`.
// [[Rcpp::export(rng = false)]]
Rcpp::List feedback_filter_cpp(SEXP spec, SEXP dynamics, SEXP y) {
  const Pass pass(spec, dynamics);
  std::vector<double> times;
  std::vector<double> etas;
  std::vector<double> weights;
  constexpr Index kValuesBetweenPolls = 16384;
  PacedPoll pace(serial_runtime(), kValuesBetweenPolls);
  pass.filter.predict(as_vector(y), [&](Index t, double eta, double weight) {
    pace.add(1);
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
Rcpp::List feedback_paths_cpp(SEXP spec, SEXP dynamics, SEXP history, int paths, SEXP settings) {
  RRandom random;
  const Pass pass(spec, dynamics);
  const Paths out =
      pass.filter.simulate(as_vector(history), paths, random, as_ticking_runtime(settings));
  return Record()
      .add("mean", out.mean)
      .add("count", out.count)
      .add("expected", out.expected)
      .list();
}
