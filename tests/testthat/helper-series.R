# The GARMA model in plain R, for a series without gaps. With `draw`, it simulates the counts.
plain_garma <- function(y, m, phi, theta, alpha, ar = seq_along(phi), ma = seq_along(theta),
                        skip = max(0, ar, ma), threshold = 0.1, draw = FALSE) {
  z <- eta <- numeric(length(y))
  for (t in seq_along(y)) {
    eta[t] <- if (t > max(0, ar, ma)) {
      m[t] + sum(phi * (z[t - ar] - m[t - ar])) + sum(theta * (z[t - ma] - eta[t - ma]))
    } else {
      log(max(y[t], threshold))
    }
    if (draw && t > skip) y[t] <- rnbinom(1, 1 / alpha, mu = exp(eta[t]))
    z[t] <- log(max(y[t], threshold))
  }
  terms <- dnbinom(y, 1 / alpha, mu = exp(eta), log = TRUE)
  list(y = y, mu = exp(eta), loglik = sum(terms[seq_along(y) > skip], na.rm = TRUE))
}

garma_data <- function(n = 200, seed = 1) {
  withr::local_seed(seed)
  d <- data.frame(t = seq_len(n), x = rnorm(n), exposure = runif(n, 1, 2))
  m <- 1.5 + 0.3 * d$x + log(d$exposure)
  d$y <- plain_garma(rep(7, n), m, 0.5, 0.25, 0.15, draw = TRUE)$y
  d
}

inar_path <- function(n, alpha, lambda, size = Inf) {
  lambda <- rep_len(lambda, n)
  y <- rpois(1, lambda[1] / (1 - alpha))
  for (t in 2:n) {
    arrivals <- if (is.finite(size)) rnbinom(1, size, mu = lambda[t]) else rpois(1, lambda[t])
    y[t] <- rbinom(1, y[t - 1], alpha) + arrivals
  }
  y
}

# The matrix of one-step probabilities between the counts 0 to `top`.
inar_matrix <- function(alpha, lambda, size, top) {
  arrivals <- if (is.finite(size)) dnbinom(0:top, size, mu = lambda) else dpois(0:top, lambda)
  add <- toeplitz(arrivals) * upper.tri(diag(top + 1), diag = TRUE)
  outer(0:top, 0:top, function(x, k) dbinom(k, x, alpha)) %*% add
}

# The INAR likelihood by carrying the whole distribution across each gap.
plain_inar <- function(y, alpha, lambda, size = Inf, top = 70) {
  lambda <- rep_len(lambda, length(y))
  state <- as.numeric(0:top == y[1])
  total <- 0
  for (t in seq_along(y)[-1]) {
    state <- state %*% inar_matrix(alpha, lambda[t], size, top)
    if (is.na(y[t])) next
    total <- total + log(state[y[t] + 1])
    state <- as.numeric(0:top == y[t])
  }
  total
}

# The Poisson INAR likelihood by its definition, for vectors of parameters.
direct_inar <- function(y, alpha, lambda) {
  seen <- which(!is.na(y))
  moves <- aggregate(n ~ from + to + h, FUN = sum, data.frame(
    n = 1, from = y[seen[-length(seen)]], to = y[seen[-1]], h = diff(seen)
  ))
  Reduce(`+`, Map(function(from, to, h, n) {
    arrivals <- lambda * rowSums(outer(alpha, seq_len(h) - 1, `^`))
    terms <- lapply(0:min(from, to), function(k) dbinom(k, from, alpha^h) * dpois(to - k, arrivals))
    n * log(Reduce(`+`, terms))
  }, moves$from, moves$to, moves$h, moves$n))
}

# Posterior means and standard deviations by the midpoint rule, in the quantiles of alpha's prior
# and the square root of lambda, which take up the priors' singularities.
inar_quadrature <- function(y, prior, alpha_range = 0:1,
                            lambda_top = 2 * max(y, na.rm = TRUE) + 2) {
  ends <- pbeta(alpha_range, prior$alpha[1], prior$alpha[2])
  middles <- (seq_len(150) - 0.5) / 150
  grid <- expand.grid(
    alpha = qbeta(ends[1] + diff(ends) * middles, prior$alpha[1], prior$alpha[2]),
    lambda = lambda_top * middles^2
  )
  logs <- direct_inar(y, grid$alpha, grid$lambda) + log(grid$lambda) / 2 +
    dgamma(grid$lambda, prior$lambda[1], prior$lambda[2], log = TRUE)
  moments <- cov.wt(grid, exp(logs - max(logs)), method = "ML")
  list(mean = moments$center, sd = sqrt(diag(moments$cov)))
}

