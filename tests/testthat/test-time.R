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
  expect_bad_input(time_index(c(0, 1, 2.37), "t"), "regular grid")
  typo <- as.Date(c("2020-01-01", "2020-01-02", "2020-01-03", "2202-01-04"))
  expect_error(time_index(typo, "t"), "2202-01-04", class = "tallyfit_error_limit")
  slipped <- replace(
    seq(as.Date("2020-01-01"), by = "month", length.out = 24), 3, as.Date("2020-03-20")
  )
  expect_bad_input(time_index(slipped, "t"), "2020-03-20")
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

test_that("codes are read as the column settles them, and written back as they came", {
  weeks <- as.Date("2019-01-07") + 7 * 0:119
  months <- seq(as.Date("1965-11-01"), by = "month", length.out = 120)
  quarters <- seq(as.Date("2001-01-01"), by = "quarter", length.out = 120)
  days <- as.Date("1987-06-03") + 0:119
  month <- as.POSIXlt(months)$mon + 1
  quarter <- rep(1:4, 30)
  sundays <- as.Date("2013-12-29") + 7 * 0:119
  epidemiological <- 100 * as.integer(format(sundays + 3, "%Y")) +
    as.POSIXlt(sundays + 3)$yday %/% 7 + 1
  codes <- list(
    as.integer(format(weeks, "%G%V")), format(weeks, "%G-W%V"), format(weeks, "%GW%V"),
    format(weeks, "%G-%V"), as.numeric(format(weeks, "%G.%V")), format(weeks, "%V/%G"),
    epidemiological, as.numeric(format(months, "%Y%m")), as.numeric(format(months, "%Y.%m")),
    as.numeric(format(months, "%Y%m%d")), paste(format(months, "%Y"), month.abb[month]),
    paste0(month.abb[month], format(months, "-%y")), format(months, "%m/%Y"),
    paste(month.name[month], format(months, "%Y")), format(months, "%Y-%m"),
    format(months, "%YM%m"),
    as.numeric(paste0(format(months, "%Y"), month)), paste0(format(months, "%Y."), month),
    as.numeric(months) + 25569, as.numeric(months) + 25568, 86400 * as.numeric(months),
    as.numeric(paste0(format(quarters, "%Y."), quarter)), paste0(format(quarters, "%Y Q"), quarter),
    as.numeric(paste0(format(quarters, "%Y"), quarter)),
    paste0("Q", quarter, format(quarters, "-%y")),
    format(days, "%y%m%d"), as.numeric(format(days + 5479, "%y%m%d")), format(days, "%d.%m.%Y"),
    format(days, "%m/%d/%y"), as.numeric(format(days + 150, "%Y%j")),
    as.difftime(0:119, units = "weeks")
  )
  for (code in codes) {
    rows <- setdiff(1:110, c(4, 30, 31))
    index <- time_index(rev(code[rows]), "t")
    expect_equal(index$position, rev(rows), info = code[1])
    expect_equal(format(axis_times(index$axis, 1:120), trim = TRUE), format(code, trim = TRUE))
    expect_equal(axis_positions(index$axis, code[111], "t"), 111)
  }
})

test_that("plain numbers stay plain", {
  numbers <- list(
    1:400, 1990:2020, c(1901:1912, 1920:1950), 43466 + 7 * 0:50, seq(0, 9, 0.1), 200101:200400
  )
  for (x in numbers) {
    expect_null(time_index(x, "t")$axis$form)
  }
})

