lag_table <- function() {
  withr::local_seed(1)
  d <- data.frame(t = 1:63, x = runif(63))
  d$before <- c(0, d$x[-63])
  d$y <- inar_path(63, 0.5, exp(1 + d$before))
  d
}

test_that("a lag in a forecast goes by time, in whatever order the future rows come", {
  d <- lag_table()
  fit <- inar1(y ~ lagged(x, default = 0), d[1:60, ], time = ~t)
  made <- inar1(y ~ before, d[1:60, ], time = ~t)
  expect_near(predict(fit, d[c(63, 61, 62), ]), predict(made, d[61:63, ])[c(3, 1, 2)])
})

test_that("a term that goes by the order of the rows warns if that is not the order of time", {
  d <- lag_table()[63:1, ]
  fit <- function(formula) allowing(inar1(formula, d, time = ~t), "boundary")
  expect_noted(fit(y ~ lagged(x, 1, 0)), "input", "0\\)` goes by the order of the rows")
  expect_noted(fit(y ~ cumsum(x)), "input", "Sort `data`")
  expect_silent(fit(y ~ x[match(t - 1, t)]))
  expect_silent(fit(y ~ scale(x) + poly(t, 2) + cut(before, 2) + I(t > median(t))))
  expect_silent(fit(y ~ splines::ns(t, 2) + factor(t %% 2, labels = c("even", "odd"))))
  d <- d[order(d$t), ]
  expect_silent(fit(y ~ lagged(x, 1, 0)))
})
