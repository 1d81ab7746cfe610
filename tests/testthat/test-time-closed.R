shop_table <- function(days = 154) {
  withr::local_seed(1)
  d <- data.frame(day = as.Date("2023-01-02") + seq_len(days) - 1, dow = gl(7, 1, days))
  d$x <- rnorm(days)
  d$y <- inar_path(days, 0.5, c(2, 2, 2, 2, 3, 4, 3)[d$dow])
  d
}

test_that("the steps that never occur are found on every kind of axis", {
  days <- as.Date("2020-01-06") + 0:1199
  hours <- as.POSIXct("2021-03-01", tz = "Europe/London") + 3600 * 0:1199
  weeks <- days[1] + 7 * 0:199
  months <- seq(days[1], by = "month", length.out = 48)
  part <- function(x, what) as.integer(format(x, what))
  cases <- list(
    list(days, part(days, "%u") == 7 | part(days, "%m%d") == 1225),
    list(hours, !part(hours, "%H") %in% 9:17 | part(hours, "%u") == 7),
    list(hours, part(hours, "%u") == 6 & part(hours, "%H") > 12),
    list(weeks, part(weeks, "%V") %in% 21:39), list(months, part(months, "%m") %in% 6:7),
    list(1:200, 1:200 %% 7 == 0), list(1:200, 1:200 %% 24 %in% 3:9), list(days, logical(1200))
  )
  for (case in cases) {
    past <- seq_len(0.75 * length(case[[1]]))
    # One row is merely missing.
    seen <- past[!case[[2]][past]][-11]
    index <- time_index(case[[1]][seen], "t")
    later <- seq_along(case[[1]])[-past]
    expect_equal(is_closed(index$axis, index$position, later - seen[1] + 1), case[[2]][later])
  }
  expect_false(any(is_closed(number_axis(), setdiff(1:100, c(5, 20:23, 45, 85)), 1:200)))
})

test_that("an INAR model crosses a closed day, with covariates between its neighbours'", {
  d <- shop_table()
  sundays <- which(d$dow == 7)[-22]
  filled <- transform(d, y = replace(y, dow == 7, NA))
  filled$x[sundays] <- (d$x[sundays - 1] + d$x[sundays + 1]) / 2
  open <- d[d$dow != 7, ]
  fit <- inar1(y ~ x, open[1:120, ], time = ~day)
  plain <- inar1(y ~ x, filled[1:139, ], time = ~day)
  expect_near(c(coef(fit), logLik(fit)), c(coef(plain), logLik(plain)))
  expect_near(predict(fit, open[121:132, ]), predict(plain, filled[140:153, ])[-c(1, 8)])
  expect_gte(logLik(fit), logLik(update(fit, . ~ 1)))
  expect_bad_input(predict(fit, open[c(121, 123), ]), "lacks time 2023-05-23\\.$")
  expect_bad_input(inar1(y ~ x, open[-9, ], time = ~day), "`x` at time 2023-01-11,")
})

test_that("a closed day's rows of NA, with a level of their own, are as no rows to INAR", {
  d <- transform(shop_table(), y = replace(y, dow == 7, NA))
  fit <- expect_silent(inar1(y ~ dow, d[1:140, ], time = ~day))
  without <- inar1(y ~ dow, d[1:140, ][d$dow[1:140] != 7, ], time = ~day)
  expect_near(coef(fit), c(coef(without), NA), 1e-5)
  expect_near(predict(fit, d[141:149, ]), predict(without, d[141:149, ]), 1e-5)
})

test_that("every model forecasts and is backtested across a day that it has never seen", {
  d <- shop_table()
  open <- d[d$dow != 7, ]
  models <- list(
    function(...) garma_nb(..., order = c(1, 0), dist = "poisson"),
    function(...) ingarch(..., order = c(1, 0), dist = "poisson"), inar1,
    function(...) inar1_bayes(..., seed = 1)
  )
  for (model in models) {
    fit <- model(y ~ dow, open[1:120, ], time = ~day)
    ahead <- predict(fit, open[121:132, ], n_paths = 2000, seed = 1)
    expect_named(ahead, format(open$day[121:132]))
    expect_near(ahead[7:12] / tapply(open$y, open$dow, mean)[1:6], 1, 0.2)
    with_sundays <- predict(fit, d[140:153, ], n_paths = 2000, seed = 1)
    expect_equal(with_sundays[names(ahead)], ahead)
    scores <- backtest(fit, 14, origin = "fixed", seed = 1)$scores
    expect_equal(scores$n, rep(12, 3))
  }
})

