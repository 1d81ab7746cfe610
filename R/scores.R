# Each row's contribution to the equations that a fit solves.

# A row per term of the likelihood, in time order for a series, and a column per parameter.
score_rows <- function(fit) UseMethod("score_rows")

#' @export
score_rows.tallyfit_regression <- function(fit) {
  if (fit$method == "moments") return(prior_weights(fit) * moment_influence(fit))
  rows <- regression_rows(fit)
  derivatives <- row_derivatives(fit, rows)
  zero <- if (is_two_part(fit)) derivatives$zeta * rows$z
  prior_weights(fit) * cbind(derivatives$eta * rows$x, zero, derivatives$tau)
}

#' @export
score_rows.tallyfit_garma <- function(fit) {
  series <- garma_series(fit)
  if (length(fit$nuisance) == 0L) series$dispersion <- fit$dispersion
  parameters <- replace(all_parameters(fit), is.na(all_parameters(fit)), 0)
  garma_evaluate_cpp(series, parameters, engine_settings())$scores[series$used > 0, , drop = FALSE]
}

#' @export
score_rows.tallyfit_inar <- function(fit) {
  if (fit$method == "bayes") abort_input("A Bayesian fit has no scores. Use `inar1()`.")
  series <- observed_series(fit)
  if (fit$method != "cml") return(inar_influence(fit, series, fit$coefficients)[series$index, ])
  terms <- function(move) {
    moved <- with_parameters(fit, all_parameters(fit) + move)
    inar_pointwise_cpp(series, inar_parameters(moved), engine_settings())[series$index]
  }
  steps <- 1e-4 * sqrt(diag(fit$covariance))
  vapply(seq_along(steps), function(j) {
    move <- replace(0 * steps, j, steps[j])
    (terms(move) - terms(-move)) / max(2 * steps[j], 1e-300)
  }, numeric(fit$nobs))
}

# A regression's derivatives per unit of weight. `eta`, `zeta` and their second derivatives are
# vectors; `tau` has a column per dispersion.
row_derivatives <- function(fit, rows = regression_rows(fit)) {
  parts <- regression_parts(fit, design = NULL)
  count <- regression_rows_cpp(parts$count, rows$eta, rows$zeta %||% rows$eta, fit$dispersion)
  zero <- cbind(count[, 2L], 0, 0, count[, 5L])
  if (!is.null(parts$zero)) {
    count[response(fit) == 0, ] <- 0
    zero <- regression_rows_cpp(parts$zero, rows$zeta, rows$zeta, fit$zero_dispersion %||% 0)
  }
  tau <- cbind(`log(dispersion)` = count[, 3L], `zero_log(dispersion)` = zero[, 3L])
  list(
    eta = count[, 1L], zeta = zero[, 1L], eta2 = count[, 4L], zeta2 = zero[, 4L],
    tau = tau[, names(fit$nuisance), drop = FALSE]
  )
}
