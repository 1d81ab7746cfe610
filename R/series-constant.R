# The fit of any series model to counts that never vary. They show nothing of the model's
# parameters, so all are NA, and every prediction is the constant. The fit keeps the model's class
# and settings behind the class `tallyfit_constant`, and can be estimated again on other counts.

constant_fields <- c(constant = "the count of a series that never varies, or absent")

is_constant_fit <- function(fit) !is.null(fit[["constant"]])

# Whether the counts are all the same, with at least two of them in the likelihood.
never_varies <- function(fit) {
  y <- response(fit)
  limits <- scan_counts_cpp(y[fit$position >= 1L])
  limits$min == limits$max && sum(used_rows(fit)) >= 2L
}

# What a model's estimate() returns when the counts in its likelihood are all the same. `parameters`
# are its own rows from new_parameters(), without a dispersion.
constant_fit <- function(fit, parameters) {
  used <- used_rows(fit)
  size <- length(parameters$name)
  result <- list(
    parameters = rep(NA_real_, size), covariance = matrix(0, size, size), loglik = 0,
    held_dispersion = 0, decrement = 0
  )
  fit <- set_estimates(fit, result, parameters)
  fit$constant <- response(fit)[used][1L]
  fit$nobs <- sum(used)
  fit$df <- 1L
  fit[c("gap_sum", "draws", "samplers", "acceptance")] <- NULL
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

# Refuses what needs estimates, which `what` names.
check_estimated <- function(fit, what) {
  if (!is_constant_fit(fit)) return(invisible(fit))
  abort_input(
    "`", response_name(fit), "` is constant (always ", big_number(fit$constant), "), so the fit ",
    "has no ", what, ". It has forecasts, from `predict()`."
  )
}

#' @export
estimate.tallyfit_constant <- function(fit, start = NULL, ...) {
  fit$constant <- NULL
  class(fit) <- setdiff(class(fit), "tallyfit_constant")
  estimate(fit, start, ...)
}

#' @export
maximum_likelihood.tallyfit_constant <- function(fit) fit

#' @export
null_fit.tallyfit_constant <- function(fit, component, ...) check_estimated(fit, "terms to test")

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
    tables = list(wald_table(fit)), headings = "Coefficients",
    lines = paste("Rows used:", fit$nobs, "of", last_position(fit), "times")
  )
}

#' @export
plot_catalogue.tallyfit_constant <- function(fit) {
  list(plots = NextMethod()$plots[c("fit", "forecast")], default = "fit")
}

#' @export
predictive.tallyfit_constant <- function(fit) {
  values <- ifelse(fit$position > fit$condition_on, fit$constant, NA_real_)
  certain_predictive(replace(values, unexposed_rows(fit), 0))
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
baseline_loglik.tallyfit_constant <- function(fit) NA_real_
