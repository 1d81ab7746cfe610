// Conversions between R objects and the core's types, shared by the r_*.cpp files.
#ifndef TALLYFIT_R_BRIDGE_H
#define TALLYFIT_R_BRIDGE_H

#include "core/design.h"
#include "core/estimate.h"
#include "core/observation.h"
#include "core/regression_data.h"
// After Eigen, because R's headers define macros with common names.
#include <Rcpp/Lightest>

namespace tallyfit {

// Draws from R's generator.
class RRandom : public Random {
 public:
  double uniform() override { return R::unif_rand(); }
  double normal() override { return R::norm_rand(); }
  double gamma(double shape) override { return R::rgamma(shape, 1.0); }
  double poisson(double mean) override { return R::rpois(mean); }
  double binomial(double size, double probability) override { return R::rbinom(size, probability); }
};

// The element of a named list, or NULL.
SEXP field(SEXP list, const char* name);
double number(SEXP list, const char* name);
std::string text(SEXP list, const char* name);

// These borrow R's memory, so they take doubles only. NULL gives a null pointer or an empty view.
const double* as_pointer(SEXP x);
VectorView as_vector(SEXP x);
MatrixView as_matrix(SEXP x);
// From a matrix or a list of columns.
Columns as_columns(SEXP x, Index rows);
// From R's one-based integers.
std::vector<Index> as_indices(SEXP x);

// From the list that engine_settings() makes; also selects the kernels.
Runtime as_runtime(SEXP settings);
Control as_control(SEXP settings);
// For a call that has no settings: one thread, which can be interrupted.
Runtime serial_runtime();
// From the fields `dist` and, to fix it, `dispersion`.
Family as_family(SEXP spec);
// From those, `zeros` and `link`.
Observation as_observation(SEXP spec);

// From the `y` and `weights` of a part, and the `x` and `offset` of each of the `predictors`.
RegressionData as_regression_data(SEXP part, SEXP predictors);

// The names of the parts in R's lists.
constexpr Parts<const char*> kPartNames = {"count", "zero", "dispersion"};

Rcpp::NumericVector to_r(const Vector& x);
Rcpp::NumericMatrix to_r(const Matrix& x);
Rcpp::List to_r(const Evaluation& at);
Rcpp::List to_r(const Estimate& estimate);

// A named list, built one element at a time.
class Record {
 public:
  Record() = default;
  explicit Record(const Rcpp::List& list) : list_(list) {}
  Record& add(const char* name, const Rcpp::RObject& value);
  Record& add(const char* name, double value) {
    return add(name, Rcpp::RObject(Rcpp::wrap(value)));
  }
  Record& add(const char* name, const Vector& value) {
    return add(name, Rcpp::RObject(to_r(value)));
  }
  Record& add(const char* name, const Matrix& value) {
    return add(name, Rcpp::RObject(to_r(value)));
  }
  Rcpp::List list() const { return list_; }

 private:
  Rcpp::List list_;
};

}  // namespace tallyfit

#endif
