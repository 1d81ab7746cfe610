# The observation model and the table of parameters, which every family shares.

# The fit again, with a formula for its log dispersion in variables that its frame has.
with_dispersion_part <- function(fit, rhs) {
  fit$parts$dispersion <- terms(with_rhs(fit$formula, rhs))
  estimate(fit)
}

spread_data <- function() {
  d <- inflated_data(600)
  d$v <- withr::with_seed(1, (d$y > 0 | d$w > 1) * rnbinom(600, exp(1 - d$z), mu = exp(2 + d$x)))
  d
}

test_that("the dispersion is one more linear predictor, under every mechanism for zeros", {
  skip_if_not_installed("numDeriv")
  d <- spread_data()
  expect_gt(max(d$v), 128)
  mass <- function(y, b, tau) dnbinom(y, exp(-tau[1] - tau[2] * d$z), mu = exp(b[1] + b[2] * d$x))
  event <- function(p) plogis(p[3] + p[4] * d$z)
  cases <- list(
    list(count_glm(v ~ x + z, d, "negbin", w), function(y, p) {
      dnbinom(y, exp(-p[4] - p[5] * d$z), mu = exp(p[1] + p[2] * d$x + p[3] * d$z))
    }),
    list(zinb(v ~ x | z, d, weights = w), function(y, p) {
      (y == 0) * event(p) + (1 - event(p)) * mass(y, p, p[5:6])
    }),
    list(hurdle(v ~ x | z, d, "negbin", weights = w), function(y, p) {
      (y == 0) * (1 - event(p)) + (y > 0) * event(p) * mass(y, p, p[5:6]) / (1 - mass(0, p, p[5:6]))
    })
  )
  for (case in cases) {
    fit <- with_dispersion_part(case[[1]], quote(z))
    terms <- function(p) d$w * log(case[[2]](d$v, p))
    loglik <- function(p) sum(terms(p))
    p <- all_parameters(fit)
    expect_named(coef(fit), names(coef(case[[1]])))
    expect_named(coef(fit, "dispersion"), c("(Intercept)", "z"))
    expect_equal(fit$df, case[[1]]$df + 1)
    expect_near(logLik(fit), loglik(p), 1e-8)
    expect_near(numDeriv::grad(loglik, p), 0, 1e-4)
    expect_near(score_rows(fit), numDeriv::jacobian(terms, p), 1e-6)
    expect_near(predict(fit, d, "prob", at = 0:1), c(case[[2]](0, p), case[[2]](1, p)), 1e-12)
    if (has_zero_part(fit)) expect_near(fit$covariance, solve(-numDeriv::hessian(loglik, p)), 1e-7)
  }
})

test_that("a dispersion part with an intercept alone is the constant dispersion", {
  for (fit in list(count_glm(v ~ x, spread_data(), "negbin"), zinb(v ~ x | z, spread_data()))) {
    answers <- function(fit) c(all_parameters(fit), fit$covariance, predict(fit, se.fit = TRUE))
    expect_near(answers(with_dispersion_part(fit, 1)), answers(fit))
  }
})

test_that("tails, quantiles and frequencies equal R's, near 0 and far from it", {
  grid <- expand.grid(y = c(0, 1, 5, 60, 200, 201, 900), mu = c(1e-8, 0.3, 4, 150, 599, 700))
  relative <- function(ours, theirs) max(abs(ours - theirs) / pmax(theirs, 1e-250))
  edges <- c(-1, 0, 3, 150, 800)
  for (alpha in c(0, 1e-3, 0.5, 30)) {
    cdf <- function(y, mu, ...) {
      if (alpha == 0) ppois(y, mu, ...) else pnbinom(y, 1 / alpha, mu = mu, ...)
    }
    ours <- count_predictive("negbin", grid$mu, alpha)
    expect_lt(relative(ours$cdf(grid$y), cdf(grid$y, grid$mu)), 1e-10)
    expect_lt(relative(ours$cdf(grid$y, TRUE), cdf(grid$y, grid$mu, lower.tail = FALSE)), 1e-9)
    for (p in c(1e-9, 0.025, 0.6, 0.999, 1 - 1e-9)) {
      y <- ours$quantile(p)
      expect_true(all(cdf(y - 1, grid$mu) < p & p <= cdf(y, grid$mu)))
    }
    weights <- seq_along(grid$mu) / 10
    totals <- vapply(edges, function(edge) sum(weights * cdf(edge, grid$mu)), 0)
    expect_near(ours$frequencies(edges, weights), diff(totals), 1e-10)
    expect_near(ours$variance / grid$mu, 1 + alpha * grid$mu, 1e-10)
  }
  expect_equal(count_predictive("geometric", 1, 1)$quantile(0.5), qgeom(0.5, 0.5))
})

test_that("a dispersion for each row gives R's masses, for any size of count", {
  grid <- expand.grid(y = c(0, 1, 9, 127, 128, 4000), alpha = c(1e-6, 0.3, 1.5, 50, 1e6), mu = 7)
  expect_equal(
    count_function("log_mass", "negbin", grid$y, grid$mu, grid$alpha),
    dnbinom(grid$y, 1 / grid$alpha, mu = grid$mu, log = TRUE), tolerance = 1e-9
  )
})

test_that("parameters that share a name stay apart", {
  skip_if_not_installed("sandwich")
  d <- transform(inflated_data(), g = gl(2, 1, 400), g2 = x)
  ours <- count_glm(y ~ g + g2, d)
  theirs <- glm(y ~ g + g2, poisson, d, epsilon = 1e-13)
  expect_equal(names(coef(ours))[2:3], c("g2", "g2"))
  expect_near(drop1(ours)$LRT, drop1(theirs, test = "LRT")$LRT)
  expect_near(coef(summary(ours, sandwich::vcovHC))[, 2], sqrt(diag(sandwich::vcovHC(theirs))))
  renamed <- count_glm(y ~ g + x, d)
  expect_near(confint(ours, method = "profile"), confint(renamed, method = "profile"))
  expect_equal(update(ours, start = coef(ours))$iterations, 0)
  bayes <- function(f) quietly(inar1_bayes(f, d[1:60, ], chains = 1, draws = 200, seed = 1))
  answers <- function(fit) c(confint(fit), coef(summary(fit)), waic_table(fit), fitted(fit))
  expect_near(answers(bayes(y ~ g + g2)), answers(bayes(y ~ g + x)))
})

test_that("every field of every fit is stated, and every stated field is in use", {
  fits <- run_release(release_fits, withr::with_preserve_seed(release_tables()))
  expect_setequal(unlist(lapply(fits, names)), names(fit_fields))
})
