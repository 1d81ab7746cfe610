# The references here sum over the missing counts themselves, and share no shortcut with the code.

# The AR(1) likelihood, by carrying the distribution of the count across each gap.
transition_loglik <- function(y, m, phi, alpha, top = 150) {
  u <- function(y, t) log(pmax(y, 0.1)) - m[t]
  mass <- function(y, mu) if (alpha > 0) dnbinom(y, 1 / alpha, mu = mu) else dpois(y, mu)
  values <- y[1]
  state <- 1
  total <- 0
  for (t in seq_along(y)[-1]) {
    mu <- exp(m[t] + phi * u(values, t - 1))
    values <- if (is.na(y[t])) 0:top else y[t]
    state <- c(state %*% outer(mu, values, function(mu, y) mass(y, mu)))
    if (is.na(y[t])) next
    total <- total + log(state)
    state <- 1
  }
  total
}

# Any order's likelihood, by the sum over every combination of the missing counts.
enumerated_loglik <- function(y, m, phi, theta, alpha, ar, ma, top = 45) {
  filled <- as.matrix(expand.grid(rep(list(0:top), sum(is.na(y)))))
  counts <- matrix(y, nrow(filled), length(y), byrow = TRUE)
  counts[, is.na(y)] <- filled
  u <- sweep(log(pmax(counts, 0.1)), 2, m)
  e <- 0 * u
  logs <- 0
  for (t in seq_along(y)[-seq_len(max(ar, ma))]) {
    s <- c(u[, t - ar, drop = FALSE] %*% phi + e[, t - ma, drop = FALSE] %*% theta)
    e[, t] <- u[, t] - s
    logs <- logs + dnbinom(counts[, t], 1 / alpha, mu = exp(m[t] + s), log = TRUE)
  }
  log(sum(exp(logs)))
}

test_that("the fit with gaps reproduces the reference values", {
  y <- replace(c(discoveries), c(seq(5, 95, 5), 41, 42), NA)
  fit <- garma_nb(y ~ 1, order = c(1, 0))
  expect_near(
    c(nobs(fit), logLik(fit), coef(fit), dispersion(fit)),
    c(78, -164.46479, 1.20644, 0.17408, 0.17422), 1e-5
  )
  expect_plain_maximum(fit, function(p) transition_loglik(y, rep(p[1], 100), p[2], exp(p[3])))
  expect_match(printed(summary(fit)), "Gaps are summed out over \\d+ states")
})

test_that("AR(1) has the transition matrix's likelihood, maximum and information", {
  skip_if_not_installed("numDeriv")
  withr::local_seed(1)
  cases <- list(
    list(level = 0.7, phi = 0.6, alpha = 0.2, top = 90),
    list(level = 0, phi = -0.5, alpha = 1, top = 200),
    list(level = 3.5, phi = 0.85, alpha = 1e-9, top = 120),
    list(level = 4.8, phi = 0.5, alpha = 0.02, top = 450)
  )
  for (case in cases) {
    d <- data.frame(x = sin(1:80 / 3))
    m <- case$level + 0.3 * d$x
    d$y <- plain_garma(round(exp(m)), m, case$phi, numeric(), case$alpha, draw = TRUE)$y
    d$y[c(7, 20, 22, 30:33, 50:51, 64, 70)] <- NA
    fit <- allowing(
      garma_nb(y ~ x, d, c(1, 0), dist = if (case$alpha > 1e-6) "negbin" else "poisson"), "boundary"
    )
    loglik <- function(p) {
      transition_loglik(d$y, p[1] + p[2] * d$x, p[3], exp(c(p, -Inf)[4]), case$top)
    }
    estimate <- all_parameters(fit)
    expect_near(logLik(fit), loglik(estimate), 1e-6)
    errors <- sqrt(diag(fit$covariance))
    scaled <- numDeriv::genD(
      function(u) loglik(estimate + u * errors), 0 * estimate, method.args = list(eps = 0.01, r = 2)
    )$D
    expect_near(scaled[seq_along(estimate)], 0, 1e-3)
    hessian <- diag(length(estimate))
    hessian[upper.tri(hessian, TRUE)] <- scaled[-seq_along(estimate)]
    expect_near(sqrt(diag(solve(-hessian - t(hessian) + diag(diag(hessian))))), 1, 5e-3)
  }
})

test_that("other orders have the likelihood of the sum over the missing counts", {
  skip_on_cran()
  y <- c(discoveries)[31:70]
  difference <- function(gaps, phi, theta, ar = seq_along(phi), ma = seq_along(theta)) {
    y[gaps] <- NA
    fit <- allowing(garma_nb(
      y ~ 1, ar_lags = ar, ma_lags = ma, dispersion = 0.15, start = c(1.2, phi, theta),
      control = list(maxit = 0)
    ), c("boundary", "convergence", "separation"))
    fit$gap_sum[["nodes"]] <- 16
    sum(predictive(fit)$log_density(y), na.rm = TRUE) -
      enumerated_loglik(y, rep(1.2, 40), phi, theta, 0.15, ar, ma)
  }
  # With one lag, and with gaps that are further apart than the longest, the sum is exact.
  expect_near(difference(c(10, 11, 13), 0.7, -0.4), 0, 1e-6)
  expect_near(difference(c(10, 11, 13), numeric(), 0.5), 0, 1e-6)
  expect_near(difference(c(10, 14, 19), 0.6, 0.2, ar = 4, ma = 4), 0, 1e-6)
  expect_near(difference(c(10, 17, 24), c(0.3, 0.4), numeric(), ar = c(1, 6)), 0, 1e-6)
  # Otherwise the older gaps are taken to be normal, and it is only close.
  expect_near(difference(c(10, 11, 13), c(0.3, 0.4), numeric()), 0, 0.1)
  expect_near(difference(c(10, 11, 15), c(0.3, 0.4), 0.2, ar = c(1, 6)), 0, 0.1)
})

