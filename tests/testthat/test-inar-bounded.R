# The one-step matrix between the counts 0 to `size`.
bounded_matrix <- function(alpha, beta, size) {
  outer(0:size, 0:size, Vectorize(function(x, y) {
    sum(dbinom(0:x, x, alpha) * dbinom(y - 0:x, size - x, beta))
  }))
}

# The likelihood by carrying the whole distribution across each gap.
plain_bounded <- function(y, alpha, beta, size) {
  betas <- unique(beta)
  steps <- lapply(betas, bounded_matrix, alpha = alpha, size = size)
  steps <- steps[match(rep_len(beta, length(y)), betas)]
  state <- 0:size == y[1]
  total <- 0
  for (t in seq_along(y)[-1]) {
    state <- state %*% steps[[t]]
    if (is.na(y[t])) next
    total <- total + log(state[y[t] + 1])
    state <- 0:size == y[t]
  }
  total
}

test_that("discoveries out of 12 give the reference values", {
  fit <- inar1(discoveries ~ 1, size = 12)
  expect_named(coef(fit), c("alpha", "beta"))
  expect_near(c(coef(fit), logLik(fit)), c(0.391885, 0.209016, -226.77596), c(1e-6, 1e-6, 1e-5))
  loglik <- function(p) plain_bounded(c(discoveries), p[1], p[2], 12)
  # Those are the maximum of the likelihood in plain R.
  expect_near(logLik(fit), loglik(coef(fit)), 1e-9)
  moves <- cbind(diag(1e-5, 2), diag(-1e-5, 2))
  expect_lt(max(apply(coef(fit) + moves, 2, loglik)), loglik(coef(fit)))
  expect_near(vcov(fit), solve(-optimHess(coef(fit), loglik)), 1e-6)
  expect_snapshot(summary(fit))
})

test_that("gaps and covariates are exact, and the autocorrelation may be negative", {
  d <- data.frame(x = rep(c(0, 1, 1), 50))
  d$y <- replace(bounded_path(150, 0.2, plogis(0.5 + d$x), 6), c(5, 20:23, 90:91), NA)
  fit <- inar1(y ~ x, d, size = 6)
  loglik <- function(p) plain_bounded(d$y, p[1], plogis(p[2] + p[3] * d$x), 6)
  best <- optim(c(0.2, 0.5, 1), loglik, control = list(fnscale = -1, reltol = 1e-13))
  expect_near(c(logLik(fit), coef(fit)), c(best$value, best$par), 1e-4)
  expect_near(logLik(fit), loglik(coef(fit)), 1e-9)
  expect_lt(-diff(coef(inar1(y ~ 1, d, size = 6))), -0.3)
})

test_that("forecasts are powers of the transition matrix", {
  y <- c(bounded_path(80, 0.7, 0.15, 8), NA)
  fit <- inar1(y ~ 1, size = 8)
  step <- bounded_matrix(coef(fit)[[1]], coef(fit)[[2]], 8)
  exact <- rbind((step %*% step)[y[80] + 1, ], (step %*% step %*% step)[y[80] + 1, ])
  expect_near(predict(fit, n_ahead = 2, type = "prob", at = 0:9), cbind(exact, 0), 1e-12)
  expect_near(predict(fit, n_ahead = 2), exact %*% 0:8, 1e-12)
  expect_lte(max(simulate(fit, 50, seed = 1), na.rm = TRUE), 8)
})

test_that("a large size keeps its digits", {
  y <- bounded_path(60, 0.6, 0.3, 1e5)
  fit <- inar1(y ~ 1, size = 1e5)
  p <- coef(fit)
  each <- mapply(function(x, y) {
    sum(dbinom(0:x, x, p[1]) * dbinom(y - 0:x, 1e5 - x, p[2]))
  }, y[-60], y[-1])
  expect_near(logLik(fit), sum(log(each)))
  expect_near(p, c(0.6, 0.3), 3 * standard_errors(fit))
})

test_that("the null model is the binomial, which is on no boundary", {
  test <- lr_test(inar1(discoveries ~ 1, size = 12))
  y <- discoveries[-1]
  expect_near(test$estimate[[2]], sum(dbinom(y, 12, mean(y) / 12, log = TRUE)))
  expect_near(test$p.value, pchisq(test$statistic, 1, lower.tail = FALSE), 1e-12)
})

test_that("each sampler has the posterior of quadrature", {
  y <- bounded_path(25, 0.6, 0.3, 4)
  grid <- expand.grid(alpha = ppoints(40, 0.5), beta = ppoints(40, 0.5))
  logs <- mapply(plain_bounded, grid$alpha, grid$beta, MoreArgs = list(y = y, size = 4)) +
    dbeta(grid$alpha, 2, 2, log = TRUE) + dbeta(grid$beta, 2, 5, log = TRUE)
  exact <- cov.wt(grid, exp(logs - max(logs)), method = "ML")
  for (sampler in c("auto", "gibbs", "arms")) {
    fit <- inar1_bayes(
      y ~ 1, prior = inar_prior(c(2, 2), beta = c(2, 5)), sampler = sampler, seed = 1, size = 4
    )
    expect_posterior(fit, exact$center, sqrt(diag(exact$cov)))
    expect_equal(unname(fit$samplers), rep(if (sampler == "arms") "ARMS" else "ARS", 2))
  }
  expect_match(printed(summary(fit)), "beta ~ Beta\\(2, 5\\)", all = FALSE)
})

test_that("the ends of the range are named, and what does not apply is refused", {
  expect_warning(inar1(rep(c(0, 3), 10) ~ 1, size = 3), "`alpha`.*`beta`.*end of its range")
  refused <- function(code, text) expect_error(code, text, class = "tallyfit_error")
  refused(inar1(discoveries ~ 1, size = 11), "above `size`, 11, in row 26, where it is 12")
  refused(inar1_bayes(discoveries ~ 1, size = 11), "above `size`")
  for (size in list(0, 12.5, c(12, 13), "12", 1e7)) {
    refused(inar1(discoveries ~ 1, size = size), "size")
  }
  refused(inar1(discoveries ~ 1, method = "yw", size = 12), "cml")
  refused(inar1(discoveries ~ 1, innovation = "negbin", size = 12), "innovation")
  refused(anova(inar1(discoveries ~ 1, size = 12), inar1(discoveries ~ 1, size = 13)), "not nested")
  expect_warning(
    inar1_bayes(discoveries ~ 1, prior = inar_prior(beta = 2:3), seed = 1), "prior\\$beta"
  )
})

test_that("intervals and totals keep within the size", {
  fit <- inar1(y ~ 1, list(y = bounded_path(60, 0.9, 0.7, 3)), size = 3)
  ahead <- predict(fit, n_ahead = 2, interval = "confidence", level = 1 - 1e-12, se.fit = TRUE)
  expect_lt(max(ahead$fit$upr), 3)
  expect_near(ahead$se.fit, delta_se(fit, function(fit) predict(fit, n_ahead = 2)))
  expect_silent(above <- predict(fit, NULL, "exceedance", 2, threshold = 6, cumulative = TRUE))
  expect_near(above, 0, 1e-15)
})
