// R's access to random effects. A `part` is an element of the list that grouped_parts() makes.
#include "core/paced_poll.h"
#include "groups/fit.h"
#include "groups/laplace.h"
#include "groups/posterior.h"
#include "groups/quadrature.h"
#include "groups/tables.h"
#include "groups/variances.h"
#include "regression/fit.h"
#include "regression/starts.h"
// Last, as it brings in R's headers.
#include "r_laplace.h"

using namespace tallyfit;

namespace {

// The tables that are made or summarised, and the integrals over one, between two looks for an
// interrupt.
constexpr Index kTablesBetweenPolls = 256;
constexpr Index kIntegralsBetweenPolls = 64;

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
    const Part name = text(block, "predictor") == kPartNames.zero ? Part::kZero : Part::kCount;
    const Index factor = static_cast<Index>(number(block, "factor")) - 1;
    terms.push_back({name, factor, as_columns(field(block, "z"), data.rows)});
  }
  SortedRows rows(groupings.front(), data.y, data.weights);
  for_each_part(as_observation(part), [&](Part name) {
    if (sample != nullptr) {
      rows.x[name] = rows.sorted(sample->parts[name].design, runtime);
    } else if (data.columns[name]) {
      rows.x[name] = rows.sorted(*data.columns[name], runtime);
    } else {
      rows.x[name] = rows.sorted(Design::constant(), runtime);
    }
    rows.offset[name] = rows.sorted(data.offsets[name]);
  });
  rows.shares_tau = !data.columns.dispersion && data.offsets.dispersion == nullptr;
  return {std::move(rows), groupings, terms, runtime};
}

Rcpp::RObject to_list(const std::vector<Matrix>& matrices) {
  Rcpp::List out;
  for (const Matrix& matrix : matrices) {
    out.push_back(to_r(matrix));
  }
  return Rcpp::RObject(out);
}

// From the list that exact_parts() makes.
KnownRows as_known_rows(SEXP part, const Runtime& runtime) {
  SEXP data = field(part, "data");
  const Grouping grouping = {as_indices(field(data, "group")),
                             static_cast<Index>(number(part, "groups"))};
  SortedRows rows(grouping, as_pointer(field(data, "y")), as_pointer(field(data, "weights")));
  for (const Part name : kParts) {
    rows.offset[name] = rows.sorted(as_pointer(field(field(data, "eta"), kPartNames[name])));
  }
  Matrix loadings = rows.sorted(as_columns(field(data, "loadings"), rows.rows()), runtime);
  std::vector<Part> parts(loadings.cols(), Part::kZero);
  std::fill_n(parts.begin(), static_cast<Index>(number(part, "count_effects")), Part::kCount);
  return {as_observation(part), std::move(rows), std::move(loadings), std::move(parts)};
}

ProfilePenalty as_profile_penalty(SEXP penalty) {
  const VectorView values = as_vector(penalty);
  if (values.size() == 0) return {};
  return {static_cast<Index>(values[0]) - 1, values[1], values[2]};
}

// The user's coefficients, and perhaps variances, in the coordinates of the search.
Vector as_start(const VectorView& given, const Observation& model, const Sample& sample,
                const GroupedData& data) {
  // The likelihood is even in a standard deviation, so a search could not leave one of 0.
  constexpr double kLeastStartingSd = 0.02;
  const Matrix transform = across_parts(model, sample, &Design::inverse_basis);
  Vector coefficients = transform * given.head(transform.cols());
  if (given.size() == transform.cols()) return coefficients;
  return append(coefficients, from_variances(data, given.tail(data.variances()), kLeastStartingSd));
}

void require_nodes(const Lattice& lattice) {
  if (lattice.weights.size() == 0) throw std::runtime_error("no mode");
}

}  // namespace

// `start` is empty, or has the user's coefficients and perhaps the variances. `profile_penalty` is
// empty, or has the place of one of those, its target and its length.
// [[Rcpp::export(rng = false)]]
Rcpp::List grouped_fit_cpp(SEXP part, bool laplace, SEXP start, SEXP profile_penalty,
                           SEXP settings) {
  const Control control = as_control(settings);
  const Observation model = as_observation(part);
  const RegressionData raw = as_regression_data(part, field(part, "predictors"));
  // R has already left out the zeros of a truncated count.
  const Sample sample = make_sample(Zeros::kPlain, raw, control.runtime);
  const GroupedData data = as_grouped(part, raw, &sample, control.runtime);
  const Integration integration = laplace ? Integration::kLaplace : Integration::kQuadrature;
  Climber climber = {data, integration, as_profile_penalty(profile_penalty), control};
  SEXP report = field(settings, "report");
  if (report != R_NilValue) {
    climber.report = [report] { Rcpp::Function{report}(); };
  }
  climber.without_effects = [&] { return best_maximum(model, sample, control); };
  const VectorView given = as_vector(start);
  std::vector<Vector> starts;
  if (given.size() > 0) {
    starts = {as_start(given, model, sample, data)};
  } else {
    starts = rough_fits(model, sample, control.runtime);
  }
  const auto bases = for_parts([&](Part name) { return sample.parts[name].design.basis(); });
  const GroupedFit fit = fit_grouped(model, climber, starts, bases);
  return Record(to_r(fit.estimate))
      .add("effects", to_list(fit.effects))
      .add("singular", fit.singular)
      .add("nodes", fit.nodes)
      .add("error", fit.error)
      .add("shift", fit.shift)
      .add("finite_maximum", fit.finite_maximum)
      .add("supremum", fit.supremum)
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
  if (laplace) {
    Laplace likelihood(model, data, {}, runtime, nullptr, as_factor_choice(settings));
    return to_r(likelihood.evaluate(theta, Curvature::kObserved));
  }
  // Each group's log-likelihood is found nearly to its rounding.
  constexpr double kGroupTolerance = 1e-11;
  Quadrature quadrature(model, data, {}, runtime);
  quadrature.refine(theta, kGroupTolerance);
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
  for (SEXP own : effects) {
    modes.emplace_back(as_matrix(own));
  }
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

// One draw of each group's standardised effects from their exact posterior, as a row.
// [[Rcpp::export]]
Rcpp::NumericMatrix lattice_draw_cpp(SEXP part, SEXP settings) {
  const Runtime runtime = as_runtime(settings);
  const KnownRows data = as_known_rows(part, runtime);
  RRandom random;
  Matrix draws(data.rows.groups(), data.loadings.cols());
  for_lattices(data, Resolution::kCoarse, runtime, [&](Index group, const Lattice& lattice) {
    require_nodes(lattice);
    draws.row(group) = lattice.draw(random);
  });
  return to_r(draws);
}

// Each group's log-likelihood.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector lattice_integrals_cpp(SEXP part, SEXP settings) {
  const Runtime runtime = as_runtime(settings);
  const KnownRows data = as_known_rows(part, runtime);
  Vector logs(data.rows.groups());
  for_lattices(data, Resolution::kFine, runtime,
               [&](Index group, const Lattice& lattice) { logs[group] = lattice.log_integral; });
  return to_r(logs);
}

