#' @section Options:
#' * `tallyfit.threads`: how many cores one call may use; at most 2 by default. Results are the
#'   same for any number.
#' * `tallyfit.simd`: `FALSE` forces the portable kernels in place of the AVX2 ones. Results then
#'   differ in the last few digits.
#' * `tallyfit.progress`: whether long work shows a progress bar; by default, in interactive use.
#'   None is ever shown while knitting.
#'
#' @section Conditions:
#' Errors have class `tallyfit_error` and warnings `tallyfit_warning`, each with a subclass, so
#' that a loop over many fits can catch what it expects.
#'
#' | Subclass | Meaning |
#' |---|---|
#' | `tallyfit_error_input`, `tallyfit_warning_input` | The data or an argument are at fault. |
#' | `tallyfit_error_limit` | The problem is past a stated size limit. |
#' | `tallyfit_error_estimation` | No estimate or forecast exists for these data. |
#' | `tallyfit_error_version` | The fit was saved by a later release. |
#' | `tallyfit_error_dependency` | A suggested package is needed. |
#' | `tallyfit_warning_boundary` | An estimate lies on the edge of its range. |
#' | `tallyfit_warning_separation` | Coefficients run off to infinity. |
#' | `tallyfit_warning_constant` | A series never varies. It is also a boundary warning. |
#' | `tallyfit_warning_island` | Some places have no neighbours. It is also a warning of input. |
#' | `tallyfit_warning_convergence` | An optimiser stopped short, or chains mixed poorly. |
#' | `tallyfit_warning_roots` | The dynamics are explosive, not invertible or redundant. |
#' | `tallyfit_warning_approximation` | A sum, a simulated mean or a p-value is too rough. |
#' | `tallyfit_warning_forecast` | A forecast or predicted total is implausibly large. |
#' | `tallyfit_warning_failure` | One of fable's forecasts failed. It is also a forecast warning. |
#' | `tallyfit_warning_outdated` | A saved fit was estimated in a way that has been corrected. |
#' | `tallyfit_warning_prior` | A prior dominates the posterior. |
#'
#' A fit keeps its warnings in `fit$notes` and repeats them when printed.
#'
#' @section Saved fits:
#' A fit is a plain list, which can be saved with [saveRDS()] and used without the data. It holds
#' its model frame and a copy of each constant or function that a term needs, such as `cuts` in
#' `findInterval(x, cuts)`. It holds none of the caller's other objects. `format_version` names its
#' layout; a fit with an earlier one is brought forward whenever it is used, and a later one is an
#' error.
#'
#' @useDynLib tallyfit, .registration = TRUE
#' @importFrom Formula Formula
#' @importFrom Rcpp sourceCpp
#' @import stats
#' @keywords internal
"_PACKAGE"

.onLoad <- function(libname, pkgname) {
  remember_process()
  register_foreign_methods(asNamespace(pkgname))
  classes <- union(getOption("marginaleffects_model_classes"), "tallyfit_regression")
  options(marginaleffects_model_classes = classes)
}

.onUnload <- function(libpath) unregister_foreign_methods(topenv())