# Within 4 Monte Carlo standard errors.
expect_posterior <- function(fit, mean, sd) {
  expect_near(coef(fit), mean, 4 * apply(fit$draws, 3, posterior::mcse_mean)[seq_along(mean)])
  squares <- sweep(fit$draws[, , seq_along(mean), drop = FALSE], 3, mean)^2
  expect_near(apply(squares, 3, base::mean), sd^2, 4 * apply(squares, 3, posterior::mcse_mean))
}

# The INGARCH model in plain R, without gaps. `level` is m, and `zero` the chance of a structural
# zero. Feedback is damped where the expected count is under `low`. With `draw`, it simulates the
# counts.
plain_ingarch <- function(y, level, a, b, alpha, zero = 0, obs = seq_along(a), means = seq_along(b),
                          draw = FALSE, low = 0) {
  n <- length(y)
  level <- rep_len(level, n)
  zero <- rep_len(zero, n)
  lead <- max(0, obs, means)
  fed <- r <- rep(1, lead + n)
  for (t in seq_len(n)) {
    now <- lead + t
    r[now] <- 1 - sum(a, b) + sum(a * fed[now - obs], b * r[now - means])
    if (draw) y[t] <- rnbinom(1, 1 / alpha, mu = level[t] * r[now]) * (runif(1) > zero[t])
    expected <- (1 - zero[t]) * level[t]
    gain <- 1 - max(1 - expected / low, 0)^3
    fed[now] <- r[now] + gain * (y[t] / expected - r[now])
  }
  mu <- level * r[lead + seq_len(n)]
  masses <- if (alpha == 0) dpois(y, mu) else dnbinom(y, 1 / alpha, mu = mu)
  list(y = y, mean = (1 - zero) * mu, loglik = sum(log(zero * (y == 0) + (1 - zero) * masses)))
}

ingarch_data <- function(n = 300, seed = 1, inflated = FALSE) {
  withr::local_seed(seed)
  d <- data.frame(t = seq_len(n), x = rnorm(n), z = rnorm(n), exposure = runif(n, 1, 2))
  level <- d$exposure * exp(0.5 + 0.3 * d$x)
  zero <- inflated * plogis(-1 + 0.7 * d$z)
  d$y <- plain_ingarch(numeric(n), level, 0.3, 0.5, 0.2, zero, draw = TRUE)$y
  d
}

bounded_path <- function(n, alpha, beta, size, seed = 1) {
  withr::local_seed(seed)
  step <- function(y, beta) rbinom(1, y, alpha) + rbinom(1, size - y, beta)
  Reduce(step, rep_len(beta, n)[-1], size %/% 2, accumulate = TRUE)
}

# A year of a shop's sales. It is shut on Sundays, but for a sale of 3 on the last.
shop_data <- function(seed = 1, days = 364) {
  withr::local_seed(seed)
  shop <- data.frame(day = as.Date("2023-01-02") + seq_len(days) - 1, dow = gl(7, 1, days))
  drift <- exp(0.15 * c(arima.sim(list(ar = 0.8), days)))
  shop$y <- rpois(days, c(20, 20, 20, 20, 25, 30, 0)[shop$dow] * drift)
  shop$y[days] <- 3
  shop
}

# The fit has the value of `loglik`, whose slope there is 0 in units of the standard errors.
expect_plain_maximum <- function(fit, loglik) {
  estimate <- unname(all_parameters(fit))
  expect_near(logLik(fit), loglik(estimate), 1e-6)
  moves <- diag(1e-3 * sqrt(diag(fit$covariance)))
  slopes <- apply(moves, 2, function(move) loglik(estimate + move) - loglik(estimate - move)) / 2e-3
  expect_near(slopes, 0, 1e-3)
}
