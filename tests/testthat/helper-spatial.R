rain_fit <- function(...) {
  stkalman_em(
    sqrt(precipitation) ~ tmin + tmax + I(elevation / 1000), colorado_rain,
    distance = "greatcircle", initial_var = 1, ...
  )
}

# One state with G = 0.7 and variance 0.5, and errors with variances 0.3 and 1 and theta = 0.3.
spatial_table <- function(sites = 8, times = 40, missing = 0.1, seed = 1) {
  withr::local_seed(seed)
  d <- data.frame(
    station = sprintf("s%02d", seq_len(sites)), month = rep(seq_len(times), each = sites),
    lon = runif(sites, 0, 10), lat = runif(sites, 0, 10), x = rnorm(sites * times)
  )
  root <- chol(exp(-0.3 * as.matrix(dist(d[seq_len(sites), 3:4]))) + diag(0.3, sites))
  state <- as.numeric(arima.sim(list(ar = 0.7), times, sd = sqrt(0.5)))
  d$z <- 1 + 0.5 * d$x + state[d$month] + c(crossprod(root, matrix(rnorm(nrow(d)), sites)))
  d$z[runif(nrow(d)) < missing] <- NA
  d
}

plane_fit <- function(data = spatial_table(), ..., formula = z ~ x) {
  stkalman_em(formula, data, distance = "euclidean", ...)
}

two_loadings <- function(sites) {
  matrix(
    c(rep(1, sites), cos(seq_len(sites))), sites,
    dimnames = list(sprintf("s%02d", seq_len(sites)), NULL)
  )
}

# The joint Gaussian law of the states at times 0 to T, and of the signal at `rows`, written out.
# `loadings` has a row for each of `rows`.
joint_gaussian <- function(fit, rows, loadings = fit$loadings[rows$station, , drop = FALSE]) {
  par <- spatial_parameters(fit)
  p <- nrow(par$G)
  times <- max(rows$month)
  first <- if (fit$initial == "estimate") {
    diag(fit$initial_var, p)
  } else {
    matrix(solve(diag(p^2) - par$G %x% par$G, c(par$Sigma_eta)), p)
  }
  spread <- solve(diag(p * (times + 1)) - (outer(0:times, 0:times, `-`) == 1) %x% par$G)
  shocks <- diag(times + 1) %x% par$Sigma_eta
  shocks[1:p, 1:p] <- first
  states <- spread %*% shocks %*% t(spread)
  pick <- t(vapply(seq_len(nrow(rows)), function(i) {
    (0:times == rows$month[i]) %x% loadings[i, ]
  }, numeric(p * (times + 1))))
  x <- par$theta * as.matrix(dist(rows[c("lon", "lat")]))
  shape <- switch(fit$correlation, exponential = 1, matern32 = 1 + x, matern52 = 1 + x + x^2 / 3)
  state_mean <- spread %*% c(par$mu0, numeric(p * times))
  list(
    state_mean = state_mean, states = states, cross = states %*% t(pick),
    mean = c(cbind(1, rows$x) %*% par$beta + pick %*% state_mean),
    signal = pick %*% states %*% t(pick) +
      par$sigma2_omega * shape * exp(-x) * outer(rows$month, rows$month, `==`)
  )
}

joint_loglik <- function(fit, rows) {
  rows <- rows[!is.na(rows$z), ]
  joint <- joint_gaussian(fit, rows)
  root <- chol(joint$signal + diag(fit$nuisance[["sigma2_eps"]], nrow(rows)))
  -sum(log(diag(root))) - sum(backsolve(root, rows$z - joint$mean, transpose = TRUE)^2) / 2 -
    nrow(rows) * log(2 * pi) / 2
}
