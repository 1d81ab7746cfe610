# A group's posterior by brute force, written from the definitions of the distributions.

# The probabilities of counts, for vectors of means.
mass_by_mean <- function(dist, alpha) {
  switch(dist,
    poisson = dpois,
    geometric = function(y, mu) dnbinom(y, 1, mu = mu),
    negbin = function(y, mu) dnbinom(y, 1 / alpha, mu = mu),
    negbin1 = function(y, mu) dnbinom(y, mu / alpha, mu = mu),
    compois = compois_mass_by_mean(1 / alpha)
  )
}

# By the definition on a grid of rates, whose means are then matched. It serves means up to 300.
compois_mass_by_mean <- function(nu) {
  counts <- 0:1000
  logs <- outer(seq(-25, nu * log(400), length.out = 600), counts) -
    rep(nu * lfactorial(counts), each = 600)
  logs <- logs - apply(logs, 1, max)
  logs <- logs - log(rowSums(exp(logs)))
  log_means <- log(c(exp(logs) %*% counts))
  function(y, mu) exp(splinefun(log_means, logs[, y + 1], "natural")(log(pmin(mu, 400))))
}

# The chance of the count `y`, or the `mean`, at the predictors `eta` of a fit with a logit link.
plain_model <- function(fit, f = mass_by_mean(fit$dist, dispersion(fit))) {
  scale <- function(eta) {
    counted <- switch(fit$zeros, inflated = plogis(-eta$zero), hurdle = plogis(eta$zero), 1)
    truncated <- fit$zeros %in% c("hurdle", "truncated")
    counted / if (truncated) 1 - f(0, exp(eta$count)) else 1
  }
  list(
    mean = function(eta) scale(eta) * exp(eta$count),
    mass = function(y, eta) {
      if (y > 0) return(scale(eta) * f(y, exp(eta$count)))
      1 - scale(eta) * (1 - f(0, exp(eta$count)))
    }
  )
}

# For a fit with `x` in the count part, a constant zero part, and effects of `g` on any of those:
# `points` values of the effects `b`, their posterior `weights` given the group's `rows`, and
# `eta(x)`, the predictors there. The points are a Kronecker sequence, which has no ties.
plain_posterior <- function(fit, rows, points = 2e4, model = plain_model(fit)) {
  names <- unlist(lapply(VarCorr(fit), function(v) paste(attr(v, "component"), rownames(v))))
  steps <- c(1 / points, (sqrt(5) - 1) / 2, sqrt(2), sqrt(3))[seq_along(names)]
  # From a wider normal than the prior, so that its tails have points too.
  u <- 1.5 * qnorm(outer(seq_len(points) - 0.5, steps) %% 1)
  term <- rep(seq_along(VarCorr(fit)), vapply(VarCorr(fit), nrow, 0L))
  b <- do.call(cbind, Map(function(covariance, i) {
    u[, term == i, drop = FALSE] %*% chol(covariance)
  }, VarCorr(fit), unique(term)))
  effect <- function(name) if (name %in% names) b[, names == name] else 0
  beta <- unname(coef(fit))
  eta <- function(x) {
    count <- beta[1] + effect("count (Intercept)") + (beta[2] + effect("count x")) * x
    list(count = rep_len(count, points), zero = beta[3] + effect("zero (Intercept)"))
  }
  weights <- exp(-rowSums(u^2) * (1 - 1 / 1.5^2) / 2)
  for (i in seq_len(nrow(rows))) weights <- weights * model$mass(rows$y[i], eta(rows$x[i]))
  list(b = b, weights = weights / sum(weights), eta = eta, model = model)
}

weighted_sd <- function(x, weights) sqrt(sum(weights * (x - sum(weights * x))^2))

# The quantiles `p` of `x` plus an independent normal error.
weighted_quantiles <- function(x, weights, p, error = 1e-3) {
  used <- weights > 1e-12
  below <- function(t) sum(weights[used] * pnorm(t, x[used], error))
  ends <- range(x[used]) + c(-5, 5) * error
  vapply(p, function(p) uniroot(function(t) below(t) - p, ends, tol = 1e-6)$root, 0)
}

# The probabilities of the counts `y` in a new row at `x`.
plain_predictive <- function(posterior, x, y) {
  eta <- posterior$eta(x)
  vapply(y, function(y) sum(posterior$weights * posterior$model$mass(y, eta)), 0)
}

# Small groups with effects on the intercept, the slope and the zeros. `plain` has no extra zeros.
sparse_groups <- function(groups = 150, size = 4, seed = 1) {
  withr::local_seed(seed)
  d <- data.frame(g = rep(seq_len(groups), each = size), x = runif(groups * size, -1, 1))
  effect <- function(sd) rnorm(groups, 0, sd)[d$g]
  d$plain <- rnbinom(nrow(d), 4, mu = exp(0.7 + effect(1) + (0.4 + effect(0.7)) * d$x))
  d$y <- d$plain * (runif(nrow(d)) > plogis(-0.8 + effect(1.3)))
  d
}
