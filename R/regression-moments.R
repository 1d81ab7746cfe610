# The sandwich covariance of the zero-inflated Poisson moment estimator.

# The stacked equations: each row's weighted contribution, and minus their Jacobian, both in the
# orthonormal coordinates that `basis` maps back.
moment_equations <- function(fit) {
  rows <- regression_rows(fit)
  weights <- prior_weights(fit)
  y <- response(fit)
  mu <- exp(rows$eta$count)
  link <- link_terms_cpp(fit$link, rows$eta$zero)
  mean <- mu * exp(link$log_other)
  x <- orthonormal_design(rows$x$count, weights, length(y))
  z <- orthonormal_design(rows$x$zero, weights, length(y))
  jacobian <- rbind(
    cbind(crossprod(x$x, weights * y * mu * x$x), matrix(0, ncol(x$x), ncol(z$x))),
    crossprod(z$x, weights * mean * cbind(x$x, link$d_log_other * z$x))
  )
  list(
    scores = cbind(y * (y - 1 - mu) * x$x, (y - mean) * z$x), jacobian = jacobian,
    basis = block_diagonal(x$basis, z$basis)
  )
}

# Each row's influence on the estimate, per unit of weight.
moment_influence <- function(fit) {
  equations <- moment_equations(fit)
  equations$scores %*% t(equations$basis %*% solve(equations$jacobian, tol = 0))
}

# The fit with its sandwich covariance; an error if the equations had no root.
finish_moments <- function(fit) {
  if (!fit$converged || any(fit$parameters$unbounded)) {
    abort(
      "estimation", "The moment equations for `", response_name(fit), "` have no root. They need ",
      "counts above 1, and more zeros than a Poisson count would give, across the range of the ",
      "covariates. Use `method = \"newton\"`, or fewer terms."
    )
  }
  fit$covariance[] <- crossprod(sqrt(prior_weights(fit)) * moment_influence(fit))
  fit
}
