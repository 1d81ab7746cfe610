test_that("discoveries give the reference values", {
  values <- function(fit) c(logLik(fit), coef(fit))
  within <- function(size) c(1e-4, rep(1e-5, size))
  poisson <- ingarch(discoveries ~ 1, dist = "poisson")
  expect_near(values(poisson), c(-206.0214, 1.09824, 0.24090, 0.62468), within(3))
  fit <- ingarch(discoveries ~ 1)
  expect_near(
    c(values(fit), dispersion(fit)), c(-203.1785, 1.10276, 0.24997, 0.62126, 0.11419), within(4)
  )
  inflated <- ingarch(discoveries ~ 1 | 1, dist = "poisson")
  expect_near(
    values(inflated), c(-204.0286, 1.15426, 0.24900, 0.62862, -3.1395), c(within(3), 1e-4)
  )
  # They are the maxima of the plain recursion.
  plain <- function(p, ...) plain_ingarch(c(discoveries), exp(p[1]), p[2], p[3], ...)$loglik
  expect_plain_maximum(poisson, function(p) plain(p, 0))
  expect_plain_maximum(fit, function(p) plain(p, exp(p[4])))
  expect_plain_maximum(inflated, function(p) plain(p, 0, plogis(p[4])))
  expect_named(coef(inflated), c("(Intercept)", "obs1", "mean1", "zero_(Intercept)"))
  expect_equal(c(nobs(fit), fit$df), c(100, 4))
  expect_snapshot(summary(inflated))
})

test_that("without covariates it is tscount's model", {
  skip_if_not_installed("tscount")
  y <- withr::with_seed(2, plain_ingarch(numeric(200), 3, c(0.3, 0.2), 0.3, 1e-8, draw = TRUE)$y)
  fit <- ingarch(y ~ 1, order = c(2, 1), dist = "poisson")
  peer <- tscount::tsglm(y, list(past_obs = 1:2, past_mean = 1))
  own <- c(exp(coef(fit)[[1]]) * (1 - sum(coef(fit)[-1])), coef(fit)[-1])
  expect_near(own, coef(peer), 0.02 * sqrt(diag(vcov(peer))))
  expect_near(logLik(fit) - logLik(peer), 5e-4, 5e-4)
})

test_that("the fit is the maximum of a plain recursion, with its observed information", {
  skip_if_not_installed("numDeriv")
  d <- ingarch_data(400, 2, inflated = TRUE)
  fit <- ingarch(y ~ x + offset(log(exposure)) | z + offset(x / 10), d)
  plain <- function(p) {
    level <- d$exposure * exp(p[1] + p[2] * d$x)
    plain_ingarch(d$y, level, p[3], p[4], exp(p[7]), plogis(p[5] + p[6] * d$z + d$x / 10))
  }
  loglik <- function(p) plain(p)$loglik
  p <- all_parameters(fit)
  expect_near(c(logLik(fit), fitted(fit)), c(loglik(p), plain(p)$mean), 1e-9)
  expect_near(numDeriv::grad(loglik, p), 0, 1e-4)
  hessian <- numDeriv::hessian(loglik, p, method.args = list(d = 0.01))
  expect_near(fit$covariance, solve(-hessian), 1e-6)
})

test_that("derivatives hold for every distribution, with chosen lags and zero inflation", {
  skip_if_not_installed("numDeriv")
  d <- ingarch_data(120, 3, inflated = TRUE)
  for (dist in c("poisson", "negbin", "geometric", "negbin1", "compois")) {
    fit <- expect_noted(
      ingarch(y ~ x | z, d, obs_lags = c(1, 7), mean_lags = 2:3, dist = dist), "boundary"
    )
    p <- c(0.7, 0.2, 0.2, 0.1, 0.15, 0.3, -1, 0.4, if (estimates_dispersion(fit)) -0.5)
    at <- function(p) feedback_evaluate_cpp(feedback_series(fit), p, engine_settings())
    expect_near(at(p)$gradient, numDeriv::grad(function(p) at(p)$value, p), 1e-5)
    expect_near(at(p)$information, -numDeriv::jacobian(function(p) at(p)$gradient, p), 1e-5)
    expect_near(colSums(at(p)$scores), at(p)$gradient, 1e-9)
    if (dist != "negbin") next
    plain <- plain_ingarch(
      d$y, exp(0.7 + 0.2 * d$x), p[3:4], p[5:6], exp(-0.5), plogis(-1 + 0.4 * d$z), c(1, 7), 2:3
    )
    expect_near(at(p)$value, plain$loglik, 1e-9)
  }
})

test_that("without lags it is the regression", {
  d <- ingarch_data(inflated = TRUE)
  pairs <- list(
    list(ingarch(y ~ x, d, c(0, 0)), count_glm(y ~ x, d, "negbin")),
    list(ingarch(y ~ x | z, d, c(0, 0)), zinb(y ~ x | z, d))
  )
  for (pair in pairs) {
    expect_near(c(pair[[1]]$loglik, coef(pair[[1]])), c(pair[[2]]$loglik, coef(pair[[2]])), 1e-5)
  }
})

