# Ordinary series that say little: constant ones, times without exposure, and closed days.

test_that("a constant series gives the constant forecast, with a warning", {
  for (y in list(rep(0, 30), rep(4, 30), c(4, NA, 4, 4))) {
    fits <- list(
      expect_noted(garma_nb(y ~ 1), "constant"), expect_noted(ingarch(y ~ 1), "constant"),
      expect_noted(ingarch(y ~ 1 | 1), "constant")
    )
    for (fit in fits) {
      expect_near(predict(fit, n_ahead = 3, interval = "prediction"), y[1])
      expect_near(forecast(fit, 3, cumulative = TRUE)$mean, y[1] * 1:3)
      expect_near(predict(fit, n_ahead = 2, parameter_uncertainty = TRUE), y[1])
      expect_near(predict(fit, n_ahead = 2, se.fit = TRUE)$se.fit, c(NA, NA))
      above <- expect_silent(
        predict(fit, n_ahead = 2, type = "exceedance", threshold = 5, cumulative = TRUE)
      )
      expect_near(above, y[1] * 1:2 > 5)
      expect_match(printed(summary(fit)), "constant")
      expect_bad_input(select_order(fit), "constant")
    }
  }
  y <- c(3, rep(0, 20))
  expect_near(predict(expect_noted(garma_nb(y ~ 1), "constant", "likelihood"), n_ahead = 1), 0)
})

test_that("a time without exposure says nothing, and is predicted as 0", {
  d <- ingarch_data()
  shut <- c(1, 40, 41, 150, 300)
  d[shut, c("y", "exposure")] <- 0
  future <- data.frame(exposure = c(1, 0, 2))
  for (model in c(garma_nb, ingarch)) {
    fit <- model(y ~ offset(log(exposure)), d, time = ~t)
    absent <- model(y ~ offset(log(exposure)), d[-shut, ], time = ~t)
    expect_near(c(coef(fit), logLik(fit), nobs(fit)), c(coef(absent), logLik(absent), nobs(absent)))
    expect_near(fitted(fit)[shut], 0)
    expect_match(printed(summary(fit)), "4 without exposure")
    ahead <- predict(fit, future, se.fit = TRUE, interval = "prediction", seed = 1)
    expect_near(c(ahead$fit[2, ], ahead$se.fit[2]), 0)
    totals <- predict(fit, future, interval = "prediction", cumulative = TRUE, seed = 1)
    expect_near(totals$fit, cumsum(ahead$fit$fit))
  }
})

test_that("a forecast crosses a day that never occurs, which adds nothing to a total", {
  shop <- subset(shop_data(days = 147), dow != 7)
  past <- shop[1:112, ]
  future <- shop[113:120, c("day", "dow")]
  for (model in c(garma_nb, ingarch)) {
    fit <- model(y ~ dow, past, c(1, 0), time = ~day, dist = "poisson")
    means <- predict(fit, future, seed = 1)
    expect_near(predict(fit, future, cumulative = TRUE, seed = 1), cumsum(means))
    ahead <- forecast(fit, newdata = future, seed = 1)
    expect_near(na.omit(c(ahead$mean)), means)
    expect_near(on_null_device(plot(ahead))$mean, ahead$mean)
    expect_near(rowSums(predict(fit, future, type = "prob", seed = 1)), 1)
  }
})
