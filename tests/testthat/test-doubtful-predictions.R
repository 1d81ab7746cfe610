# No prediction rests in silence on something that was not estimated, or on noise.

test_that("a row that needs an aliased coefficient is refused", {
  d <- transform(inflated_data(), twice = 2 * x)
  for (model in c(count_glm, zip, hurdle, garma_nb, inar1)) {
    fit <- allowing(model(y ~ x + twice, d), c("boundary", "roots"))
    expect_true(is.finite(predict(fit, data.frame(x = 1, twice = 2))))
    expect_bad_input(predict(fit, data.frame(x = 1, twice = 0)), "`.*twice`")
  }
})

test_that("a site or time that is held out cannot take its coefficient with it", {
  by_site <- plane_fit(formula = z ~ station)
  for (refit in c(TRUE, FALSE)) expect_bad_input(cross_validate(by_site, refit), "single sites")
  d <- data.frame(y = c(discoveries), late = seq_len(100) > 95)
  tested <- expect_noted(backtest(inar1(y ~ late, d), 8), "convergence", "aliased")
  expect_equal(sum(tested$failures), 1)
  expect_false(96 %in% tested$forecasts$time)
  panel <- transform(spatial_table(), late = month > 38)
  expect_error(
    backtest(plane_fit(panel, formula = z ~ late), 4, origin = "fixed"), "aliased",
    class = "tallyfit_error"
  )
})

test_that("a backtest scores the model and its yardsticks on the same rows", {
  d <- subset(spatial_table(missing = 0), station != "s01" | month > 36)
  tested <- backtest(expect_noted(plane_fit(d), "boundary"), 6)
  expect_length(unique(tested$scores$n), 1)
  by_model <- split(tested$forecasts, tested$forecasts$model)
  shared <- !is.na(by_model$arma$fit + by_model$naive$fit)
  expect_false(all(shared))
  expect_near(tested$scores$mae[1], with(by_model$model, mean(abs(observed - fit)[shared])))
})

test_that("a simulated mean has its Monte Carlo error, and warns when that is large", {
  fit <- garma_nb(discoveries ~ 1)
  runs <- lapply(1:40, function(seed) forecast(fit, 3, n_paths = 2000, seed = seed))
  spread <- sd(vapply(runs, function(run) run$mean[3], 0))
  expect_near(runs[[1]]$mc_se[3] / spread, 1, 0.3)
  expect_match(printed(runs[[1]]), "Monte Carlo error")
  expect_null(forecast(fit, 1)$mc_se)
  y <- withr::with_seed(2, rbinom(120, 1, 0.1) * (1 + rpois(120, 8)))
  sparse <- allowing(garma_nb(y ~ 1), "roots")
  for (seed in 1:5) {
    expect_noted(
      predict(sparse, n_ahead = 2, parameter_uncertainty = TRUE, seed = seed), "approximation"
    )
  }
})

test_that("a forecast repeats the doubts about its fit", {
  y <- round(3 * 1.06^(1:60))
  growing <- expect_noted(garma_nb(y ~ 1, order = c(1, 0), dist = "poisson"), "roots")
  expect_noted(forecast(growing, 2), "roots", "not stationary")
  expect_noted(predict(growing, n_ahead = 1), "roots", "not stationary")
  expect_no_match(printed(growing), "Raise")
  short <- expect_noted(
    plane_fit(formula = z ~ 1, method = "em", control = list(maxit = 2)), "convergence"
  )
  expect_noted(predict(short, n_ahead = 1), "convergence")
  expect_bad_input(hurdle(y ~ 1), "truncated = TRUE")
})

test_that("a trend that runs away warns, in every kind of forecast, and the remedies help", {
  d <- data.frame(t = 1:39, y = 0)
  d$y[c(1, 3, 6, 8, 10, 38, 39)] <- c(2, 1, 1, 1, 1, 2, 1)
  future <- data.frame(t = 40:51)
  for (dist in c("negbin", "poisson")) {
    fit <- expect_noted(ingarch(y ~ t, d, dist = dist), "boundary", "sum to 1")
    expect_noted(predict(fit, future), "forecast", "time 51.*largest seen is 2.*`t`")
    expect_noted(forecast(fit, newdata = future, seed = 1), "forecast", "`t`")
    expect_noted(predict(fit, future, cumulative = TRUE), "forecast", "total.*largest seen is 6")
    expect_silent(predict(fit, future[1:2, , drop = FALSE]))
    expect_lt(max(predict(allowing(update(fit, . ~ 1), "boundary"), n_ahead = 12)), 2)
    expect_lt(max(predict(allowing(update(fit, order = c(1, 0)), "boundary"), future)), 2)
  }
  d <- data.frame(t = 1:40, y = withr::with_seed(1, inar_path(40, 0.4, exp(1:40 / 15))))
  expect_noted(predict(inar1(y ~ t, d, time = ~t), n_ahead = 40), "forecast", "`t`")
})

test_that("the warning tells an offset from a high ratio that meets a rising level", {
  fit <- ingarch(y ~ offset(log(exposure)), ingarch_data())
  expect_noted(predict(fit, data.frame(exposure = 1000)), "forecast", "offset.*same units")
  d <- data.frame(high = rep(c(TRUE, FALSE), each = 10, length.out = 200))
  d$y <- withr::with_seed(1, plain_ingarch(1:200, 3 + 27 * d$high, 0.6, 0.1, 0.01, draw = TRUE)$y)
  d$y[200] <- 50
  future <- data.frame(high = TRUE)
  fit <- allowing(ingarch(y ~ high, d, c(1, 0)), "boundary")
  expect_noted(predict(fit, future), "forecast", "ratio.*inar1")
  expect_lt(predict(inar1(y ~ high, d), future), max(d$y))
  expect_lt(predict(update(fit, order = c(0, 0)), future), max(d$y))
})

test_that("GARMA warns when its own long-run mean is far above the counts'", {
  y <- 12 * c(0, 1, 0, 0, 2, 0, 1, 0, 0, 0, 3, 1, 0, 0, 0, 1, 0, 2, 0, 0, 0, 1, 0, 0)
  fit <- garma_nb(y ~ 1)
  for (steps in c(1, 8)) {
    means <- expect_noted(predict(fit, n_ahead = steps, seed = 1), "forecast", "long-run.*ingarch")
    expect_lt(max(means), 3 * max(y))
  }
  expect_noted(forecast(fit, 8, cumulative = TRUE, seed = 1), "forecast", "ingarch")
  remedy <- expect_noted(ingarch(y ~ 1), "boundary")
  expect_near(expect_silent(predict(remedy, n_ahead = 8)), mean(y))
  # A sound model may forecast far above the mean, after a peak.
  peak <- garma_data(300)$y
  peak[300] <- max(peak)
  expect_gt(expect_silent(predict(garma_nb(peak ~ 1), n_ahead = 1)), 2 * mean(peak))
})
