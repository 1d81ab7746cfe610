#include "r_bridge.h"

#include <cstring>
#include <stdexcept>

namespace tallyfit {

SEXP field(SEXP list, const char* name) {
  SEXP names = Rf_getAttrib(list, R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); ++i) {
    if (std::strcmp(CHAR(STRING_ELT(names, i)), name) == 0) return VECTOR_ELT(list, i);
  }
  return R_NilValue;
}

double number(SEXP list, const char* name) { return Rcpp::as<double>(field(list, name)); }

std::string text(SEXP list, const char* name) { return Rcpp::as<std::string>(field(list, name)); }

const double* as_pointer(SEXP x) {
  if (Rf_xlength(x) == 0) return nullptr;
  if (TYPEOF(x) != REALSXP) throw std::invalid_argument("expected a double vector");
  return REAL_RO(x);
}

VectorView as_vector(SEXP x) { return {as_pointer(x), Rf_xlength(x)}; }

MatrixView as_matrix(SEXP x) {
  if (x == R_NilValue) return {nullptr, 0, 0};
  return {as_pointer(x), Rf_nrows(x), Rf_ncols(x)};
}

Columns as_columns(SEXP x, Index rows) {
  Columns out = {{}, rows, nullptr};
  if (TYPEOF(x) == VECSXP) {
    for (R_xlen_t j = 0; j < Rf_xlength(x); ++j) {
      if (Rf_xlength(VECTOR_ELT(x, j)) != rows) throw std::invalid_argument("ragged columns");
      out.data.push_back(as_pointer(VECTOR_ELT(x, j)));
    }
  } else if (x != R_NilValue) {
    const MatrixView matrix = as_matrix(x);
    if (matrix.rows() != rows) throw std::invalid_argument("ragged columns");
    for (Index j = 0; j < matrix.cols(); ++j) {
      out.data.push_back(matrix.data() + j * rows);
    }
  }
  return out;
}

std::vector<Index> as_indices(SEXP x) {
  const Rcpp::IntegerVector values(x);
  std::vector<Index> out(values.begin(), values.end());
  for (Index& index : out) {
    --index;
  }
  return out;
}

Runtime as_runtime(SEXP settings) {
  allow_vector_kernels(number(settings, "simd") != 0.0);
  return {static_cast<int>(number(settings, "threads")), Rcpp::checkUserInterrupt};
}

Runtime serial_runtime() { return {1, Rcpp::checkUserInterrupt}; }

Control as_control(SEXP settings) {
  return {static_cast<int>(number(settings, "maxit")), number(settings, "tol"),
          as_runtime(settings)};
}

Family as_family(SEXP spec) {
  const Family family = find_family(text(spec, "dist"));
  return field(spec, "dispersion") == R_NilValue ? family
                                                 : family.fixed_at(number(spec, "dispersion"));
}

Observation as_observation(SEXP spec) {
  return {find_zeros(text(spec, "zeros")), as_family(spec), find_link(text(spec, "link"))};
}

RegressionData as_regression_data(SEXP part, SEXP predictors) {
  SEXP y = field(part, "y");
  RegressionData data = {Rf_xlength(y), as_pointer(y), as_pointer(field(part, "weights")), {}, {}};
  for (const Part name : kParts) {
    SEXP predictor = field(predictors, kPartNames[name]);
    SEXP x = field(predictor, "x");
    if (x != R_NilValue) {
      data.columns[name] = as_columns(x, data.rows);
    }
    data.offsets[name] = as_pointer(field(predictor, "offset"));
  }
  return data;
}

Rcpp::NumericVector to_r(const Vector& x) { return {x.data(), x.data() + x.size()}; }

Rcpp::NumericMatrix to_r(const Matrix& x) {
  return {static_cast<int>(x.rows()), static_cast<int>(x.cols()), x.data()};
}

Record& Record::add(const char* name, const Rcpp::RObject& value) {
  list_.push_back(value, name);
  return *this;
}

Rcpp::List to_r(const Evaluation& at) {
  return Record()
      .add("value", at.value)
      .add("gradient", at.gradient)
      .add("information", at.information)
      .list();
}

Rcpp::List to_r(const Estimate& estimate) {
  return Rcpp::List::create(Rcpp::Named("parameters") = to_r(estimate.parameters),
                            Rcpp::Named("covariance") = to_r(estimate.covariance),
                            Rcpp::Named("flat") = to_r(estimate.flat),
                            Rcpp::Named("unbounded") = to_r(estimate.unbounded),
                            Rcpp::Named("held_dispersion") = estimate.held_dispersion,
                            Rcpp::Named("loglik") = estimate.loglik,
                            Rcpp::Named("decrement") = estimate.decrement,
                            Rcpp::Named("iterations") = estimate.iterations,
                            Rcpp::Named("converged") = estimate.converged);
}

}  // namespace tallyfit
