# The fit of any series model to counts that never vary. They show nothing of the model's
# parameters, so all are NA, and every prediction is the constant. The fit keeps the model's class
# and settings behind the class `tallyfit_constant`, and can be estimated again on other counts.

constant_fields <- c(constant = "the count of a series that never varies, or absent")

# Whether the counts are all the same, with at least two of them in the likelihood.
never_varies <- function(fit) {
  limits <- scan_counts_cpp(response(fit)[fit$position >= 1L])
  limits$min == limits$max && sum(used_rows(fit)) >= 2L
}

# What a model's estimate() returns when the counts in its likelihood are all the same. `parameters`
# are its own rows from new_parameters(), without a dispersion. The model first takes out whatever
# fields of its own an earlier estimate left.
constant_fit <- function(fit, parameters) {
  used <- used_rows(fit)
  size <- length(parameters$name)
  result <- list(
    parameters = rep(NA_real_, size),
    covariance = matrix(0, size, size),
    loglik = 0,
    held_dispersion = 0,
    decrement = 0
  )
  fit <- set_estimates(fit, result, parameters)
  fit$constant <- response(fit)[used][1L]
  fit$nobs <- sum(used)
  fit$df <- 1L
  fit$notes <- constant_note(fit)
  class(fit) <- c("tallyfit_constant", class(fit))
  fit
}

constant_note <- function(fit) {
  value <- big_number(fit$constant)
  new_note(
    c("constant", "boundary"), "`", response_name(fit), "` is constant (always ", value,
    if (!never_varies(fit)) " in the likelihood", "), so no coefficient can be estimated. ",
    "Every forecast is ", value, ", with no spread. Fit it again once the counts have varied."
  )
}

#' @export
check_estimated.tallyfit_constant <- function(fit, what) {
  abort_input(
    "`", response_name(fit), "` is constant (always ", big_number(fit$constant), "), so the fit ",
    "has no ", what, ". It has forecasts, from `predict()`."
  )
}

#' @export
estimate.tallyfit_constant <- function(fit, start = NULL, ...) {
  fit <- without_fields(fit, constant_fields)
  class(fit) <- setdiff(class(fit), "tallyfit_constant")
  estimate(fit, start, ...)
}

#' @export
maximum_likelihood.tallyfit_constant <- function(fit) fit

#' @export
null_fit.tallyfit_constant <- function(fit, component, ...) check_estimated(fit, "terms to test")

#' @export
baseline_loglik.tallyfit_constant <- function(fit) NA_real_

#' @export
score_rows.tallyfit_constant <- function(fit) check_estimated(fit, "scores")

#' @export
parameter_limits.tallyfit_constant <- function(fit, probabilities) {
  matrix(NA_real_, nrow(fit$parameters), 2L)
}

#' @export
narrowness.tallyfit_constant <- function(fit, index) NULL

#' @export
model_title.tallyfit_constant <- function(fit) paste0(NextMethod(), " (a constant series)")

#' @export
summary_details.tallyfit_constant <- function(fit) {
  list(
    tables = list(wald_table(fit)),
    headings = "Coefficients",
    lines = paste("Rows used:", fit$nobs, "of", last_position(fit), "times")
  )
}

#' @export
aliasing_lines.tallyfit_constant <- function(fit) NULL

#' @export
pearson_details.tallyfit_constant <- function(fit, robust, distribution) NULL

#' @export
plot_catalogue.tallyfit_constant <- function(fit) {
  usual <- NextMethod()
  list(plots = usual$plots[c("fit", "forecast")], default = "fit")
}

#' @export
predictive.tallyfit_constant <- function(fit) {
  values <- ifelse(fit$position > fit$condition_on, fit$constant, NA_real_)
  values[unexposed_rows(fit)] <- 0
  certain_predictive(values)
}

#' @export
simulator.tallyfit_constant <- function(fit, ...) {
  counts <- replace(response(fit), used_rows(fit), fit$constant)
  function() counts
}

#' @export
forecast_distribution.tallyfit_constant <- function(fit, future, uncertain = FALSE,
                                                    n_paths = 10000L) {
  certain_predictive(rep(fit$constant, nrow(future$x)))
}

#' @export
forecast_paths.tallyfit_constant <- function(fit, future, uncertain, n_paths) {
  check_path_cells(n_paths, nrow(future$x))
  matrix(fit$constant, n_paths, nrow(future$x))
}

#' @export
total_forecast.tallyfit_constant <- function(fit, future, uncertain, n_paths) {
  totals <- cumsum(step_forecast(fit, future, closed = 0)$mean)
  c(certain_predictive(totals), list(steps = seq_along(totals)))
}

# No covariate enters a constant forecast, so it has no level or value that it cannot take.
#' @export
future_frame.tallyfit_constant <- function(fit, newdata) {
  new_frame(fit, newdata, without = Filter(Negate(is_offset_column), names(fit$model)))
}

#' @export
check_predictable.tallyfit_constant <- function(fit, frame, where) invisible()

#' @export
warn_if_too_large.tallyfit_constant <- function(fit, future, means, uncertain, cumulative) {
  invisible()
}

#' @export
warn_if_unsuited.tallyfit_constant <- function(fit, y) {
  if (all(y == fit$constant, na.rm = TRUE)) return(invisible())
  warn(
    c("constant", "boundary"), "`", response_name(fit), "` was always ", fit$constant, " when ",
    "it was fitted, and has since varied. It is still forecast so; use `reestimate = TRUE`."
  )
}

#' @export
fitted_shift.tallyfit_constant <- function(fit) {
  if (is_weighting_by_variance()) negligible_residual else 0
}
