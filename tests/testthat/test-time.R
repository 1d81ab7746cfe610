kept <- c(5, 1, 2, 14, 3, 7, 8, 13, 4)

test_that("every kind of time gives the same grid, and extends it", {
  skip_if_not_installed("zoo")
  months <- seq(as.Date("2019-11-01"), by = "month", length.out = 18)
  spring <- as.POSIXct("2021-03-27 20:00", tz = "Europe/London")
  local <- function(by) {
    as.POSIXct(
      format(seq(as.POSIXct("2021-03-26 06:00", tz = "UTC"), by = by, length.out = 18)),
      tz = "Europe/London"
    )
  }
  grids <- list(
    months, months - 1, months + 14, seq(months[1], by = "quarter", length.out = 18),
    seq(months[1], by = "year", length.out = 18), months[1] + 7 * 0:17, months[1] + 0:17,
    spring + 3600 * 0:17, local("day"), local("6 hours"),
    as.POSIXct(format(months), tz = "America/Denver"), zoo::as.yearmon(months),
    zoo::as.yearqtr(2000 + 0:17 / 4), 1990L + 0:17, 5 * 0:17, 1983 + 0:17 / 12
  )
  for (grid in grids) {
    index <- time_index(grid[kept], "t")
    expect_equal(index$position, kept)
    expect_equal(axis_times(index$axis, 1:18), grid, tolerance = 1e-12)
    expect_equal(axis_positions(index$axis, grid, "t"), 1:18)
  }
  for (text in list(
    format(months), format(months, "%Y-%m"), format(months, "%Y/%m/%d"), factor(format(months)),
    format(months + 14, "%d/%m/%Y"), format(months + 14, "%m/%d/%Y"),
    format(months, "%FT00:00:00Z"),
    paste(month.abb[as.POSIXlt(months)$mon + 1], format(months, "%Y")), paste0(" ", months),
    format(spring + 3600 * 0:17, "%FT%T%z"), sprintf("%.3f", 1983 + 0:17 / 12)
  )) {
    expect_equal(time_index(text[kept], "t")$position, kept)
  }
})

test_that("times that cannot be placed are named", {
  expect_bad_input(time_index(c("03/04/2020", "03/05/2020"), "day"), "`day`.*day or the month")
  expect_bad_input(time_index(c("2020-01-01", "2020-02-30"), "day"), "2020-02-30")
  expect_bad_input(time_index(c(1, NA, 3), "t"), "missing in row 2")
  expect_bad_input(time_index(c(202011, 202012, 202101), "t"), "packed into numbers")
  expect_bad_input(time_index(c(0, 1, 2.37), "t"), "regular grid")
  typo <- as.Date(c("2020-01-01", "2020-01-02", "2020-01-03", "2202-01-04"))
  expect_error(time_index(typo, "t"), "2202-01-04", class = "tallyfit_error_limit")
  slipped <- replace(
    seq(as.Date("2020-01-01"), by = "month", length.out = 24), 3, as.Date("2020-03-20")
  )
  expect_noted(time_index(slipped, "t"), "input", "2020-03-20")
})

test_that("a missing value, a missing row and any row order are the same series", {
  d <- garma_data(80)
  d$month <- seq(as.Date("2010-02-01"), by = "month", length.out = 80) - 1
  gaps <- c(10, 30:32)
  holed <- transform(d, y = replace(y, gaps, NA))
  shuffled <- d[-gaps, ][withr::with_seed(1, sample(76)), ]
  for (model in c(garma_nb, inar1)) {
    fit <- model(y ~ 1, holed)
    other <- model(y ~ 1, shuffled, time = ~month)
    expect_equal(c(coef(other), logLik(other)), c(coef(fit), logLik(fit)))
    expect_equal(fitted(other), fitted(fit)[rownames(shuffled)])
    expect_equal(unname(which(is.na(residuals(fit)))), c(1, gaps))
    expect_equal(which(is.na(simulate(fit)$sim_1)), gaps)
    expect_gt(abs(logLik(model(y ~ 1, d[-gaps, ])) - logLik(fit)), 0.01)
    expect_named(predict(other, n_ahead = 2), c("2016-09-30", "2016-10-31"))
    expect_equal(coef(model(y ~ 1, rbind(NA, holed))), coef(fit))
    expect_bad_input(model(y ~ 1, d[c(1:80, 2), ], time = ~month), "duplicate times: 2010-02-28")
    expect_bad_input(model(y ~ 1, holed, na.action = na.fail), "missing values")
    expect_bad_input(
      model(y ~ x, transform(d, x = replace(x, 2, NA)), time = ~month), "`x` at time 2010-02-28"
    )
    expect_bad_input(model(rep(3, 30) ~ 1), "constant")
  }
  blank <- transform(holed, x = replace(x, gaps, NA))
  expect_equal(coef(garma_nb(y ~ x, shuffled, time = ~month)), coef(garma_nb(y ~ x, blank)))
  expect_bad_input(inar1(y ~ x, shuffled, time = ~month), "`x` at time 2010-10-31")
})

test_that("a forecast names the covariates and times that it lacks", {
  d <- garma_data(80)
  for (model in c(garma_nb, inar1)) {
    fit <- model(y ~ x, d, time = ~t)
    expect_bad_input(predict(fit, n_ahead = 2), "future values of `x`")
    expect_bad_input(predict(fit, data.frame(x = 0), n_ahead = 3), "`x`.*lacks time 82, 83")
    expect_bad_input(predict(fit, data.frame(x = c(0, NA))), "lacks time 82")
    expect_bad_input(predict(fit, data.frame(x = 0, t = 82)), "lacks time 81")
    expect_bad_input(predict(fit, d[79:80, ]), "after the series ends")
    backwards <- predict(fit, data.frame(x = 1:0, t = 82:81), seed = 1)
    expect_equal(rev(backwards), predict(fit, data.frame(x = 0:1), seed = 1))
    trend <- model(y ~ t, d, time = ~t)
    expect_equal(predict(trend, n_ahead = 1), predict(trend, data.frame(t = 81)))
    expect_error(predict(trend, data.frame(t = 1e6)), class = "tallyfit_error_limit")
  }
})

test_that("a zoo series brings its own times and gaps", {
  skip_if_not_installed("zoo")
  d <- data.frame(y = c(discoveries), day = as.Date("2020-01-01") + c(1:50, 61:110))
  z <- zoo::zoo(d$y, d$day)
  for (model in list(garma_nb, inar1)) {
    expected <- predict(model(y ~ 1, d, time = ~day), n_ahead = 1)
    expect_equal(predict(model(z ~ 1), n_ahead = 1), expected)
    expect_equal(predict(model(y ~ 1, zoo::zoo(cbind(y = d$y), d$day)), n_ahead = 1), expected)
  }
})
