# A regression estimated again: by another method, without some terms, or with parameters held.

# The fit, set to be estimated again by the quickest method.
by_newton <- function(fit) {
  fit$method <- "newton"
  fit
}

#' @export
maximum_likelihood.tallyfit_regression <- function(fit) {
  if (is_by_moments(fit)) estimate(by_newton(fit)) else fit
}

#' @export
null_fit.tallyfit_regression <- function(fit, component, ...) {
  fit <- by_newton(fit)
  penalty <- penalty_of(fit)
  if (!is.null(penalty)) return(NextMethod(penalty = penalty))
  many_rows <- min(fit$nobs, nrow(fit$model)) > 2000
  if (many_rows && component == "all" && has_constant_null(fit)) fit <- one_row_per_count(fit)
  NextMethod()
}

# Whether all the rows have one distribution, once the parts that set the mean lose their terms.
has_constant_null <- function(fit) {
  has_intercepts <- all(vapply(fit$parts, attr, 0L, "intercept") == 1L)
  offsets <- lapply(names(fit$parts), part_offset, fit = fit)
  has_intercepts && all(lengths(offsets) == 0L) && !has_dispersion_part(fit) &&
    !has_random_effects(fit)
}

# Without covariates or offsets, the likelihood depends only on how often each count occurs.
one_row_per_count <- function(fit) {
  y <- response(fit)
  first <- which(!duplicated(y))
  place <- match(y, y[first])
  weights <- .subset2(fit$model, "(weights)")
  weights <- if (is.null(weights)) tabulate(place) else c(rowsum(as.double(weights), place))
  fit$model <- frame_rows(fit$model, first)
  with_weights(fit, weights)
}

# The fit with the parameters at `positions` held at `values`, for its likelihood and `df`. `warm`
# has a start for each of the fit's parameters.
with_fixed <- function(fit, positions, values = 0, warm = NULL) {
  fixed <- replace(rep(NA_real_, nrow(fit$parameters)), positions, values)
  if (!is.null(warm)) warm <- split(warm[is.na(fixed)], fit$parameters$part[is.na(fixed)])
  estimate(by_newton(fit), fixed = fixed, warm = warm, penalty = penalty_of(fit))
}

# The model without its zero part, estimated.
count_part_alone <- function(fit) estimate(without_zero_part(fit))

# A regression becomes a count_glm().
#' @export
without_zero_part.tallyfit_regression <- function(fit) {
  fit <- without_fields(NextMethod(), hurdle_fields)
  class(fit)[1L] <- "tallyfit_count_glm"
  by_newton(keep_terms(fit, function(term) !identical(term$part, "zero")))
}