test_that("a code that the column does not settle is refused, and `step` settles it", {
  first_four <- c(outer(1:4, 100 * 2015:2019, `+`))
  expect_equal(time_index(first_four, "t", "month")$position, c(outer(1:4, 12 * 0:4, `+`)))
  expect_equal(time_index(first_four, "t", "quarter")$position, 1:20)
  months <- format(seq(as.Date("1974-01-01"), by = "month", length.out = 12), "%d.%m.%Y")
  expect_bad_input(time_index(months, "t"), "\"01.12.1974\".*day or the month")
  expect_equal(time_index(months, "t", "month")$position, 1:12)
  expect_bad_input(time_index(c(outer(0:50, 100 * 2015:2017, `+`)), "t"), "jumps from 201550")
  expect_bad_input(time_index(c(outer(1:2 / 10, 2001:2010, `+`)), "t"), "2010.2")
  expect_bad_input(time_index(c(201501:201512, 201613, 201701:201712), "t"), "does not settle")
  bursts <- c(outer(1:5, 10 * 0:9, `+`))
  expect_bad_input(time_index(bursts, "t"), "`step` as a number")
  expect_equal(time_index(bursts, "t", 1)$position, bursts)
})

weekly <- data.frame(y = c(discoveries), date = as.Date("2019-01-07") + 7 * 0:99)

test_that("year-weeks, and a year with its period, give the series that dates do", {
  d <- transform(
    weekly, code = as.integer(format(date, "%G%V")), year = as.integer(format(date, "%G")),
    week = as.integer(format(date, "%V")), yr = 2000 + 0:99 %/% 12,
    month = month.abb[0:99 %% 12 + 1],
    period = 0:99 %% 4 + 1, ye = 1990 + 0:99 %/% 4
  )
  plain <- inar1(y ~ 1, d)
  for (time in c(~code, ~ year + week, ~ month + yr, ~ yr:month)) {
    expect_equal(coef(inar1(y ~ 1, d, time = time)), coef(plain))
  }
  expect_bad_input(inar1(y ~ 1, d, time = ~ ye + period), "`ye`, `period`")
  fit <- inar1(y ~ 1, d, time = ~ ye + period, step = "quarter")
  expect_named(predict(fit, data.frame(ye = 2015, period = 2)), "2015 Q2")
  expect_equal(coef(inar1(y ~ 1, d, time = ~ ye + (period - 1) / 4)), coef(plain))

  fit <- inar1(y ~ 1, d, time = ~code)
  ahead <- forecast(fit, h = 6)
  expect_match(printed(ahead), "202052 .* 202053 .* 202101 ")
  expect_equal(on_null_device(plot(ahead))$time, c(202050:202053, 202101:202102))
  expect_equal(augment(fit)$code, d$code)
  expect_equal(unique(backtest(fit, 2)$forecasts$time), d$code[99:100])
  expect_named(predict(inar1(VanKilled ~ 1, Seatbelts), n_ahead = 2), c("Jan 1985", "Feb 1985"))
})

test_that("working days are a series, and their forecasts skip weekends", {
  d <- data.frame(y = c(discoveries), date = as.Date("2021-03-01") + c(outer(0:4, 7 * 0:19, `+`)))
  expect_message(inar1(y ~ 1, d, time = ~date), "step = \"weekday\"", class = "tallyfit_message")
  expect_silent(inar1(y ~ 1, d, time = ~date, step = "day"))
  for (model in c(garma_nb, inar1)) {
    fit <- model(y ~ 1, d, time = ~date, step = "weekday")
    expect_equal(coef(fit), coef(model(y ~ 1, d)))
    expect_named(predict(fit, n_ahead = 6)[c(1, 5, 6)], c("2021-07-19", "2021-07-23", "2021-07-26"))
    expect_bad_input(
      predict(fit, data.frame(date = "2021-07-24")), "2021-07-24, off the fit's grid"
    )
  }
  d$date[3] <- as.Date("2021-03-06")
  expect_bad_input(inar1(y ~ 1, d, time = ~date, step = "weekday"), "2021-03-06, on a weekend")
  expect_bad_input(inar1(y ~ 1, d, step = "week"), "`time`, which is missing")
})