// A table for each row of `loadings`, in the ascending `groups`. `first` and `step` have a column
// for the count part and one for the zero part.
// [[Rcpp::export(rng = false)]]
Rcpp::List lattice_tables_cpp(SEXP part, SEXP groups, SEXP loadings, bool fine, SEXP settings) {
  const Runtime runtime = as_runtime(settings);
  const KnownRows data = as_known_rows(part, runtime);
  const std::vector<Index> group_of = as_indices(groups);
  const MatrixView targets = as_matrix(loadings);
  const Index count_effects = static_cast<Index>(number(part, "count_effects"));
  Matrix first(targets.rows(), 2);
  Matrix step(targets.rows(), 2);
  Rcpp::List weights(targets.rows());
  Index row = 0;
  PacedPoll pace(runtime, kTablesBetweenPolls);
  const auto tabulate = [&](Index group, const Lattice& lattice) {
    require_nodes(lattice);
    for (; row < targets.rows() && group_of[row] == group; ++row) {
      pace.add(1);
      Vector count = targets.row(row);
      count.tail(count.size() - count_effects).setZero();
      const EffectTable table = project(lattice, count, targets.row(row).transpose() - count);
      first.row(row) << table.count.first, table.zero.first;
      step.row(row) << table.count.step, table.zero.step;
      weights[row] = to_r(table.weights);
    }
  };
  for_lattices(data, fine ? Resolution::kFine : Resolution::kCoarse, runtime, tabulate);
  return Record()
      .add("first", first)
      .add("step", step)
      .add("weights", Rcpp::RObject(weights))
      .list();
}

// For each of the tables' `weights`, a row with the standard deviation and then the quantiles `p`
// of a function plus a normal error. `values` has the function at all their places, end to end.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix table_summary_cpp(const Rcpp::List& weights, SEXP values, SEXP error_sd,
                                      SEXP p) {
  const VectorView errors = as_vector(error_sd);
  const VectorView levels = as_vector(p);
  const double* next = as_pointer(values);
  Matrix out = Matrix::Constant(weights.size(), 1 + levels.size(), NA_REAL);
  PacedPoll pace(serial_runtime(), kTablesBetweenPolls);
  for (Index row = 0; row < out.rows(); ++row) {
    pace.add(1);
    const MatrixView own = as_matrix(weights[row]);
    const TabulatedFunction function(own, MatrixView(next, own.rows(), own.cols()), errors[row]);
    next += own.size();
    if (std::isnan(function.sd())) continue;
    out(row, 0) = function.sd();
    for (Index k = 0; k < levels.size(); ++k) {
      out(row, 1 + k) = function.quantile(levels[k]);
    }
  }
  return to_r(out);
}

// "mass", "lower" or "upper" at each of `at`, or the "mean" or "square", for the `mixtures` that
// table_mixtures() makes.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector table_function_cpp(const std::string& what, SEXP mixtures, SEXP at) {
  const Distribution& distribution = *find_family(text(mixtures, "dist")).distribution;
  const auto column = [&](const char* name) { return as_vector(field(mixtures, name)); };
  const VectorView first = column("first");
  const VectorView step = column("step");
  const VectorView alpha = column("alpha");
  const VectorView extra_sd = column("extra_sd");
  const VectorView counts = as_vector(at);
  const Rcpp::List weights(field(mixtures, "weights"));
  const bool truncated = Rcpp::as<bool>(field(mixtures, "truncated"));
  Vector out = Vector::Constant(first.size(), NA_REAL);
  PacedPoll pace(serial_runtime(), kIntegralsBetweenPolls);
  for (Index i = 0; i < out.size(); ++i) {
    pace.add(1);
    if (std::isnan(counts[i] + first[i] + step[i] + alpha[i] + extra_sd[i])) continue;
    const TabulatedMixture mixture(distribution, alpha[i], {first[i], step[i]},
                                   as_vector(weights[i]), extra_sd[i], truncated);
    if (what == "mean") {
      out[i] = mixture.mean();
    } else if (what == "square") {
      out[i] = mixture.mean_square();
    } else if (what == "mass") {
      out[i] = mixture.mass(counts[i]);
    } else {
      out[i] = mixture.cdf(counts[i], what == "upper");
    }
  }
  return to_r(out);
}
