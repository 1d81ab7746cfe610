diphtheria_formula <- deaths ~ immunised + poverty + sanitation + malnutrition

# `y` is zero-inflated Poisson, `v` zero-inflated negative binomial, and `plain` Poisson.
inflated_data <- function(n = 400, seed = 1) {
  withr::local_seed(seed)
  d <- data.frame(
    x = rnorm(n), z = runif(n, -1, 1), g = factor(sample(c("a", "b", "c"), n, TRUE)),
    exposure = runif(n, 1, 3), w = sample(1:3, n, TRUE)
  )
  mu <- d$exposure * exp(0.5 + 0.4 * d$x + 0.3 * (d$g == "b"))
  counted <- runif(n) > plogis(-0.5 + d$z)
  d$y <- counted * rpois(n, mu)
  d$v <- counted * rnbinom(n, mu = mu, size = 2)
  d$plain <- rpois(n, mu)
  d
}

biochemists <- function() {
  skip_if_not_installed("pscl")
  d <- pscl::bioChemists
  d$w <- rep_len(c(1, 2, 3), nrow(d))
  d$years <- rep_len(c(1, 1.5, 2, 2.5), nrow(d))
  d
}

# Both fits are at the same maximum, with the same estimates and standard errors.
expect_same_fit <- function(ours, theirs) {
  expect_gt(as.numeric(logLik(ours)), as.numeric(logLik(theirs)) - 1e-6)
  expect_near(logLik(ours), logLik(theirs), 1e-5)
  expect_named(coef(ours), names(coef(theirs)))
  expect_near(coef(ours), coef(theirs), 1e-4)
  expect_near(standard_errors(ours), standard_errors(theirs), 1e-4)
}
