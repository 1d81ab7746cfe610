// R's access to the scans of its input, the kernels and the samplers.
#include "core/samplers.h"
// Last, as it brings in R's headers.
#include "r_bridge.h"

using namespace tallyfit;

// The range of a response, how many values are 0, and whether all are whole, in one pass.
// [[Rcpp::export(rng = false)]]
Rcpp::List scan_counts_cpp(const Rcpp::NumericVector& y) {
  // Past this, a double is whole, and may not fit in 64 bits.
  constexpr double kLargestCast = 1e18;
  double low = kInfinity;
  double high = -kInfinity;
  Index zeros = 0;
  Index fractions = 0;
  for (const double value : y) {
    if (std::isnan(value)) continue;
    low = std::min(low, value);
    high = std::max(high, value);
    zeros += static_cast<Index>(value == 0.0);
    if (std::abs(value) < kLargestCast) {
      fractions += static_cast<Index>(value != static_cast<double>(static_cast<int64_t>(value)));
    }
  }
  return Record()
      .add("min", low)
      .add("max", high)
      .add("zeros", static_cast<double>(zeros))
      .add("fractions", static_cast<double>(fractions))
      .list();
}

// For each column of a list: is it a plain double or integer vector with finite values only?
// [[Rcpp::export(rng = false)]]
Rcpp::LogicalVector clean_columns_cpp(const Rcpp::List& columns) {
  Rcpp::LogicalVector out(columns.size());
  for (R_xlen_t j = 0; j < columns.size(); ++j) {
    SEXP x = columns[j];
    if (Rf_isObject(x) == TRUE || Rf_isArray(x) == TRUE) continue;
    if (TYPEOF(x) == REALSXP) {
      // Only what is not finite gives anything else when it is multiplied by 0.
      out[j] = static_cast<int>((as_vector(x) * 0.0).sum() == 0.0);
    } else if (TYPEOF(x) == INTSXP) {
      const int* end = INTEGER_RO(x) + Rf_xlength(x);
      out[j] = static_cast<int>(std::find(INTEGER_RO(x), end, NA_INTEGER) == end);
    }
  }
  return out;
}

// The name of the kernels in use, and their exp, log, log1p and expm1 of x.
// [[Rcpp::export(rng = false)]]
Rcpp::List kernel_values_cpp(const Rcpp::NumericVector& x, SEXP settings) {
  as_runtime(settings);
  Matrix out(x.size(), 4);
  kernels().exp(x.begin(), x.size(), out.col(0).data());
  kernels().log(x.begin(), x.size(), out.col(1).data());
  kernels().log1p(x.begin(), x.size(), out.col(2).data());
  kernels().expm1(x.begin(), x.size(), out.col(3).data());
  return Record().add("name", Rcpp::RObject(Rcpp::wrap(kernels().name))).add("values", out).list();
}

// Independent draws by ARS. `log_density` returns the log density and its slope.
// [[Rcpp::export]]
Rcpp::NumericVector ars_cpp(int draws, const Rcpp::Function& log_density, SEXP abscissae,
                            double lower, double upper) {
  RRandom random;
  const VectorView given = as_vector(abscissae);
  const std::vector<double> start(given.data(), given.data() + given.size());
  const auto tangent = [&](double x) {
    const Rcpp::NumericVector at = log_density(x);
    return Tangent{at[0], at[1]};
  };
  Rcpp::NumericVector out(draws);
  for (double& x : out) {
    x = draw_ars(tangent, start, {lower, upper}, random);
  }
  return out;
}

// A Markov chain by ARMS, from `current`.
// [[Rcpp::export]]
Rcpp::NumericVector arms_cpp(int draws, const Rcpp::Function& log_density, SEXP abscissae,
                             double lower, double upper, double current) {
  RRandom random;
  const VectorView given = as_vector(abscissae);
  const std::vector<double> start(given.data(), given.data() + given.size());
  const auto value = [&](double x) { return Rcpp::as<double>(log_density(x)); };
  Rcpp::NumericVector out(draws);
  for (double& x : out) {
    current = draw_arms(value, start, {lower, upper}, current, random);
    x = current;
  }
  return out;
}
