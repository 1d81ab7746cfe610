# No prediction rests in silence on something that was not estimated, or on noise.

test_that("a row that needs an aliased coefficient is refused", {
  d <- transform(inflated_data(), twice = 2 * x)
  for (model in c(count_glm, zip, hurdle, garma_nb, inar1)) {
    fit <- quietly(model(y ~ x + twice, d))
    expect_true(is.finite(quietly(predict(fit, data.frame(x = 1, twice = 2)))))
    expect_bad_input(quietly(predict(fit, data.frame(x = 1, twice = 0))), "`.*twice`")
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
  tested <- backtest(quietly(plane_fit(d)), 6)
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
  sparse <- quietly(garma_nb(y ~ 1))
  for (seed in 1:5) {
    expect_noted(
      predict(sparse, n_ahead = 2, parameter_uncertainty = TRUE, seed = seed), "approximation"
    )
  }
})

test_that("a forecast repeats the doubts about its fit", {
  y <- round(3 * 1.06^(1:60))
  growing <- quietly(garma_nb(y ~ 1, order = c(1, 0), dist = "poisson"))
  expect_noted(forecast(growing, 2), "roots", "not stationary")
  expect_noted(predict(growing, n_ahead = 1), "roots", "not stationary")
  expect_no_match(printed(growing), "Raise")
  short <- quietly(plane_fit(formula = z ~ 1, method = "em", control = list(maxit = 2)))
  expect_noted(predict(short, n_ahead = 1), "convergence")
  expect_bad_input(hurdle(y ~ 1), "truncated = TRUE")
})
