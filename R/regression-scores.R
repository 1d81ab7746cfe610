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
  at <- function(part, eta, zeta, alpha) {
    if (alpha == 0) part$dispersion <- 0
    predictors <- list(count = eta, zero = zeta, dispersion = log(alpha))
    row_derivatives_cpp(part, part$y, predictors, FALSE, engine_settings())
  }
  own <- at(parts$count, rows$eta, rows$zeta, fit$dispersion)
  if (!is.null(parts$zero)) {
    own <- rapply(own, function(x) replace(x, response(fit) == 0, 0), how = "list")
    zero <- at(parts$zero, rows$zeta, NULL, fit$zero_dispersion %||% 0)
    own[c("zero", "zero_dispersion")] <- list(zero$count, zero$dispersion)
  }
  list(
    eta = own$count$slope, zeta = own[["zero"]]$slope, eta2 = own$count$curvature,
    zeta2 = own[["zero"]]$curvature, tau = cbind(own$dispersion$slope, own$zero_dispersion$slope)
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