test_that("a long series with 30% missing gives the truth", {
  withr::local_seed(1)
  for (lags in list(1, c(1, 12))) {
    phi <- if (length(lags) == 1) 0.6 else c(0.4, 0.3)
    y <- plain_garma(rep(2, 5e4), rep(0.693, 5e4), phi, numeric(), 0.2, lags, draw = TRUE)$y
    y[runif(5e4) < 0.3] <- NA
    fit <- garma_nb(y ~ 1, order = c(0, 0), ar_lags = lags)
    expect_near(all_parameters(fit), c(0.693, phi, log(0.2)), 3 * sqrt(diag(fit$covariance)))
  }
})

test_that("intervals cover with 40% missing at random, and with weekends missing", {
  skip_on_cran()
  models <- list(
    list(phi = 0.6, theta = numeric(), ar = 1), list(phi = 0.5, theta = 0.25, ar = 1),
    list(phi = c(0.4, 0.3), theta = numeric(), ar = c(1, 7))
  )
  replicate <- function(i, data) {
    model <- data$model
    m <- rep(1.4, 1003)
    y <- plain_garma(rep(4, 1003), m, model$phi, model$theta, 0.2, model$ar, draw = TRUE)$y
    past <- replace(y[1:1001], if (data$weekends) 1:1001 %% 7 %in% 4:5 else runif(1001) < 0.4, NA)
    fit <- garma_nb(past ~ 1, order = c(0, length(model$theta)), ar_lags = model$ar)
    inside <- function(x, limits) mean(limits[, 1] <= x & x <= limits[, 2])
    ahead <- allowing(
      predict(fit, n_ahead = 2, interval = "prediction", n_paths = 500), "approximation"
    )
    c(inside(c(1.4, model$phi, model$theta), confint(fit)), inside(y[1002:1003], ahead[-1]))
  }
  for (model in models) {
    for (weekends in c(FALSE, TRUE)) {
      covered <- run_tasks(200, replicate, list(model = model, weekends = weekends), 1, "")
      expect_gte(min(rowMeans(simplify2array(covered))), 0.92)
    }
  }
})

test_that("predictions and forecasts after a gap are the mixture over the missing count", {
  y <- replace(c(discoveries), c(50, 99), NA)
  fit <- garma_nb(y ~ 1)
  b <- coef(fit)
  size <- 1 / dispersion(fit)
  fit_at <- function(k) plain_garma(c(y[51:98], k, y[100], NA), rep(b[1], 51), b[2], b[3], 1 / size)
  # The start of the recursion is forgotten within 50 steps.
  paths <- lapply(0:60, fit_at)
  weights <- exp(vapply(paths, `[[`, 0, "loglik"))
  means <- vapply(paths, function(path) path$mu[51], 0)
  exact <- (weights / sum(weights)) %*%
    outer(means, 0:30, function(mu, k) dnbinom(k, size, mu = mu))
  expect_near(predict(fit, n_ahead = 1, type = "prob", at = 0:30), exact, 1e-6)
  ahead <- predict(fit, n_ahead = 2, type = "prob", at = 0:30, n_paths = 1e5, seed = 1)
  expect_near(ahead[1, ], exact, 1e-3)
})

test_that("simulated series run through their gaps", {
  y <- replace(garma_data(120)$y, seq(3, 119, 2), NA)
  fit <- garma_nb(y ~ 1, order = c(1, 0))
  whole <- with_response(fit, replace(y, is.na(y), 5))
  expect_equal(
    simulate(fit, seed = 1)$sim_1, replace(simulate(whole, seed = 1)$sim_1, is.na(y), NA)
  )
})

test_that("gaps leave the result the same on any number of threads, and a boundary is found", {
  y <- replace(garma_data(400)$y, withr::with_seed(1, runif(400) < 0.3), NA)
  on_threads <- function(n) {
    withr::with_options(
      list(tallyfit.threads = n), garma_nb(y ~ 1)[c("coefficients", "covariance")]
    )
  }
  expect_identical(on_threads(1), on_threads(2))
  narrow <- withr::with_seed(1, rbinom(150, 12, plogis(sin(1:150 / 5) / 2)))
  narrow[c(10, 40:42, 90)] <- NA
  fit <- expect_noted(garma_nb(narrow ~ 1, order = c(1, 0)), "boundary", "dispersion")
  expect_near(logLik(fit), logLik(garma_nb(narrow ~ 1, order = c(1, 0), dist = "poisson")), 1e-6)
})

test_that("a fit with gaps that was saved in version 1 keeps its estimates, and says to refit", {
  old <- readRDS(test_path("fixtures", "corrected-v1.rds"))$garma_gaps
  expect_identical(coef(old), old$coefficients)
  expect_match(printed(old), "biased by gaps")
  expect_near(logLik(update(old)), -164.46479, 1e-5)
  expect_near(lr_test(old)$estimate[1], -164.46479, 1e-5)
})
