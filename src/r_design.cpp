// R's access to the products of design matrices. A design is a matrix or a list of columns.
#include "core/blocked.h"
#include "core/scaled_rows.h"
// Last, as it brings in R's headers.
#include "r_bridge.h"

using namespace tallyfit;

namespace {

// From a list of parts, each with its design `x` (NULL for an intercept alone) and its `scale`.
ScaledRows as_scaled_rows(const Rcpp::List& parts) {
  const Index rows = Rf_xlength(field(parts[0], "scale"));
  ScaledRows out(rows);
  for (SEXP part : parts) {
    SEXP x = field(part, "x");
    if (Rf_xlength(field(part, "scale")) != rows) Rcpp::stop("lengths differ");
    out.add(x == R_NilValue ? Columns{{nullptr}, rows, nullptr} : as_columns(x, rows),
            as_pointer(field(part, "scale")));
  }
  return out;
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List orthonormal_design_cpp(SEXP x, int rows, SEXP weights, SEXP settings) {
  const Design design(as_columns(x, rows), as_pointer(weights), as_runtime(settings));
  return Record()
      .add("x", design.orthonormal())
      .add("basis", design.basis())
      .add("inverse_basis", design.inverse_basis())
      .list();
}

// The squared length of each row of the orthonormal design.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector orthonormal_norms_cpp(SEXP x, SEXP weights, SEXP settings) {
  const Runtime runtime = as_runtime(settings);
  const Index rows = Rf_xlength(weights);
  const Design design(as_columns(x, rows), as_pointer(weights), runtime);
  ScaledRows columns(rows);
  columns.add(design.columns(), nullptr);
  return to_r(columns.squared_norms(design.to_columns(), runtime));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector linear_predictor_cpp(SEXP x, int rows, SEXP coefficients, SEXP settings) {
  const Columns columns = as_columns(x, rows);
  const VectorView beta = as_vector(coefficients);
  if (beta.size() != columns.count()) Rcpp::stop("lengths differ");
  Rcpp::NumericVector out(Rcpp::no_init(rows));
  double* eta = out.begin();
  share_blocks(rows, 4, as_runtime(settings), [&](Index first, Index count) {
    std::fill_n(eta + first, count, 0.0);
    kernels().combine(columns.from(first), beta.data(), count, eta + first);
  });
  return out;
}

// For the scaled rows G: the diagonal of G V G'.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector quadratic_forms_cpp(const Rcpp::List& parts, SEXP v, SEXP settings) {
  return to_r(as_scaled_rows(parts).quadratic_forms(as_matrix(v), as_runtime(settings)));
}

// The squared length of each row of G B.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector squared_norms_cpp(const Rcpp::List& parts, SEXP b, SEXP settings) {
  return to_r(as_scaled_rows(parts).squared_norms(as_matrix(b), as_runtime(settings)));
}

// (G B)' (G B)
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix scaled_gram_cpp(const Rcpp::List& parts, SEXP b, SEXP settings) {
  return to_r(as_scaled_rows(parts).gram(as_matrix(b), as_runtime(settings)));
}
