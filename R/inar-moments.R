# Conditional least squares and Yule-Walker for INAR(1) without covariates.
#
# Over h steps, E[y | x] = alpha^h x + lambda (1 + alpha + ... + alpha^(h - 1)).

# The sum of the powers of alpha below `steps`.
arrival_factor <- function(alpha, steps) {
  # So near to 1, the ratio loses its digits, and each power is as good as 1.
  near_one <- 1e-9
  if (abs(1 - alpha) < near_one) steps else (1 - alpha^steps) / (1 - alpha)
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
    centred <- series$from - transition_mean(series, series$from)
    squares <- sum(series$count * centred^2)
    return(sum(series$count * centred * series$to) / max(squares, tiny_divisor))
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
  alpha <- estimate[[1L]]
  lambda <- estimate[[2L]]
  steps <- series$time - series$start
  free <- c(alpha > 0, TRUE)
  slopes <- inar_mean_slopes(series, alpha, lambda)[, free, drop = FALSE]
  if (fit$method == "yw") slopes <- slopes * (steps == 1L)
  design <- orthonormal_design(slopes, series$count)
  if (ncol(design$x) < sum(free)) return(NULL)
  influence <- matrix(0, nrow(slopes), 2L)
  errors <- (series$to - inar_mean(series, alpha, lambda)) / sum(series$count)
  influence[, free] <- errors * tcrossprod(design$x, design$basis)
  if (fit$method == "yw") {
    # Its lambda is (1 - alpha) times the mean of every count, in which each error echoes on.
    survival <- transition_mean(series, alpha^steps)
    through_mean <- (1 - alpha) * errors / (1 - survival)
    influence[, 2L] <- through_mean - lambda / (1 - alpha) * influence[, 1L]
  }
  influence
}

# The slopes of inar_mean() in alpha, by a central difference, and in lambda, in which it is linear.
inar_mean_slopes <- function(series, alpha, lambda) {
  at <- function(alpha, lambda) inar_mean(series, alpha, lambda)
  step <- 1e-6
  cbind(
    (at(alpha + step, lambda) - at(alpha - step, lambda)) / (2 * step),
    at(alpha, lambda + 1) - at(alpha, lambda)
  )
}

# The estimate, in the form that set_estimates() takes.
inar_moments <- function(fit, series) {
  if (fit$method == "cls") {
    alpha <- max(least_squares_alpha(series), 0)
    lambda <- least_squares_lambda(series, alpha)
  } else {
    y <- to_grid(fit, response(fit))
    alpha <- max(acf(y, 1L, plot = FALSE, na.action = na.pass)$acf[2L], 0)
    lambda <- (1 - alpha) * mean(y, na.rm = TRUE)
  }
  inside <- isTRUE(alpha < 1 - boundary_margin && lambda > 0)
  influence <- if (inside) inar_influence(fit, series, c(alpha, lambda))
  if (is.null(influence)) {
    abort(
      "estimation", "`method = \"", fit$method, "\"` has no estimate inside the parameter space ",
      "(alpha = ", short_number(alpha), ", lambda = ", short_number(lambda), "). Use \"cml\"."
    )
  }
  linked <- cbind(finite_link(qlogis(alpha)), log(lambda))
  list(
    parameters = c(alpha, lambda),
    covariance = crossprod(sqrt(series$count) * influence),
    unbounded = c(alpha == 0, FALSE),
    held_dispersion = 0,
    decrement = 0,
    loglik = sum(series$count * inar_pointwise_cpp(series, linked, engine_settings()))
  )
}
