test_that("a GARMA forecast is exact at one step, and the mixture at two", {
  fit <- garma_nb(discoveries ~ 1)
  b <- coef(fit)
  next_mean <- function(more) {
    y <- c(discoveries, more, NA)
    tail(plain_garma(y, rep(b[1], length(y)), b[2], b[3], dispersion(fit))$mu, 1)
  }
  first <- dnbinom(0:60, 1 / dispersion(fit), mu = next_mean(NULL))
  means <- vapply(0:60, next_mean, 0)
  second <- first %*% outer(means, 0:60, function(mu, y) dnbinom(y, 1 / dispersion(fit), mu = mu))
  p <- predict(fit, n_ahead = 2, type = "prob", at = 0:60, n_paths = 2e5, seed = 1)
  expect_near(p[1, ], first, 1e-12)
  expect_near(p[2, ], second, 1e-3)
  expect_near(predict(fit, n_ahead = 2, n_paths = 2e5, seed = 1)[2], sum(first * means), 0.005)
  expect_equal(
    unname(predict(fit, n_ahead = 2, type = "median", seed = 1)[2]), sum(cumsum(second) < 0.5)
  )
  expect_near(rowSums(predict(fit, n_ahead = 4, type = "prob")), 1, 1e-9)
})

test_that("standard errors are the delta method's", {
  skip_if_not_installed("numDeriv")
  y <- discoveries[1:40]
  for (fit in list(garma_nb(y ~ 1, order = c(1, 0)), inar1(y ~ 1, innovation = "negbin"))) {
    slope <- numDeriv::grad(
      function(p) predict(with_parameters(fit, p), n_ahead = 1), all_parameters(fit)
    )
    expect_near(
      predict(fit, n_ahead = 1, se.fit = TRUE)$se.fit, sqrt(slope %*% fit$covariance %*% slope)
    )
  }
})

test_that("parameter uncertainty adds the variance of the estimated mean", {
  y <- withr::with_seed(1, inar_path(25, 0.6, 8))
  fits <- list(
    garma_nb(y ~ 1, order = c(1, 0), dist = "poisson"), inar1(y ~ 1),
    ingarch(y ~ 1, order = c(1, 0), dist = "poisson")
  )
  for (fit in fits) {
    spread <- function(...) {
      p <- predict(fit, n_ahead = 1, type = "prob", at = 0:150, seed = 1, ...)
      sum(p * (0:150)^2) - sum(p * 0:150)^2
    }
    # The reference draws for itself, and keeps what is in range.
    draws <- withr::with_seed(2, MASS::mvrnorm(400, coef(fit), vcov(fit), empirical = TRUE))
    inside <- apply(draws, 1, function(p) all(p > fit$parameters$lower & p < fit$parameters$upper))
    moments <- apply(draws[inside, ], 1, function(p) {
      ahead <- forecast_distribution(with_parameters(fit, p), future_grid(fit, NULL, 1))
      c(ahead$mean, ahead$variance)
    })
    added <- var(moments[1, ]) + mean(moments[2, ]) - spread()
    expect_near((spread(parameter_uncertainty = TRUE) - spread()) / added, 1, 0.3)
  }
})

test_that("a weak zero part is drawn near its estimate, as the likelihood has it", {
  y <- withr::with_seed(30, plain_ingarch(numeric(150), 2, 0.3, 0.4, 0.3, draw = TRUE)$y)
  fit <- ingarch(y ~ 1 | 1)
  expect_gt(standard_errors(fit)[["zero_(Intercept)"]], 5)
  zero <- function(...) predict(fit, n_ahead = 1, type = "prob", at = 0, seed = 1, ...)
  expect_near(zero(parameter_uncertainty = TRUE), zero(), 0.05)
  # Twice the fall of the log-likelihood is about chi-squared, on the 5 parameters.
  falls <- vapply(with_seed(1, feedback_draws(fit, 100)), function(drawn) {
    p <- coef(drawn)
    fit$loglik - plain_ingarch(y, exp(p[1]), p[2], p[3], drawn$dispersion, plogis(p[4]))$loglik
  }, 0)
  expect_near(median(2 * falls), qchisq(0.5, 5), 1.5)
})

test_that("a day that is nearly always closed does not inflate uncertain forecasts", {
  shop <- shop_data(days = 140)
  shop$dow <- relevel(shop$dow, "7")
  week <- shop[1:7, "dow", drop = FALSE]
  for (sale in 0:1) {
    shop$y[c(70, 140)] <- c(sale, 0)
    fits <- allowing(
      list(
        ingarch(y ~ dow, shop), ingarch(y ~ dow | I(dow == 7), shop, c(1, 0)),
        garma_nb(y ~ dow, shop, c(1, 0)), inar1(y ~ dow, shop)
      ),
      c("separation", "boundary")
    )
    for (fit in fits) {
      means <- function(...) predict(fit, week, n_paths = 1000, seed = 1, ...)
      drawn <- allowing(means(parameter_uncertainty = TRUE), "approximation")
      expect_near(drawn, means(), 0.2 + 0.1 * means())
    }
  }
})

