// R's access to the regressions. A `part` is the list that regression_parts() makes.
#include "core/blocked.h"
#include "regression/fit.h"
// Last, as it brings in R's headers.
#include "r_bridge.h"

using namespace tallyfit;

namespace {

Model as_model(SEXP part) {
  return {find_kind(text(part, "kind")), as_family(part), find_link(text(part, "link"))};
}

Sample as_sample(SEXP part, const Runtime& runtime) {
  const Index rows = Rf_xlength(field(part, "y"));
  return make_sample(as_model(part).kind,
                     {as_pointer(field(part, "y")), as_pointer(field(part, "weights")),
                      as_columns(field(part, "x"), rows), as_columns(field(part, "z"), rows),
                      as_pointer(field(part, "x_offset")), as_pointer(field(part, "z_offset"))},
                     runtime);
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List regression_fit_cpp(SEXP part, const std::string& method, SEXP start, SEXP settings) {
  const Control control = as_control(settings);
  const RegressionFit fit = fit_regression(as_model(part), as_sample(part, control.runtime), method,
                                           as_vector(start), control);
  return Record(to_r(fit.estimate)).add("supremum", fit.supremum).list();
}

// The log-likelihood with its gradient and observed information, in the user's coordinates.
// [[Rcpp::export(rng = false)]]
Rcpp::List regression_evaluate_cpp(SEXP part, SEXP parameters, SEXP settings) {
  const Runtime runtime = as_runtime(settings);
  const Model model = as_model(part);
  const Sample sample = as_sample(part, runtime);
  const Matrix transform = working_transform(model, sample);
  const Evaluation at = log_likelihood(model, sample, transform * as_vector(parameters),
                                       Curvature::kObserved, runtime);
  return to_r(Evaluation{at.value, transform.transpose() * at.gradient,
                         transform.transpose() * at.information * transform});
}

// Each row's derivatives in eta, zeta and tau (first, then second), at the dispersion `alpha`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix regression_rows_cpp(SEXP part, const Rcpp::NumericVector& eta,
                                        const Rcpp::NumericVector& zeta, double alpha) {
  const Model model = as_model(part);
  const DistributionPtr distribution = model.family.make(alpha);
  const double* y = as_pointer(field(part, "y"));
  Matrix out = Matrix::Zero(eta.size(), 5);
  for_blocks(0, eta.size(), [&](Index first, Index count) {
    RowTerms terms;
    row_terms(model, *distribution, block_at(y, first, count), block_at(eta.begin(), first, count),
              block_at(zeta.begin(), first, count), terms);
    Index column = 0;
    for (const Block* block :
         {&terms.d_eta, &terms.d_zeta, &terms.d_tau, &terms.d_eta2, &terms.d_zeta2}) {
      out.col(column++).segment(first, block->size()) = *block;
    }
  });
  return to_r(out);
}
