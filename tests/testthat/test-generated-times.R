# Series with random closed steps and late covariates, whose times are written in random forms.

generated_series <- function(seed) {
  withr::local_seed(seed)
  hourly <- runif(1) < 0.5
  period <- if (hourly) 24 else 7
  n <- if (hourly) 144 else 98
  start <- as.Date("2021-01-01") + sample(1000, 1)
  # Each series crosses a month's end.
  start <- start - as.POSIXlt(start)$mday - 2
  step <- seq_len(n)
  times <- if (hourly) as.POSIXct(format(start), tz = "UTC") + 3600 * step else start + step
  codes <- if (hourly) c("%Y%m%d%H", "%Y%m%d%H%M") else "%Y%m%d"
  forms <- c(
    list(times, step, format(times, if (hourly) "%F %R" else "%F")),
    lapply(codes, function(code) as.numeric(format(times, code)))
  )
  d <- data.frame(times, t = sample(forms, 1)[[1]], x = rnorm(n), y = inar_path(n, 0.5, 2))
  d$x[seq_len(sample(0:3, 1))] <- NA
  d$open <- !step %% period %in% sample(period - 1, sample(0:(period / 3), 1))
  d$past <- step <= n - period
  d
}

test_that("a forecast does not depend on the form of the times, or on rows for closed steps", {
  models <- list(
    inar1, function(...) ingarch(..., order = c(1, 0), dist = "poisson"),
    function(...) garma_nb(..., order = c(1, 0), dist = "poisson")
  )
  for (seed in stress_seeds(24)) {
    d <- generated_series(seed)
    model <- models[[seed %% 3 + 1]]
    ahead <- function(past, future, time) {
      fit <- allowing(model(y ~ x, past, time = time), "boundary")
      unname(predict(fit, future, n_paths = 2000, seed = 1))
    }
    past <- d[d$past & d$open, ]
    future <- d[!d$past & d$open, ]
    expected <- ahead(past, future, ~times)
    expect_true(all(expected > 0 & expected < max(d$y)))
    expect_equal(ahead(past[rev(seq_len(nrow(past))), ], future, ~t), expected)
    d[!d$open, c("x", "y")] <- NA
    with_rows <- ahead(d[d$past, ], d[!d$past, ], ~t)
    expect_equal(with_rows[d$open[!d$past]], expected, tolerance = 1e-6)
  }
})
