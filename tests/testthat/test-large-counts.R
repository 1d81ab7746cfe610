# Counts so large that the rounding of a log mean shows in the log-likelihood.

# `noise` is the standard deviation of what the Poisson model leaves out of the log mean.
large_counts <- function(level, noise, seed) {
  withr::local_seed(seed)
  d <- data.frame(x = rnorm(200), g = gl(50, 1, 200))
  mu <- level * exp(0.3 * d$x + rnorm(200, 0, noise))
  d$y <- rpois(200, mu)
  d$inflated <- d$y * rbinom(200, 1, 0.7)
  d$grouped <- rpois(200, mu * exp(rnorm(50, 0, 0.5)[d$g]))
  d
}

# The Newton step that is left for Poisson counts, in standard errors.
step_left <- function(x, y, beta) {
  mu <- c(exp(x %*% beta))
  sqrt(sum(qr.fitted(qr(sqrt(mu) * x), (y - mu) / sqrt(mu))^2))
}

test_that("Poisson regressions converge on counts up to 1e15", {
  for (level in c(1e10, 1e12, 1e15)) for (noise in c(0, 1e-3, 0.3)) {
    d <- large_counts(level, noise, 1)
    for (f in c(y ~ x, y ~ x + g)) {
      fit <- expect_silent(count_glm(f, d))
      expect_lt(step_left(model.matrix(f, d), d$y, coef(fit)), 1e-3)
    }
    positive <- d[d$inflated > 0, ]
    for (method in c("newton", "em", "bfgs")) {
      fit <- expect_silent(zip(inflated ~ x | 1, d, method = method))
      expect_lt(step_left(cbind(1, positive$x), positive$y, coef(fit, "count")), 1e-3)
      expect_near(plogis(coef(fit, "zero")), mean(d$inflated == 0), 1e-4)
    }
    moments <- expect_silent(zip(inflated ~ 1, d, method = "moments"))
    expect_near(coef(moments, "count"), log(sum(d$inflated^2) / sum(d$inflated) - 1))
  }
})

test_that("with huge counts, random intercepts are the levels' own", {
  for (level in c(1e10, 1e12)) for (noise in c(0, 1e-3, 0.3)) {
    d <- large_counts(level, noise, 2)
    fit <- expect_silent(count_glm(grouped ~ x + (1 | g), d))
    fixed <- coef(count_glm(grouped ~ 0 + g + x, d))
    levels <- fixed[1:50]
    sd <- sqrt(mean((levels - mean(levels))^2))
    expect_near(all_parameters(fit), c(mean(levels), fixed[51], sd), 1e-4)
    expect_near(standard_errors(fit, "all")[-2], sd / sqrt(c(50, 100)), 1e-3)
  }
})

test_that("a negative binomial that is all but Poisson keeps its standard errors", {
  for (level in c(1e10, 1e12)) {
    d <- large_counts(level, 0, 2)
    fit <- allowing(count_glm(grouped ~ x + (1 | g), d, "negbin"), "boundary")
    expect_near(standard_errors(fit)[1] / coef(fit, "random"), 1 / sqrt(50), 1e-4)
    expect_error(update(fit, integration = "quadrature"), class = "tallyfit_error_limit")
  }
})
