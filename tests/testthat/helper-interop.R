# Muffles those of another package's warnings that match `pattern`, and lets any other out.
expecting_only <- function(code, pattern) {
  withCallingHandlers(code, warning = function(w) {
    if (grepl(pattern, conditionMessage(w))) invokeRestart("muffleWarning")
  })
}

# Counts in 20 groups, with an exposure, excess zeros, and a dispersion that depends on `f`.
exposed_groups <- function() {
  withr::local_seed(1)
  d <- data.frame(g = gl(20, 15), f = gl(2, 1, 300), x = rnorm(300), z = rnorm(300))
  d$E <- runif(300, 1, 3)
  effects <- rnorm(20, 0, 0.6)[d$g] + rnorm(20, 0, 0.4)[d$g] * d$x
  mu <- d$E * exp(0.6 + 0.3 * d$x + 0.3 * (d$f == 2) + effects)
  d$v <- rnbinom(300, mu = mu, size = c(3, 8)[d$f])
  d$y <- d$v * rbinom(300, 1, plogis(1 + d$z))
  d
}
