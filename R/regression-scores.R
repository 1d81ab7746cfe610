# Each row's derivatives and leverage in a regression.

#' @export
score_rows.tallyfit_regression <- function(fit) {
  if (fit$method == "moments") return(prior_weights(fit) * moment_influence(fit))
  rows <- regression_rows(fit)
  derivatives <- row_derivatives(fit, rows)
  zero <- if (is_two_part(fit)) derivatives$zeta * rows$z
  prior_weights(fit) * cbind(derivatives$eta * rows$x, zero, derivatives$tau)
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

part_leverages <- function(fit) {
  rows <- regression_rows(fit)
  weights <- prior_weights(fit)
  if (!is_two_part(fit)) {
    mu <- exp(rows$eta)
    return(cbind(count = leverage(rows$x, weights * mu / (1 + fit$dispersion * mu))))
  }
  derivatives <- row_derivatives(fit, rows)
  cbind(
    count = leverage(rows$x, weights * pmax(-derivatives$eta2, 0)),
    zero = leverage(rows$z, weights * pmax(-derivatives$zeta2, 0))
  )
}
