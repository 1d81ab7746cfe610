# Comparing fits with random effects. Laplace's approximation can be off by more than the models
# differ, so likelihoods compare only if they are integrated in the same way.

# The likelihoods, "count" or "zero", that some of the `fits` have by each method.
mixed_integrals <- function(fits) {
  methods <- unlist(lapply(unname(Filter(is_fit, fits)), integration_methods))
  intersect(names(which(methods == "laplace")), names(which(methods == "quadrature")))
}

# The fit with the `methods` for its likelihoods of those names, estimated again if they are new.
integrated_by <- function(fit, methods) {
  own <- integration_methods(fit)
  shared <- intersect(names(own), names(methods))
  if (all(own[shared] == methods[shared])) return(fit)
  fit$integration <- replace(own, shared, methods[shared])
  estimate(fit)
}

# `small` under the approximation of `large`, or the difference between the two would be tested too.
integrated_as <- function(small, large) integrated_by(small, integration_methods(large))

# The fits, all by Laplace's approximation where some of them are.
integrated_alike <- function(fits) {
  mixed <- mixed_integrals(fits)
  methods <- setNames(rep("laplace", length(mixed)), mixed)
  lapply(fits, function(fit) if (is_fit(fit)) integrated_by(fit, methods) else fit)
}

warn_if_integrated_differently <- function(fits) {
  if (length(mixed_integrals(fits)) == 0L) return(invisible())
  warn(
    "approximation", "Some of these likelihoods are by quadrature and some by Laplace's ",
    "approximation, whose error can outweigh the difference between the models. Use ",
    "`compare_models()` or `anova()`, which integrate them alike."
  )
}

#' @export
AIC.tallyfit <- function(object, ..., k = 2) {
  check_criterion_fits(object, ...)
  NextMethod()
}

#' @export
BIC.tallyfit <- function(object, ...) {
  check_criterion_fits(object, ...)
  NextMethod()
}

# Checks the fits that a user gave AIC() or BIC().
check_criterion_fits <- function(object, ...) {
  up_to_date(object)
  if (...length() == 0L) return(invisible())
  others <- list(...)
  stray <- which(!vapply(others, is.object, NA))
  if (length(stray) > 0L) {
    name <- names(others)[stray[1L]] %||% ""
    abort_argument(if (nzchar(name)) name else "...", "a fitted model", others[[stray[1L]]])
  }
  warn_if_integrated_differently(c(list(object), others))
}