test_that("INAR forecasts are powers of the transition matrix, and match simulation", {
  withr::local_seed(1)
  d <- data.frame(x = sin(1:123))
  d$y <- inar_path(123, 0.6, exp(0.5 + d$x / 2), size = 2)
  for (innovation in c("poisson", "negbin")) {
    fit <- inar1(y ~ x, d[1:120, ], innovation = innovation)
    b <- coef(fit)
    p <- predict(fit, d[121:123, ], type = "prob", at = 0:90)
    state <- as.numeric(0:90 == d$y[120])
    draws <- rep(d$y[120], 1e5)
    for (h in 1:3) {
      lambda <- exp(b[2] + b[3] * d$x[120 + h])
      state <- state %*% inar_matrix(b[1], lambda, 1 / dispersion(fit), 90)
      draws <- rbinom(1e5, draws, b[1]) + rnbinom(1e5, min(1 / dispersion(fit), 1e9), mu = lambda)
      expect_near(p[h, ], state, 1e-12)
      expect_near(p[h, ], tabulate(draws + 1, 91) / 1e5, 0.005)
    }
    expect_near(rowSums(p), 1, 1e-10)
    expect_near(predict(fit, d[121:123, ]), p %*% 0:90, 1e-9)
    within <- predict(fit, type = "prob", at = 0:90)[-1, ]
    expect_near(sum(log(within[cbind(1:119, d$y[2:120] + 1)])), logLik(fit), 1e-8)
    variance <- within %*% (0:90)^2 - fitted(fit)[-1]^2
    expect_near(residuals(fit, "pearson")[-1], residuals(fit)[-1] / sqrt(variance), 1e-8)
  }
})

test_that("a Bayesian forecast averages the exact distribution over the draws", {
  y <- c(discoveries, NA)
  fit <- expect_noted(inar1_bayes(y ~ 1, chains = 1, draws = 50, seed = 1), "convergence")
  each <- apply(as.matrix(fit), 1, function(draw) {
    step <- inar_matrix(draw[1], draw[2], Inf, 50)
    (step %*% step)[y[100] + 1, ]
  })
  chances <- expect_noted(predict(fit, n_ahead = 1, type = "prob", at = 0:50), "convergence")
  expect_near(chances, rowMeans(each), 1e-12)
})

test_that("forecast objects keep the time axis, and work with the forecast package", {
  for (package in c("forecast", "ggplot2")) skip_if_not_installed(package)
  killed <- window(Seatbelts[, "VanKilled"], end = c(1983, 12))
  held <- window(Seatbelts[, "VanKilled"], start = 1984)
  table <- data.frame(
    killed = c(killed), month = seq(as.Date("1969-01-01"), by = "month", length.out = 180)
  )
  fits <- list(
    garma_nb(killed ~ 1, order = c(1, 0)), inar1(killed ~ 1, table, time = ~month),
    inar1_bayes(killed ~ 1, seed = 1)
  )
  for (fit in fits) {
    ahead <- suppressMessages(forecast::forecast(fit, h = 12, seed = 1))
    expect_equal(tsp(ahead$mean), tsp(held))
    expect_near(
      ahead$upper[, "95%"], predict(fit, n_ahead = 12, interval = "prediction", seed = 1)$upr
    )
    expect_near(
      forecast::accuracy(ahead, held)["Test set", "RMSE"], sqrt(mean((held - ahead$mean)^2))
    )
    expect_s3_class(ggplot2::ggplot_build(forecast::autoplot(ahead)), "ggplot_built")
    expect_equal(on_null_device(plot(ahead))$mean, c(ahead$mean))
    expect_match(printed(ahead), "lwr_80")
  }
})

test_that("conditional draws are one step ahead, and unconditional ones whole paths", {
  d <- garma_data(60)
  for (fit in list(garma_nb(y ~ 1, d, c(1, 0)), inar1(y ~ 1, d))) {
    one_step <- rowMeans(simulate(fit, 2000, seed = 1, conditional = TRUE))
    expect_near(one_step[-1] / fitted(fit)[-1], 1, 0.08)
    paths <- t(simulate(fit, 2000, seed = 1))
    expect_true(all(paths[, 1] == d$y[1]))
    expect_gt(cor(paths[, 30], paths[, 31]), 0.2)
  }
})

test_that("a missing last count is one more step to forecast", {
  y <- c(discoveries)
  longer <- c(y, NA)
  expect_near(
    predict(garma_nb(longer ~ 1), n_ahead = 1, se.fit = TRUE, seed = 1),
    take_rows(predict(garma_nb(y ~ 1), n_ahead = 2, se.fit = TRUE, seed = 1), 2)
  )
})

test_that("parameter uncertainty stays modest near a boundary", {
  widening <- function(fit) {
    limits <- function(...) predict(fit, n_ahead = 1, interval = "prediction", seed = 1, ...)
    (limits(parameter_uncertainty = TRUE) - limits()) / sd(response(fit))
  }
  y <- withr::with_seed(2, rpois(80, 5))
  expect_near(widening(garma_nb(y ~ 1, order = c(1, 0))), 0, 0.5)
  withr::local_seed(1)
  for (i in 1:20) {
    y <- inar_path(40, 0.2, if (i > 10) 2000 else 3)
    fit <- allowing(inar1(y ~ 1, innovation = if (i > 10) "poisson" else "negbin"), "boundary")
    expect_near(widening(fit), 0, 0.7)
  }
})
