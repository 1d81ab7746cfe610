test_that("a trend that is carried too far warns, and the remedies help", {
  d <- latent_table(3, 10, 2, c(1, 0), c(0.2, 0.3, 0.3))
  d$y <- withr::with_seed(1, rpois(90, d$mu * exp(0.3 * d$t)))
  fit <- allowing(graph_fit(d, formula = y ~ t, dist = "poisson"), "boundary")
  expect_noted(predict(fit, n_ahead = 12), "forecast", "count for . at 22 .*leave the trend out")
  total <- expect_noted(
    predict(fit, n_ahead = 12, total = TRUE), "forecast",
    paste("total for 22 .*largest seen is", max(rowsum(d$y, d$t)))
  )
  expect_gt(total[12], 3 * max(rowsum(d$y, d$t)))
  expect_noted(predict(fit, n_ahead = 12, type = "rate"), "forecast", "predicted rate")
  expect_noted(predict(fit, n_ahead = 12, type = "median"), "forecast")
  expect_silent(predict(fit, n_ahead = 1, total = TRUE))
  level <- allowing(graph_fit(d, formula = y ~ 1, dist = "poisson"), "boundary")
  expect_silent(predict(level, n_ahead = 12, total = TRUE))
})

test_that("a mean that a long tail makes warns, and the median does not", {
  d <- transform(latent_table(3, 25, 2), y = replace(y, site == 9, NA))
  fit <- fit_at(graph_fit, d, c(1, 0.4, 4), effects = "site", dist = "poisson")
  for (total in c(FALSE, TRUE)) {
    expect_noted(predict(fit, total = total), "forecast", "huge values.*median")
    expect_lt(max(expect_silent(predict(fit, d[1:9, ], "median", total = total))), 3 * 9 * 10)
  }
  expect_noted(predict(fit, type = "risk"), "forecast", "predicted risk for 9 .*exceedance")
  expect_silent(predict(fit, type = "exceedance", threshold = 1, of = "risk"))
})

test_that("larger populations, more places and regions without cases raise no alarm", {
  d <- transform(latent_table(3, 25, 2), y = y * (site != 1))
  d[d$site == 9, c("y", "exposure")] <- list(NA, 500)
  fit <- allowing(coords_fit(d, dist = "poisson"), "boundary")
  expect_gt(max(expect_silent(fitted(fit))), 3 * max(d$y, na.rm = TRUE))
  grid <- expand.grid(east = 10:30 / 10, north = 10:30 / 10, t = 26, x = 0, exposure = 1)
  expect_silent(predict(fit, grid, total = TRUE))
  expect_silent(predict(fit, total = TRUE))
  expect_silent(predict(fit, total = ~site))
})

test_that("a measurement's forecast is held against its largest size", {
  fit <- plane_fit()
  ahead <- data.frame(station = "s01", month = 41, x = 1)
  expect_silent(predict(fit, ahead))
  ahead$x <- -100
  expect_noted(predict(fit, ahead), "forecast", "absolute forecast for s01 at 41")
})

test_that("on five years, next year's total warns that its interval is too narrow", {
  years <- function(times, ...) {
    d <- latent_table(4, times, 2, c(3, 0), c(0.3, 0.3, 0.2), c(0.3, 0.5))
    allowing(graph_fit(d, formula = y ~ 1, dist = "poisson", ...), "boundary")
  }
  ahead <- function(fit, ...) predict(fit, n_ahead = 1, total = TRUE, ...)
  few <- years(5)
  expect_noted(confint(few), "approximation", "too narrow")
  expect_noted(ahead(few, interval = "prediction"), "approximation", "too narrow.*only 5 times")
  expect_noted(ahead(few, type = "exceedance", threshold = 400), "approximation")
  expect_noted(ahead(years(5, effects = "field"), interval = "prediction"), "approximation")
  expect_silent(ahead(few))
  expect_silent(predict(few, total = TRUE, interval = "prediction", n_paths = 100))
  expect_silent(predict(few, n_ahead = 1, type = "risk", interval = "confidence"))
  expect_silent(ahead(years(30), interval = "prediction"))
  smooth <- island_fit(island_table(0.02, 0))
  risk <- function(site) predict(smooth, data.frame(site, t = 9), "risk", interval = "confidence")
  expect_noted(risk(1), "approximation", "only 8 times")
  expect_silent(risk(50))
})

test_that("a measurement's forecast warns when few times set the state's variance", {
  d <- spatial_table(10, 30, 0)
  d$z <- d$z + withr::with_seed(1, rnorm(30, 0, 4))[d$month]
  ahead <- function(times) {
    fit <- allowing(plane_fit(d[d$month <= times, ], formula = z ~ 1), "boundary")
    predict(fit, n_ahead = 1, interval = "prediction")
  }
  expect_noted(ahead(6), "approximation", "only 6 times")
  expect_silent(ahead(30))
})