test_that("gaps are summed out as enumeration does", {
  skip_on_cran()
  d <- ingarch_data(40, 4, inflated = TRUE)
  gaps <- c(10, 11)
  d$y[gaps] <- NA
  enumerated <- function(...) {
    each <- apply(expand.grid(0:45, 0:45), 1, function(y) {
      plain_ingarch(replace(d$y, gaps, y), exp(0.6 + 0.2 * d$x), ...)$loglik
    })
    log(sum(exp(each)))
  }
  summed <- function(formula, p, ...) {
    series <- replace(feedback_series(allowing(ingarch(formula, d, ...), "boundary")), "nodes", 16)
    feedback_evaluate_cpp(series, c(0.6, 0.2, p, log(0.2)), engine_settings())$value
  }
  expect_near(summed(y ~ x, c(0.35, 0.5)), enumerated(0.35, 0.5, 0.2), 1e-6)
  expect_near(summed(y ~ x | 1, c(0.35, 0.5, -1)), enumerated(0.35, 0.5, 0.2, plogis(-1)), 1e-6)
  # With several lags the sum is approximate.
  expect_near(
    summed(y ~ x, c(0.25, 0.2, 0.3), order = c(2, 1)), enumerated(c(0.25, 0.2), 0.3, 0.2), 0.02
  )
})

test_that("a long series with a third missing recovers its parameters", {
  d <- ingarch_data(2000, 5)
  d$y[withr::with_seed(1, sample(2:1999, 660))] <- NA
  fit <- ingarch(y ~ x + offset(log(exposure)), d)
  expect_near(all_parameters(fit), c(0.5, 0.3, 0.3, 0.5, log(0.2)), 3 * sqrt(diag(fit$covariance)))
  expect_equal(
    coef(ingarch(formula(fit), na.omit(d), time = ~t))[3:4], coef(fit)[3:4], tolerance = 0.05
  )
})

test_that("each boundary is an ordinary result", {
  expect_warning(
    vans <- ingarch(VanKilled ~ law, Seatbelts, dist = "poisson"), "sum to 1",
    class = "tallyfit_warning_boundary"
  )
  loglik <- function(p) {
    level <- exp(p[1] + p[2] * Seatbelts[, "law"])
    plain_ingarch(c(Seatbelts[, "VanKilled"]), level, p[3], 1 - p[3], 0)$loglik
  }
  best <- optim(c(2.3, -0.2, 0.1), loglik, control = list(fnscale = -1, reltol = 1e-13))
  expect_near(c(logLik(vans), coef(vans)[1:3]), c(best$value, best$par), 1e-4)
  expect_near(vcov(vans)[1:3, 1:3], solve(-optimHess(best$par, loglik)), 1e-4)

  expect_warning(longer <- ingarch(discoveries ~ 1, order = c(1, 2)), "`mean2` has the estimate 0")
  fit <- ingarch(discoveries ~ 1)
  expect_near(
    c(coef(longer), standard_errors(longer)[1:3]), c(coef(fit), 0, standard_errors(fit)), 1e-5
  )
  expect_true(is.na(standard_errors(longer)[4]))
  expect_equal(anova(fit, longer)$Chisq[2], 0)

  y <- rep(c(1, 6, 0, 9), 15)
  expect_warning(none <- ingarch(y ~ 1), "no positive autocorrelation")
  expect_near(
    c(coef(none), logLik(none)), c(log(4), 0, 0, logLik(count_glm(y ~ 1, dist = "negbin")))
  )
  expect_warning(
    ingarch(y ~ 1 | 1, ingarch_data(seed = 2), dist = "geometric"), "no excess of zeros"
  )
})

test_that("a lag that is added is tested on its boundary", {
  small <- ingarch(discoveries ~ 1, order = c(1, 0))
  table <- anova(small, update(small, order = c(2, 0)))
  expect_near(table$`Pr(>Chisq)`[2], pchisq(table$Chisq[2], 1, lower.tail = FALSE) / 2, 1e-12)
  expect_warning(lr_test(ingarch(discoveries ~ 1)), "not determined")
})

