# The Conway-Maxwell-Poisson log masses of 0 to `top`, by its definition.
plain_compois <- function(mu, nu, top = NULL) {
  y <- 0:(top %||% ceiling(min(45 * (1 + mu), mu + 12 * sqrt(mu / nu) + 50 / nu + 20)))
  logs <- function(log_lambda) {
    terms <- log_lambda * y - nu * lgamma(y + 1)
    terms - max(terms) - log(sum(exp(terms - max(terms))))
  }
  excess <- function(log_lambda) sum(y * exp(logs(log_lambda))) / mu - 1
  logs(uniroot(excess, c(-20, nu * log(mu + 2) + 1), tol = 1e-15)$root)
}

# The mass of each `y` at its own mean and dispersion, in plain R.
plain_mass <- function(dist, y, mu, alpha) {
  switch(dist,
    poisson = dpois(y, mu),
    negbin = dnbinom(y, 1 / alpha, mu = mu),
    negbin1 = dnbinom(y, mu / alpha, mu = mu),
    compois = mapply(function(y, mu, nu) exp(plain_compois(mu, nu, 150)[y + 1]), y, mu, 1 / alpha)
  )
}

# `narrow` is underdispersed and `linear` has a variance of twice its mean. `narrow_zeros` and
# `linear_zeros` are the same with extra zeros.
dispersed_data <- function(n = 300, seed = 1) {
  d <- inflated_data(n, seed)
  withr::local_seed(seed)
  d$narrow <- rbinom(n, 9, plogis(-0.8 + 0.4 * d$x))
  d$linear <- rnbinom(n, exp(1 + 0.4 * d$x), 0.5)
  counted <- runif(n) > plogis(-0.7 + d$z)
  transform(d, narrow_zeros = d$narrow * counted, linear_zeros = d$linear * counted)
}

# glmmTMB's fit at a tight tolerance. `family` is the name of one of its own, or of R's.
tmb_fit <- function(formula, data, family, ziformula = ~0, ...) {
  skip_if_not_installed("glmmTMB")
  call <- match.call()
  call[[1]] <- quote(glmmTMB::glmmTMB)
  call$family <- get(family, asNamespace("glmmTMB"))()
  call$control <- glmmTMB::glmmTMBControl(list(rel.tol = 1e-13, iter.max = 1000, eval.max = 1000))
  suppressWarnings(eval(call, parent.frame()))
}
