hours <- as.POSIXct("2021-01-29", tz = "UTC") + 3600 * 0:101
coded <- function(times, format) as.numeric(format(times, format))
counts_at <- function(t) data.frame(y = c(discoveries), t = t[1:100])

test_that("codes with a time of day are read across a month's end, and written back", {
  minutes <- hours[71] + 300 * 0:101
  codes <- list(
    coded(hours, "%Y%m%d%H"), coded(hours, "%Y%m%d%H%M"), coded(minutes, "%Y%m%d%H%M"),
    coded(hours[73] + 10 * -50:51, "%Y%m%d%H%M%S"), coded(hours - 86400 * 29, "%Y%m%d%H"),
    coded(hours + 3600 * 19, "%Y%m%d%H") + 1, format(hours, "%Y%m%d%H")
  )
  expected <- coef(inar1(discoveries ~ 1))
  for (t in codes) {
    fit <- inar1(y ~ 1, counts_at(t), time = ~t)
    expect_equal(coef(fit), expected)
    ahead <- predict(fit, n_ahead = 2)
    expect_named(ahead, sprintf("%.0f", as.numeric(t[101:102])))
    expect_equal(predict(fit, data.frame(t = t[102])), ahead[2])
  }
  fit <- inar1(y ~ 1, counts_at(codes[[1]])[-(71:74), ], time = ~t, step = "hour")
  expect_equal(fit$position, c(1:70, 75:100))
  expect_bad_input(predict(fit, data.frame(t = 2021020325)), "cannot be read")
})

test_that("other codes with a time of day are refused, and plain numbers are not", {
  formats <- c(
    "%y%m%d%H", "%d%m%Y%H", "%m%d%Y%H", "%m%d%H", "%Y%j%H", "%Y%m%d.%H", "%y%m%d%H%M", "%m%d%H%M"
  )
  for (format in formats) {
    for (step in list(NULL, "hour")) {
      expect_bad_input(time_index(coded(hours, format), "t", step), "time of day")
    }
  }
  kept <- c(1:40, 45:100)
  for (t in list(as.double(hours), 1.9e9 + 60 * 0:99, 10100 + 0:99, 2021010100 + 0:99)) {
    expect_equal(time_index(t[kept], "t")$position, kept)
  }
})

test_that("step = \"hour\" puts each time in its hour of the local clock", {
  late <- withr::with_seed(1, sample(0:3599, 100))
  for (zone in c("UTC", "Asia/Kolkata", "Europe/London")) {
    t <- as.POSIXct("2021-03-26", tz = zone) + 3600 * 0:99 + late
    expect_bad_input(time_index(t, "t"), "`step`")
    index <- time_index(t[-5], "t", "hour")
    expect_equal(index$position, (1:100)[-5])
    expect_equal(axis_times(index$axis, index$position), t[-5])
    expect_equal(axis_positions(index$axis, t[100] + 7200, "t"), 102)
  }
  expect_bad_input(time_index(as.Date("2021-01-01") + 0:9, "t", "hour"), "needs times of day")
})