test_that("forecast means are exact, and their distributions those of the model", {
  d <- ingarch_data(200, 6, inflated = TRUE)
  fit <- ingarch(y ~ x | z, d)
  p <- unname(coef(fit))
  future <- data.frame(x = c(0, 1, -1, 0.5), z = c(1, 0, 0, -1))
  level <- exp(p[1] + p[2] * c(d$x, future$x))
  zero <- plogis(p[5] + p[6] * c(d$z, future$z))
  expected <- (level * (1 - zero))[201:204]
  first <- plain_ingarch(c(d$y, 0), level[1:201], p[3], p[4], 1, zero[1:201])$mean[201]
  ratios <- 1 + (first / expected[1] - 1) * (p[3] + p[4])^(0:3)
  expect_near(predict(fit, future), expected * ratios, 1e-9)
  expect_near(predict(fit, future, n_paths = 2), expected * ratios, 1e-9)
  expect_null(forecast(fit, newdata = future)$mc_se)
  # Two steps ahead, by summing over the first.
  joint <- outer(0:60, 0:5, Vectorize(function(one, two) {
    plain_ingarch(c(d$y, one, two), level[1:202], p[3], p[4], fit$dispersion, zero[1:202])$loglik
  }))
  expect_near(
    predict(fit, future, "prob", at = 0:5, seed = 1)[2, ], colSums(exp(joint - fit$loglik)), 1e-3
  )
  # With the parameters' uncertainty, it is the average over their draws.
  each <- vapply(with_seed(1, feedback_draws(fit, 500)), predict, numeric(4), future, n_paths = 1)
  expect_near(predict(fit, future, parameter_uncertainty = TRUE, seed = 1), rowMeans(each), 1e-9)
})

test_that("select_order() keeps to the orders that have a meaning", {
  orders <- select_order(ingarch(discoveries ~ 1), c(2, 1))
  expect_setequal(with(orders$table, paste(p, q)), c("0 0", "1 0", "2 0", "1 1", "2 1"))
  expect_equal(coef(orders$best), coef(ingarch(discoveries ~ 1)))
  expect_equal(coef(update(orders$best)), coef(orders$best))
})

test_that("a start is used, and what has no meaning is refused", {
  fit <- ingarch(discoveries ~ 1, dist = "poisson")
  again <- update(fit, start = coef(fit), control = list(maxit = 1))
  expect_near(coef(again), coef(fit))
  refused <- function(code, text) expect_error(code, text, class = "tallyfit_error_input")
  refused(update(fit, start = c(1, 0.6, 0.6)), "sum to at most 1")
  refused(update(fit, order = c(0, 1)), "without past counts")
  refused(update(fit, obs_lags = 100), "longer series")
  refused(ingarch(I(discoveries + 1) ~ 1 | 1), "no zeros")
  refused(ingarch(y ~ x + (1 | t), ingarch_data(20)), "random effect")
})

test_that("GARMA's warning on a sparse series points here", {
  y <- c(rep(0, 30), 1, 4, 15, 60, 20, 5, rep(0, 30), 2, 9, 40, 80, 12, 1, rep(0, 20))
  expect_warning(garma_nb(y ~ 1, order = c(1, 0)), "ingarch")
  fit <- expect_noted(ingarch(y ~ 1), "boundary")
  expect_true(all(forecast(fit, 52, seed = 1)$upper <= 10 * max(y)))
})

test_that("a short series is fitted at least as well as by the models within it", {
  skip_on_cran()
  for (seed in 1:25) {
    y <- withr::with_seed(
      seed, plain_ingarch(numeric(100), 1.5, 0.15, 0.6, 0.3, 0.6, draw = TRUE)$y
    )
    fits <- allowing(list(
      ingarch(y ~ 1 | 1), ingarch(y ~ 1 | 1, dist = "poisson"), ingarch(y ~ 1),
      ingarch(y ~ 1, order = c(1, 0))
    ), "boundary")
    logliks <- vapply(fits, `[[`, 0, "loglik")
    expect_true(all(logliks[c(1, 1, 3)] > logliks[c(2, 3, 4)] - 1e-5), info = seed)
  }
})

test_that("update() adds and removes the zero part, and an unused order is said", {
  plain <- ingarch(discoveries ~ 1, dist = "poisson")
  inflated <- update(plain, . ~ . | 1)
  expect_named(coef(inflated, "zero"), "(Intercept)")
  expect_equal(coef(update(inflated, . ~ . | 0)), coef(plain))
  expect_error(anova(plain, inflated), "boot_lr_test", class = "tallyfit_error_input")
  expect_warning(
    update(plain, order = c(1, 0), obs_lags = 1, mean_lags = 1), "`order` has no effect"
  )
  expect_warning(garma_nb(discoveries ~ 1, NULL, c(1, 0), 1, 1), "`order` has no effect")
})

test_that("intervals for the dynamics of a short series warn that they are narrow", {
  fit <- ingarch(y ~ x, ingarch_data(100))
  expect_warning(confint(fit), "too narrow", class = "tallyfit_warning_approximation")
  expect_silent(confint(fit, "x"))
  expect_silent(confint(update(fit, data = ingarch_data(300))))
})

test_that("large independent counts with gaps converge, and to no less than their regression", {
  # From these seeds, the climbs pass through or end where the lags' coefficients are all 0.
  for (seed in c(4, 12, 15, 32)) {
    d <- withr::with_seed(seed, {
      x <- rnorm(60)
      data.frame(x, y = replace(rpois(60, 1e4 * exp(0.01 * x)), c(9, 20, 21), NA))
    })
    fit <- allowing(ingarch(y ~ x, d), "boundary")
    expect_true(fit$converged)
    expect_gt(c(logLik(fit)), c(logLik(glm(y ~ x, poisson, d))) - 1e-6)
  }
})
