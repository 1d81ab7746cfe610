// R's access to the distributions, links, designs, kernels and samplers.
#include "core/blocked.h"
#include "core/link.h"
#include "core/samplers.h"
#include "r_bridge.h"

using namespace tallyfit;

namespace {

// Applies operation(distribution, i) to each element. `alpha` has one value, or one per element.
template <typename Operation>
Rcpp::NumericVector map_distribution(const std::string& dist, const Rcpp::NumericVector& mu,
                                     const Rcpp::NumericVector& alpha, const Operation& operation) {
  const Family family = find_family(dist);
  Rcpp::NumericVector out(mu.size());
  DistributionPtr distribution;
  for (R_xlen_t i = 0; i < out.size(); ++i) {
    if (i % 4096 == 4095) Rcpp::checkUserInterrupt();
    if (i == 0 || (alpha.size() > 1 && alpha[i] != alpha[i - 1])) {
      distribution = family.make(alpha[i]);
    }
    out[i] = std::isfinite(mu[i]) ? operation(*distribution, i) : NA_REAL;
  }
  return out;
}

}  // namespace

// `what` is "log_mass", "lower", "upper", "quantile" or "upper_quantile"; `at` is as long as `mu`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector count_function_cpp(const std::string& what, const std::string& dist,
                                       const Rcpp::NumericVector& at, const Rcpp::NumericVector& mu,
                                       const Rcpp::NumericVector& alpha) {
  if (at.size() != mu.size()) Rcpp::stop("lengths differ");
  const bool mass = what == "log_mass";
  const bool upper = what == "upper" || what == "upper_quantile";
  const bool quantile = what == "quantile" || what == "upper_quantile";
  return map_distribution(dist, mu, alpha, [&](const Distribution& distribution, R_xlen_t i) {
    if (std::isnan(at[i])) return NA_REAL;
    if (mass) return at[i] < 0.0 ? -kInfinity : distribution.log_mass(at[i], mu[i]);
    return quantile ? distribution.quantile(at[i], mu[i], upper)
                    : distribution.cdf(at[i], mu[i], upper);
  });
}

// [[Rcpp::export]]
Rcpp::NumericVector count_draw_cpp(const std::string& dist, const Rcpp::NumericVector& mu,
                                   const Rcpp::NumericVector& alpha) {
  RRandom random;
  return map_distribution(dist, mu, alpha, [&](const Distribution& distribution, R_xlen_t i) {
    return distribution.draw(mu[i], random);
  });
}

// log(p) and log(1 - p), with their derivatives.
// [[Rcpp::export(rng = false)]]
Rcpp::List link_terms_cpp(const std::string& link, const Rcpp::NumericVector& eta) {
  const Link function = find_link(link);
  Matrix out(eta.size(), 3);
  for_blocks(0, eta.size(), [&](Index first, Index count) {
    Terms event, other;
    function(block_at(eta.begin(), first, count), event, other);
    out.col(0).segment(first, count) = event.value;
    out.col(1).segment(first, count) = other.value;
    out.col(2).segment(first, count) = other.d_eta;
  });
  return Record()
      .add("log_event", Vector(out.col(0)))
      .add("log_other", Vector(out.col(1)))
      .add("d_log_other", Vector(out.col(2)))
      .list();
}

// The orthonormal form of a design matrix or list of columns.
// [[Rcpp::export(rng = false)]]
Rcpp::List orthonormal_design_cpp(SEXP x, int rows, SEXP weights, SEXP settings) {
  const Design design(as_columns(x, rows), as_pointer(weights), as_runtime(settings));
  return Record()
      .add("x", design.orthonormal())
      .add("basis", design.basis())
      .add("inverse_basis", design.inverse_basis())
      .list();
}

// The range of a response, how many values are 0, and whether all are whole, in one pass.
// [[Rcpp::export(rng = false)]]
Rcpp::List scan_counts_cpp(const Rcpp::NumericVector& y) {
  double low = kInfinity, high = -kInfinity;
  Index zeros = 0, fractions = 0;
  for (const double value : y) {
    if (std::isnan(value)) continue;
    low = std::min(low, value);
    high = std::max(high, value);
    zeros += static_cast<Index>(value == 0.0);
    if (std::abs(value) < 1e18) {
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
      out[j] = static_cast<int>((as_vector(x) * 0.0).sum() == 0.0);
    } else if (TYPEOF(x) == INTSXP) {
      const int* end = INTEGER_RO(x) + Rf_xlength(x);
      out[j] = static_cast<int>(std::find(INTEGER_RO(x), end, NA_INTEGER) == end);
    }
  }
  return out;
}

// The name of the kernels in use, and their exp, log and log1p of x.
// [[Rcpp::export(rng = false)]]
Rcpp::List kernel_values_cpp(const Rcpp::NumericVector& x, SEXP settings) {
  as_runtime(settings);
  Matrix out(x.size(), 3);
  kernels().exp(x.begin(), x.size(), out.col(0).data());
  kernels().log(x.begin(), x.size(), out.col(1).data());
  kernels().log1p(x.begin(), x.size(), out.col(2).data());
  return Record().add("name", Rcpp::RObject(Rcpp::wrap(kernels().name))).add("values", out).list();
}

// Independent draws by ARS. `log_density` returns the log density and its slope.
// [[Rcpp::export]]
Rcpp::NumericVector ars_cpp(int draws, const Rcpp::Function& log_density, SEXP abscissae,
                            double lower, double upper) {
  RRandom random;
  const Vector start = as_vector(abscissae);
  const auto tangent = [&](double x) {
    const Rcpp::NumericVector at = log_density(x);
    return Tangent{at[0], at[1]};
  };
  Rcpp::NumericVector out(draws);
  for (double& x : out)
    x = draw_ars(tangent, {start.data(), start.data() + start.size()}, {lower, upper}, random);
  return out;
}

// A Markov chain by ARMS, from `current`.
// [[Rcpp::export]]
Rcpp::NumericVector arms_cpp(int draws, const Rcpp::Function& log_density, SEXP abscissae,
                             double lower, double upper, double current) {
  RRandom random;
  const Vector start = as_vector(abscissae);
  const auto value = [&](double x) { return Rcpp::as<double>(log_density(x)); };
  Rcpp::NumericVector out(draws);
  for (double& x : out)
    x = current = draw_arms(value, {start.data(), start.data() + start.size()}, {lower, upper},
                            current, random);
  return out;
}