test_that("a covariate's leading NAs shorten the series", {
  d <- transform(shop_table(), before = c(NA, NA, head(x, -2)))
  for (model in c(garma_nb, ingarch)) {
    fit <- model(y ~ before, d[154:1, ], c(1, 0), dist = "poisson", time = ~day)
    short <- model(y ~ before, d[-(1:2), ], c(1, 0), dist = "poisson", time = ~day)
    expect_near(c(coef(fit), logLik(fit)), c(coef(short), logLik(short)))
    expect_near(rev(fitted(fit)), c(NA, NA, fitted(short)))
    expect_equal(predict(fit, data.frame(before = 1)), predict(short, data.frame(before = 1)))
  }
  # The first count is only conditioned on, and needs no covariate.
  fit <- inar1(y ~ before, d)
  expect_equal(nobs(fit), 152)
  p <- coef(fit)
  expect_near(logLik(fit), plain_inar(d$y[-1], p[1], exp(p[2] + p[3] * d$before[-1]), top = 40))
})

test_that("in an INAR model, a time without exposure is a gap with no arrivals", {
  d <- transform(shop_table(60), people = 1 + (x > 0))
  empty <- c(1, 20, 21, 40, 60)
  d$people[empty] <- 0
  d$y[empty] <- c(0, 0, NA, 0, 0)
  d$x[20] <- NA
  fit <- inar1(y ~ x + offset(log(people)), d)
  p <- coef(fit)
  arrivals <- replace(d$people * exp(p[2] + p[3] * d$x), empty, 0)
  counts <- replace(d$y, empty, NA)
  expect_near(logLik(fit), plain_inar(counts[-1], p[1], arrivals[-1], top = 40))
  expect_equal(nobs(fit), 54)
  expect_near(fitted(fit)[empty], 0)
  ahead <- predict(fit, data.frame(x = 0, people = c(0, 2)))
  expect_near(ahead[2], p[1]^3 * d$y[59] + 2 * exp(p[2]))
  expect_near(coef(inar1_bayes(y ~ x + offset(log(people)), d, seed = 1)), p, 0.15)
  expect_equal(backtest(fit, 5, origin = "fixed")$scores$n, rep(4, 3))
  expect_bad_input(inar1(y ~ offset(log(0 * people)), transform(d, y = 0)), "exposure above 0")
})

test_that("a table without its rows of zeros is told from one with closed days or large counts", {
  withr::local_seed(1)
  d <- data.frame(day = as.Date("2023-01-02") + 0:299, y = inar_path(300, 0.4, 0.4))
  fit <- function(d) inar1(y ~ 1, d, time = ~day, step = "day")
  incidents <- d[d$y > 0, ]
  absent <- diff(range(as.double(incidents$day))) + 1 - nrow(incidents)
  expect_noted(fit(incidents), "input", paste("`y` is never 0, and", absent), also = "boundary")
  expect_noted(fit(transform(incidents, y = 12 * y)), "input", "never 0", also = "boundary")
  expect_silent(fit(d))
  expect_silent(allowing(fit(transform(d, y = replace(y, y == 0, NA))), "boundary"))
  some <- sample(300, 200)
  expect_silent(fit(d[some, ]))
  expect_silent(fit(transform(d, y = inar_path(300, 0.5, 10))[some, ]))
  expect_silent(fit(transform(d, y = y + 1)[0:299 %% 7 < 4, ]))
})

test_that("a running total warns if it counts closed days, and the remedy leaves them out", {
  d <- shop_table()
  open <- d[d$dow != 7, ][1:120, ]
  total <- function(fit, ...) predict(fit, ..., cumulative = TRUE, n_paths = 100, seed = 1)
  fit <- inar1(y ~ 1, open, time = ~day)
  expect_noted(total(fit, n_ahead = 8), "input", "cases at 2023-05-21, 2023-05-28,")
  expect_silent(total(update(fit, . ~ dow), d[141:149, ]))
  week <- expect_silent(total(update(fit, step = "row"), n_ahead = 6))
  expect_near(week[6] / (sum(open$y) / 20), 1, 0.1)
  # Of these gaps in two years, only 5 January recurs.
  days <- data.frame(day = as.Date("2021-01-01") + 0:729, y = rep_len(d$y, 730))
  expect_silent(total(inar1(y ~ 1, days[-c(5, 40, 200, 370, 500), ], time = ~day), n_ahead = 7))
})
