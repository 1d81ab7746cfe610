# The law of the total of the next two counts, from the function that gives their joint probability.
two_step_total <- function(joint, top = 45) {
  cells <- outer(0:top, 0:top, Vectorize(joint))
  tapply(cells, outer(0:top, 0:top, `+`), sum)[1:(top + 1)]
}

expect_total <- function(fit, exact) {
  ahead <- function(...) predict(fit, n_ahead = 2, cumulative = TRUE, n_paths = 1e5, seed = 1, ...)
  counts <- seq_along(exact) - 1
  expect_near(ahead(type = "prob", at = counts)[2, ], exact, 4 * sqrt((exact + 1e-5) / 1e5))
  expect_near(ahead(type = "exceedance", threshold = 5.5)[2], sum(exact[counts > 5]), 0.006)
  expect_near(ahead()[2], sum(counts * exact), 0.02)
  limits <- ahead(interval = "prediction", level = 0.8)[2, c("lwr", "upr")]
  expect_near(limits, c(sum(cumsum(exact) < 0.1), sum(cumsum(exact) < 0.9)))
  expect_equal(
    ahead(type = "prob", at = 0:5)[1, ], predict(fit, n_ahead = 1, type = "prob", at = 0:5)[1, ],
    tolerance = 1e-3
  )
}

test_that("a total has the law of the sum of correlated steps, in every model", {
  y <- c(discoveries)[1:90]
  fit <- inar1(y ~ 1, innovation = "negbin")
  step <- inar_matrix(coef(fit)[[1]], coef(fit)[[2]], 1 / dispersion(fit), 45)
  expect_total(fit, two_step_total(function(a, b) step[y[90] + 1, a + 1] * step[a + 1, b + 1]))

  fit <- ingarch(y ~ 1)
  p <- coef(fit)
  expect_total(fit, two_step_total(function(a, b) {
    exp(plain_ingarch(c(y, a, b), exp(p[1]), p[2], p[3], dispersion(fit))$loglik - fit$loglik)
  }))

  fit <- garma_nb(y ~ 1)
  p <- coef(fit)
  expect_total(fit, two_step_total(function(a, b) {
    exp(plain_garma(c(y, a, b), rep(p[1], 92), p[2], p[3], dispersion(fit))$loglik - fit$loglik)
  }))
})

test_that("a total leaves out counts that are missing before it, and keeps the posterior", {
  y <- c(discoveries, NA, NA)
  for (fit in list(inar1_bayes(y ~ 1, seed = 1), inar1(y ~ 1, size = 12), ingarch(y ~ 1))) {
    total <- predict(fit, n_ahead = 3, type = "prob", at = 0:80, cumulative = TRUE, seed = 1)
    expect_near(total %*% 0:80, cumsum(predict(fit, n_ahead = 3, seed = 1)), 0.15)
  }
})

test_that("forecast() and standard errors take totals", {
  fit <- inar1(discoveries ~ 1)
  total <- forecast(fit, 3, cumulative = TRUE, seed = 1)
  expect_near(total$mean, cumsum(forecast(fit, 3)$mean))
  expect_match(printed(total), "running total of discoveries", all = FALSE)
  # The last count is 0, so the two means are lambda and lambda (1 + alpha).
  slopes <- c(coef(fit)[[2]], 2 + coef(fit)[[1]])
  se <- predict(fit, n_ahead = 2, cumulative = TRUE, se.fit = TRUE, seed = 1)$se.fit
  expect_near(se[2], sqrt(slopes %*% vcov(fit) %*% slopes))
})

test_that("each time may have its own threshold, and doubts and misuse are said", {
  fit <- inar1(discoveries ~ 1)
  lambda <- coef(fit)[[2]] * c(1, 1 + coef(fit)[[1]])
  above <- function(...) predict(fit, type = "exceedance", ...)
  expect_near(above(n_ahead = 2, threshold = c(1, 20)) / ppois(c(1, 20), lambda, FALSE), 1)
  expect_near(above(threshold = 0)[-1], 1 - predict(fit, type = "prob", at = 0)[-1])
  expect_warning(
    above(n_ahead = 2, threshold = 40, cumulative = TRUE, seed = 1), "raise `n_paths`",
    class = "tallyfit_warning_approximation"
  )
  refused <- function(code, text) expect_error(code, text, class = "tallyfit_error_input")
  refused(above(n_ahead = 2), "threshold")
  refused(above(n_ahead = 2, threshold = 1:3), "each of the 2")
  refused(above(n_ahead = 2, threshold = 1, se.fit = TRUE), "no standard errors")
  refused(predict(fit, n_ahead = 2, threshold = 1), "exceedance")
  refused(predict(fit, cumulative = TRUE), "forecasts only")
})

test_that("thresholds with names go by them", {
  fit <- inar1(discoveries ~ 1)
  above <- function(limits) predict(fit, n_ahead = 2, type = "exceedance", threshold = limits)
  expect_equal(above(c(`1961` = 6, `1960` = 1)), above(c(1, 6)))
  expect_equal(above(quantile(discoveries, 0.5)), above(3))
  expect_bad_input(above(c(low = 1, high = 6)), "\"1960\", \"1961\".*unname")
  expect_bad_input(above(c(`1961` = 6)), "Name each")
  limits <- setNames(rep(1:4, 25), names(predict(fit)))
  within <- function(limits) predict(fit, type = "exceedance", threshold = limits)
  expect_equal(within(rev(limits)), within(unname(limits)))
})

test_that("a total over a long horizon has the same law as over a short one", {
  skip_on_cran()
  for (fit in list(garma_nb(discoveries ~ 1), ingarch(discoveries ~ 1))) {
    total <- function(steps, seed) {
      predict(fit, n_ahead = steps, interval = "prediction", cumulative = TRUE, seed = seed)
    }
    short <- total(20, 1)
    long <- total(210, 2)[1:20, ]
    expect_equal(long[1, ], short[1, ])
    expect_near(long$fit / short$fit, 1, 0.03)
    expect_near(long[-1], short[-1], 4)
  }
})
