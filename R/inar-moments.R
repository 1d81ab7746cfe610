# Conditional least squares and Yule-Walker for INAR(1) without covariates.
#
# Over h steps, E[y | x] = alpha^h x + lambda (1 + alpha + ... + alpha^(h - 1)).

# The sum of the powers of alpha below `steps`.
arrival_factor <- function(alpha, steps) {
  if (abs(1 - alpha) < 1e-9) steps else (1 - alpha^steps) / (1 - alpha)
}

# The expected end of each transition, given its start.
inar_mean <- function(series, alpha, lambda) {
  steps <- series$time - series$start
  alpha^steps * series$from + lambda * arrival_factor(alpha, steps)
}

least_squares_lambda <- function(series, alpha) {
  factor <- inar_mean(series, alpha, 1) - inar_mean(series, alpha, 0)
  arrivals <- series$to - inar_mean(series, alpha, 0)
  sum(series$count * factor * arrivals) / sum(series$count * factor^2)
}

least_squares_alpha <- function(series) {
  if (all(series$time - series$start == 1L)) {
    centred <- series$from - weighted.mean(series$from, series$count)
    return(sum(series$count * centred * series$to) / max(sum(series$count * centred^2), 1e-300))
  }
  loss <- function(alpha) {
    lambda <- least_squares_lambda(series, alpha)
    sum(series$count * (series$to - inar_mean(series, alpha, lambda))^2)
  }
  best <- optimize(loss, 0:1, tol = 1e-10)
  if (loss(0) <= best$objective) 0 else best$minimum
}

# Each distinct transition's influence on the estimate; NULL if the equations are singular.
# Yule-Walker's alpha has the same limit as least squares on the pairs that are one step apart. On
# the boundary, alpha is held where it is.
inar_influence <- function(fit, series, estimate) {
  at <- function(alpha, lambda) inar_mean(series, estimate[[1L]] + alpha, estimate[[2L]] + lambda)
  free <- c(estimate[[1L]] > 0, TRUE)
  slopes <- cbind((at(1e-6, 0) - at(-1e-6, 0)) / 2e-6, at(0, 1) - at(0, 0))[, free, drop = FALSE]
  if (fit$method == "yw") slopes <- slopes * (series$time - series$start == 1L)
  design <- orthonormal_design(slopes, series$count)
  if (ncol(design$x) < sum(free)) return(NULL)
  influence <- matrix(0, nrow(slopes), 2L)
  errors <- (series$to - at(0, 0)) / sum(series$count)
  influence[, free] <- errors * tcrossprod(design$x, design$basis)
  if (fit$method == "yw") {
    # Its lambda is (1 - alpha) times the mean of every count, in which each error echoes on.
    kept <- weighted.mean(estimate[[1L]]^(series$time - series$start), series$count)
    lost <- 1 - estimate[[1L]]
    influence[, 2L] <- lost * errors / (1 - kept) - estimate[[2L]] / lost * influence[, 1L]
  }
  influence
}

# The estimate, in the form that set_estimates() takes.
inar_moments <- function(fit, series) {
  y <- to_grid(fit, response(fit))
  alpha <- if (fit$method == "cls") {
    least_squares_alpha(series)
  } else {
    acf(y, 1L, plot = FALSE, na.action = na.pass)$acf[2L]
  }
  alpha <- max(alpha, 0)
  lambda <- if (fit$method == "cls") {
    least_squares_lambda(series, alpha)
  } else {
    (1 - alpha) * mean(y, na.rm = TRUE)
  }
  inside <- isTRUE(alpha < 1 - 1e-6 && lambda > 0)
  influence <- if (inside) inar_influence(fit, series, c(alpha, lambda))
  if (is.null(influence)) {
    abort(
      "estimation", "`method = \"", fit$method, "\"` has no estimate inside the parameter space ",
      "(alpha = ", short_number(alpha), ", lambda = ", short_number(lambda), "). Use \"cml\"."
    )
  }
  parameters <- cbind(max(qlogis(alpha), -700), log(lambda))
  list(
    parameters = c(alpha, lambda), covariance = crossprod(sqrt(series$count) * influence),
    unbounded = c(alpha == 0, FALSE), held_dispersion = 0, decrement = 0,
    loglik = sum(series$count * inar_pointwise_cpp(series, parameters, engine_settings()))
  )
}