test_that("roughly regular visits are a series under their step, and keep their own dates", {
  jitter <- withr::with_seed(1, sample(0:25, 100, TRUE))
  d <- data.frame(
    y = c(discoveries), date = seq(as.Date("2001-01-01"), by = "month", length.out = 100)
  )
  d$date <- d$date + jitter
  expect_bad_input(inar1(y ~ 1, d, time = ~date), "most of its \\d+ steps would be gaps.*`step`")
  holed <- inar1(replace(y, 40, NA) ~ 1, d)
  fit <- inar1(y ~ 1, d[-40, ], time = ~date, step = "month")
  expect_equal(coef(fit), coef(holed))
  expect_equal(augment(fit)$date, d$date[-40])
  expect_equal(
    unname(predict(fit, data.frame(date = "2009-06-29"))), predict(holed, n_ahead = 2)[[2]]
  )
  expect_bad_input(inar1(y ~ 1, d, time = ~date, step = "quarter"), "duplicate times")

  by_row <- inar1(y ~ 1, d[100:1, ], time = ~date, step = "row")
  expect_equal(coef(by_row), coef(inar1(y ~ 1, d)))
  expect_named(predict(by_row, n_ahead = 1), paste(d$date[100], "+ 1"))
  expect_equal(nrow(on_null_device(plot(by_row, "forecast"))), 10)
  near_monday <- transform(weekly, date = date + jitter %% 3 - 1)
  expect_equal(coef(inar1(y ~ 1, near_monday, time = ~date, step = "week")), coef(by_row))

  s <- spatial_table(5, 20)
  s$day <- as.Date("2020-01-01") + 31 * (s$month - 1) - s$month %/% 3 + rep(0:4, 20)
  expect_equal(
    coef(expect_noted(plane_fit(s, time = ~day, step = "month"), "boundary", "sigma2_eps")),
    coef(expect_noted(plane_fit(s), "boundary", "sigma2_eps"))
  )
})

test_that("a tsibble's index is the time, and its classes are months and quarters", {
  # The layout of tsibble's objects, which cannot be installed beside every version of dplyr.
  months <- seq(as.Date("2001-01-01"), by = "month", length.out = 101)
  wrapped <- structure(as.double(months), class = c("yearmonth", "vctrs_vctr"))
  index <- time_index(`attributes<-`(unclass(wrapped)[-5], attributes(wrapped)), "t")
  expect_equal(index$position, (1:101)[-5])
  expect_identical(axis_times(index$axis, 1:101), wrapped)
  as_tsibble <- function(d, keys) {
    structure(d, key = keys, index = "date", class = c("tbl_ts", "data.frame"))
  }
  one <- as_tsibble(weekly[-7, ], data.frame(.rows = 1))
  expect_equal(coef(inar1(y ~ 1, one)), coef(inar1(y ~ 1, weekly[-7, ], time = ~date)))
  two <- rbind(weekly, weekly)
  expect_bad_input(garma_nb(y ~ 1, as_tsibble(two, data.frame(g = 1:2, .rows = 1))), "`g`.*fable")
  expect_bad_input(garma_nb(y ~ 1, two, time = ~date), "several series.*fable")
})

test_that("wholly empty rows are dropped", {
  d <- transform(weekly, date = format(date))
  blank <- rbind(d[1:50, ], list(NA, ""), d[51:100, ], list(NA, " "), list(NA, NA))
  fit <- inar1(y ~ 1, blank, time = ~date)
  expect_equal(predict(fit, n_ahead = 1), predict(inar1(y ~ 1, d, time = ~date), n_ahead = 1))
  expect_equal(which(is.na(augment(fit, blank)$.fitted)), c(1, 51, 102, 103))
  expect_equal(
    predict(inar1(y ~ 1, blank[-51, ]), n_ahead = 1), predict(inar1(y ~ 1, d), n_ahead = 1)
  )
  s <- spatial_table()
  expect_equal(coef(plane_fit(rbind(s, NA))), coef(plane_fit(s)))
  expect_bad_input(
    garma_nb(y ~ petrol, transform(d, petrol = NA), time = ~date), "needs `petrol` at time"
  )
})
