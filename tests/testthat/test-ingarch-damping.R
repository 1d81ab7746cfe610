# A seasonal series whose level falls to a hundredth of its peak.
wave_data <- function(n = 150, seed = 1, zero = 0) {
  withr::local_seed(seed)
  d <- data.frame(x = sin(seq_len(n) / 3), z = rnorm(n))
  level <- exp(0.5 + 2.3 * d$x)
  d$y <- plain_ingarch(numeric(n), level, 0.3, 0.4, 0.2, zero, draw = TRUE, low = 0.5)$y
  d
}

test_that("one sale on a closed day does not multiply the next day's forecast", {
  shop <- shop_data()
  for (formula in c(y ~ dow, y ~ 1 | I(dow == 7))) {
    fit <- allowing(ingarch(formula, shop), c("boundary", "separation"))
    expect_equal(fit$mean_count, mean(shop$y))
    expect_lt(expect_silent(predict(fit, shop[1, "dow", drop = FALSE])), 70)
  }
})

test_that("the damped fit is the maximum of a plain recursion", {
  skip_if_not_installed("numDeriv")
  d <- wave_data(300, zero = 0.2)
  fit <- ingarch(y ~ x | 1, d)
  plain <- function(p, low = mean(d$y) / 10) {
    plain_ingarch(d$y, exp(p[1] + p[2] * d$x), p[3], p[4], exp(p[6]), plogis(p[5]), low = low)
  }
  p <- all_parameters(fit)
  expect_near(c(logLik(fit), fitted(fit)), c(plain(p)$loglik, plain(p)$mean), 1e-9)
  expect_near(numDeriv::grad(function(p) plain(p)$loglik, p), 0, 1e-4)
  expect_gt(abs(plain(p, low = 0)$loglik - fit$loglik), 0.01)
})

test_that("damped derivatives hold with chosen lags and a zero part", {
  skip_if_not_installed("numDeriv")
  d <- wave_data(zero = 0.2)
  fit <- allowing(ingarch(y ~ x | z, d, obs_lags = c(1, 7), mean_lags = 2:3), "boundary")
  p <- c(0.2, 2.4, 0.2, 0.1, 0.15, 0.3, -1, 0.9, -0.5)
  at <- function(p) feedback_evaluate_cpp(feedback_series(fit), p, engine_settings())
  plain <- plain_ingarch(
    d$y, exp(0.2 + 2.4 * d$x), p[3:4], p[5:6], exp(-0.5), plogis(-1 + 0.9 * d$z), c(1, 7), 2:3,
    low = mean(d$y) / 10
  )
  expect_near(at(p)$value, plain$loglik, 1e-9)
  expect_near(at(p)$gradient, numDeriv::grad(function(p) at(p)$value, p), 1e-5)
  expect_near(at(p)$information, -numDeriv::jacobian(function(p) at(p)$gradient, p), 1e-5)
  expect_near(colSums(at(p)$scores), at(p)$gradient, 1e-9)
})

test_that("gaps at damped times are summed out as enumeration does", {
  d <- wave_data(24, zero = 0.2)
  for (gaps in list(c(13, 14), c(10, 15))) {
    y <- replace(d$y, gaps, NA)
    each <- apply(expand.grid(0:30, 0:12), 1, function(counts) {
      plain_ingarch(
        replace(y, gaps, counts), exp(0.5 + 2.3 * d$x), 0.35, 0.5, 0.2, plogis(-1),
        low = mean(y, na.rm = TRUE) / 10
      )$loglik
    })
    fit <- allowing(ingarch(y ~ x | 1, data.frame(y, x = d$x)), "boundary")
    series <- replace(feedback_series(fit), "nodes", 16)
    summed <- feedback_evaluate_cpp(series, c(0.5, 2.3, 0.35, 0.5, -1, log(0.2)), engine_settings())
    expect_near(summed$value, log(sum(exp(each))), 1e-6)
  }
})

test_that("forecasts, simulations and frozen backtests follow the damped recursion", {
  d <- wave_data(166)
  fit <- ingarch(y ~ x, d[1:163, ])
  p <- coef(fit)
  plain <- function(y, ...) {
    level <- exp(p[1] + p[2] * d$x[seq_along(y)])
    plain_ingarch(y, level, p[3], p[4], fit$dispersion, low = fit$mean_count / 10, ...)
  }
  expect_lt(exp(p[1] + p[2] * d$x[165]), fit$mean_count / 10)
  # The chance of each pair of the next two counts, and the mean of the third.
  pairs <- apply(expand.grid(0:12, 0:12), 1, function(two) {
    y <- c(d$y[1:163], two)
    c(exp(plain(y)$loglik - fit$loglik), plain(c(y, 0))$mean[166])
  })
  expect_near(predict(fit, d[164:166, ])[3], sum(pairs[1, ] * pairs[2, ]), 1e-6)
  paths <- with_seed(1, feedback_paths(fit, d$y[1:163], feedback_dynamics(
    fit, join_grids(series_grid(fit), future_grid(fit, d[164:166, ], NULL))
  ), 50))
  third <- apply(paths$count, 1, function(y) plain(c(d$y[1:163], y))$mean[166])
  expect_near(paths$mean[, 3], third, 1e-9)
  frozen <- backtest(ingarch(y ~ x, d), 3, refit = FALSE)$forecasts
  expect_near(frozen$fit[frozen$model == "model"], plain(d$y)$mean[164:166], 1e-6)
})

test_that("a fit of format 2 keeps its recursion, and says so only if a new one would differ", {
  as_saved <- function(fit) {
    fit$mean_count <- NULL
    fit$format_version <- 2L
    fit
  }
  expect_length(up_to_date(as_saved(ingarch(discoveries ~ 1)))$notes, 0)
  d <- wave_data()
  fit <- ingarch(y ~ x, d)
  p <- coef(fit)
  old <- as_saved(fit)
  undamped <- plain_ingarch(d$y, exp(p[1] + p[2] * d$x), p[3], p[4], fit$dispersion)
  expect_near(fitted(old), undamped$mean, 1e-9)
  expect_noted(predict(old, d[1, ]), "outdated", "update")
  expect_near(fitted(update(old)), fitted(fit))
})
