# Each row's derivatives of a regression's log-likelihood, per unit of weight.

# `eta`, `zeta` and their second derivatives are vectors; `tau` has a column per dispersion.
row_derivatives <- function(fit, rows = regression_rows(fit)) {
  parts <- regression_parts(fit, design = NULL)
  count <- regression_rows_cpp(parts$count, rows$eta, rows$zeta %||% rows$eta, fit$dispersion)
  zero <- cbind(count[, 2L], 0, 0, count[, 5L])
  if (!is.null(parts$zero)) {
    count[response(fit) == 0, ] <- 0
    zero <- regression_rows_cpp(parts$zero, rows$zeta, rows$zeta, fit$zero_dispersion %||% 0)
  }
  tau <- cbind(`log(alpha)` = count[, 3L], `zero_log(alpha)` = zero[, 3L])
  list(
    eta = count[, 1L], zeta = zero[, 1L], eta2 = count[, 4L], zeta2 = zero[, 4L],
    tau = tau[, names(fit$nuisance), drop = FALSE]
  )
}
