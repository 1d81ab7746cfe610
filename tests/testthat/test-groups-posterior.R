# What follows a fit by quadrature rests on each group's exact posterior.

tails <- c(0.025, 0.975)

# The fit as if its estimates had no error.
as_certain <- function(fit) replace(fit, "covariance", list(0 * fit$covariance))

# The data of the vignette, where Laplace's approximation is far off.
two_mode_data <- function() {
  withr::local_seed(2)
  d <- data.frame(g = rep(1:200, each = 3), x = c(0, 1, 0))
  d$y <- rpois(600, exp(1 + 0.5 * d$x + rnorm(200, 0, 1.5)[d$g])) * rbinom(600, 1, 0.4)
  d
}

# Limits and standard deviations are compared in units of the latter.
expect_posterior <- function(fit, d, group, points = 2e4, within = 0.02) {
  posterior <- plain_posterior(fit, d[d$g == group, ], points)
  expect_spread <- function(ours, values) {
    sd <- weighted_sd(values, posterior$weights)
    expect_near(ours, c(sd, weighted_quantiles(values, posterior$weights, tails)), within * sd)
  }
  effects <- tidy(fit, conf.int = TRUE, effects = "ran_vals")
  effects <- effects[effects$level == group, c("std.error", "conf.low", "conf.high")]
  for (j in seq_len(nrow(effects))) expect_spread(effects[j, ], posterior$b[, j])
  new <- data.frame(g = group, x = 0.8)
  eta <- posterior$eta(0.8)
  mean <- predict(as_certain(fit), new, se.fit = TRUE, interval = "confidence")
  expect_spread(c(mean$se.fit / mean$fit$fit, log(mean$fit[-1])), log(posterior$model$mean(eta)))
  if (has_zero_part(fit)) {
    zero <- predict(as_certain(fit), new, "prob_zero", interval = "confidence")
    chances <- posterior$model$mass(0, eta)
    expect_near(zero[-1], weighted_quantiles(chances, posterior$weights, tails, 1e-4), 0.003)
  }
  limits <- predict(fit, new, interval = "prediction", level = 0.9)
  counts <- seq(as.numeric(excludes_zeros(fit)), limits$upr)
  cdf <- cumsum(plain_predictive(posterior, 0.8, counts))
  expect_near(limits[-1], counts[1] + c(sum(cdf < 0.05), sum(cdf < 0.95)))
  expect_gte(max(cdf), 0.95)
}

test_that("a group with only zeros may have a high mean, under zero inflation", {
  d <- two_mode_data()
  fit <- zip(y ~ x + (1 | g) | 1, d)
  new <- data.frame(g = which(rowsum(d$y, d$g) == 0)[1], x = 0)
  posterior <- plain_posterior(fit, d[d$g == new$g, ])
  logs <- log(posterior$model$mean(posterior$eta(0)))
  exact <- weighted_quantiles(logs, posterior$weights, tails)
  expect_near(log(predict(as_certain(fit), new, interval = "confidence")[-1]), exact, 1e-3)
  limits <- predict(fit, new, interval = "confidence")
  expect_near(limits$fit, predict(fit, new))
  # The error in the estimates widens it a little.
  expect_near(log(limits[-1]) - exact, c(-0.05, 0.05), 0.04)
  cdf <- cumsum(plain_predictive(posterior, 0, 0:30))
  expect_equal(c(predict(fit, new, interval = "prediction")$upr, sum(cdf < 0.975)), c(19, 19))
})

test_that("a flat top does not magnify the error in the estimates", {
  d <- transform(two_mode_data(), x = x + rep(seq(-1, 1, length.out = 200), each = 3))
  d$y <- withr::with_seed(1, rpois(600, exp(1.5 + d$x + rnorm(200)[d$g])) * rbinom(600, 1, 0.45))
  fit <- zip(y ~ x + (1 | g) | 1, d)
  ours <- predict(fit, d[!duplicated(d$g), ], interval = "confidence")
  certain <- predict(as_certain(fit), d[!duplicated(d$g), ], interval = "confidence")
  group <- which.max(ours$upr / certain$upr)
  # The mixture of the posteriors at points that have the covariance of the estimates.
  moves <- 2 * covariance_root(fit)
  posteriors <- apply(cbind(moves, -moves), 2, function(move) {
    plain_posterior(with_parameters(fit, all_parameters(fit) + move), d[d$g == group, ], 2000)
  })
  logs <- sapply(posteriors, function(own) log(own$model$mean(own$eta(d$x[d$g == group][1]))))
  mixed <- weighted_quantiles(logs, sapply(posteriors, `[[`, "weights") / 8, tails)
  expect_near(log(ours[group, -1]), mixed, 0.1)
})

test_that("both modes of a group are found, though little lies between them", {
  withr::local_seed(1)
  d <- data.frame(g = rep(1:60, each = 30), x = runif(1800, -1, 1))
  d$y <- rpois(1800, exp(4 + rnorm(60)[d$g])) * rbinom(1800, 1, 0.5) * (d$g > 1)
  fit <- zip(y ~ x + (1 | g) | 1, d)
  # Twelve zeros may well be structural, or come from a low mean.
  kept <- d$g > 1 | seq_len(1800) <= 12
  fit <- with_weights(fit, kept)
  posterior <- plain_posterior(fit, d[kept & d$g == 1, ])
  low <- sum(posterior$weights[posterior$b < -2.5])
  expect_true(low > 0.05 && low < 0.95)
  ours <- tidy(fit, conf.int = TRUE, effects = "ran_vals")[1, c("conf.low", "conf.high")]
  expect_near(ours, weighted_quantiles(posterior$b, posterior$weights, tails), 0.005)
  draws <- replicate(150, draw_effects(fit)[[1]][1])
  expect_gt(binom.test(sum(draws < -2.5), 150, low)$p.value, 0.001)
})

test_that("intervals with one effect a group equal brute force, for every distribution", {
  skip_on_cran()
  d <- sparse_groups(60)
  plain <- transform(d, y = plain)
  for (dist in c("poisson", "negbin", "negbin1", "geometric", "compois")) {
    fit <- count_glm(y ~ x + (1 | g), plain, dist)
    expect_posterior(fit, plain, which.min(rowsum(plain$y, d$g)), 4000, 0.005)
  }
  positive <- plain[plain$y > 0, ]
  fit <- count_glm(y ~ x + (1 | g), positive, truncated = TRUE)
  expect_posterior(fit, positive, 3, 4000, 0.005)
  expect_posterior(zip(y ~ x | (1 | g), d), d, 3, 4000, 0.005)
})

test_that("intervals with several effects a group, in both parts, equal brute force", {
  skip_on_cran()
  d <- sparse_groups()
  empty <- which(rowsum(d$y, d$g) == 0)[1]
  expect_posterior(count_glm(y ~ x + (x | g), d), d, empty)
  expect_posterior(zinb(y ~ x + (1 | g) | (1 | g), d), d, empty)
  expect_posterior(hurdle(y ~ x + (x || g) | (1 | g), d), d, 3, 1e5)
  expect_posterior(zip(y ~ x + (x | g) | (1 | g), d), d, empty, 5e4)
})

test_that("a new count is mixed finely where it says far more than its group did", {
  d <- transform(sparse_groups(60), y = plain, exposure = 1)
  fit <- count_glm(y ~ x + offset(log(exposure)) + (1 | g), d)
  posterior <- plain_posterior(fit, d[d$g == 3, ])
  means <- 1e6 * posterior$model$mean(posterior$eta(0))
  limits <- predict(fit, list(x = 0, g = 3, exposure = 1e6), interval = "prediction")
  below <- vapply(limits[-1], function(y) sum(posterior$weights * ppois(y, means)), 0)
  expect_near(below, tails, 1e-4)
  new <- data.frame(x = 0, g = 1:60, exposure = 1e6)
  expect_lt(max(predict(fit, new, interval = "prediction", level = 1 - 1e-9)$upr), 1e9)
})

test_that("large groups have the intervals of the normal law, error in the estimates and all", {
  d <- transform(grouped_data(8, 150), y = 20 * plain)
  exact <- count_glm(y ~ x + (x | g), d)
  laplace <- update(exact, integration = "laplace")
  new <- data.frame(x = 2, g = 1:8)
  theirs <- predict(laplace, new, "link", TRUE, "confidence")
  expect_near(predict(exact, new, "link", TRUE, "confidence"), theirs, 0.02 * theirs$se.fit)
  # Laplace's own are symmetric.
  expect_near(theirs$fit$upr - theirs$fit$fit, qnorm(0.975) * theirs$se.fit)
  effects <- tidy(laplace, conf.int = TRUE, effects = "ran_vals")
  expect_near(effects$conf.high - effects$estimate, qnorm(0.975) * effects$std.error)
})

test_that("each part of a hurdle model follows its own method", {
  d <- transform(grouped_data(30, 12), y = y * (g != 1))
  fit <- hurdle(y ~ x + (1 | g) + (1 | h) | (1 | g), d)
  expect_equal(integration_methods(fit), c(count = "laplace", zero = "quadrature"))
  b <- seq(-10, 10, 0.002)
  zeros <- plogis(-coef(fit, "zero") - b)
  weights <- dnorm(b, 0, sqrt(VarCorr(fit)$zero_g[1])) * zeros^sum(d$g == 1)
  limits <- predict(as_certain(fit), d[d$g == 1, ][1, ], "prob_zero", interval = "confidence")
  expect_near(
    qlogis(unlist(limits[-1])), weighted_quantiles(qlogis(zeros), weights / sum(weights), tails),
    0.005
  )
  count <- predict(fit, d[1, ], "link", TRUE, "confidence")
  expect_near(count$fit$upr - count$fit$fit, qnorm(0.975) * count$se.fit)
})

test_that("residuals, the PIT and the rootogram of a true model with sparse groups are level", {
  skip_on_cran()
  withr::local_seed(1)
  d <- data.frame(g = rep(1:2000, each = 3))
  checks <- replicate(12, {
    d$y <- rpois(6000, exp(rnorm(2000)[d$g]))
    fit <- count_glm(y ~ (1 | g), d)
    residuals <- residuals(fit, "quantile")
    drawn <- on_null_device(plot(fit, c("pit", "rootogram")))
    c(
      mean = mean(residuals), sd = sd(residuals), p = ks.test(residuals, "pnorm")$p.value,
      tilt = drawn$pit$density[10] - drawn$pit$density[1],
      zeros = drawn$rootogram$expected[1] / drawn$rootogram$observed[1]
    )
  })
  expect_near(rowMeans(checks)[-3], c(0, 1, 0, 1), c(0.012, 0.012, 0.05, 0.015))
  expect_lte(sum(checks["p", ] < 0.05), 2)
})

test_that("the residuals of a true model are standard normal in rows of no weight", {
  withr::local_seed(1)
  d <- data.frame(g = rep(1:1000, each = 3), w = c(1, 1, 0))
  d$y <- rpois(3000, exp(2 + rnorm(1000)[d$g]))
  for (integration in c("quadrature", "laplace")) {
    fit <- count_glm(y ~ (1 | g), d, weights = w, integration = integration)
    expect_near(c(tapply(residuals(fit, "quantile"), d$w, sd)), 1, 0.07)
    drawn <- on_null_device(plot(fit, c("qq", "rootogram")))
    expect_near(sum(drawn$rootogram$expected) / 2000, 1, 0.01)
  }
})

test_that("a row of no weight with a wild covariate changes no other residual", {
  d <- grouped_data()
  d$w <- replace(rep(1, nrow(d)), 1:2, 0)
  each <- lapply(c(0, 9999), function(wild) {
    d$x[1] <- wild
    residuals(count_glm(plain ~ x + (x | g), d, weights = w), "quantile", seed = 1)
  })
  expect_near(each[[2]][-1], each[[1]][-1], 1e-3)
})

test_that("a hidden row is scored by its group's posterior, however far out its count is", {
  skip_on_cran()
  d <- sparse_groups()
  hidden <- c(1, 5, 9, 13)
  d$y[c(hidden, 14:16)] <- c(0, 3, 1, 150, 4, 5, 6)
  plain <- transform(d, y = pmax(y, plain))
  fits <- list(
    count_glm(y ~ x + (1 | g), plain), zip(y ~ x + (1 | g) | (1 | g), d),
    hurdle(y ~ x + (1 | g) | (1 | g), d)
  )
  for (fit in fits) {
    data <- if (has_zero_part(fit)) d else plain
    rest <- estimate(with_weights(fit, !seq_len(nrow(d)) %in% hidden))
    expected <- vapply(hidden, function(i) {
      posterior <- plain_posterior(rest, data[i + 1:3, ])
      means <- posterior$model$mean(posterior$eta(d$x[i]))
      c(sum(posterior$weights * means), log(plain_predictive(posterior, d$x[i], data$y[i])))
    }, numeric(2))
    distribution <- hidden_group_predictive(rest, hidden)
    expect_near(distribution$mean / expected[1, ], 1, 1e-3)
    expect_near(distribution$log_density(data$y[hidden]), expected[2, ], 0.01)
  }
})

test_that("a fold's only far count is scored with its own dispersion", {
  withr::local_seed(1)
  d <- data.frame(g = rep(1:20, each = 8), z = rnorm(160))
  d$y <- rnbinom(160, mu = exp(2 + rnorm(20)[d$g]), size = exp(2 + d$z))
  d$y[1] <- 40 * max(d$y[2:8])
  fit <- count_glm(y ~ (1 | g), d, "negbin", dispersion = ~z)
  rest <- estimate(with_weights(fit, seq_len(160) > 2))
  means <- exp(coef(rest)[[1]] + seq(-8, 8, by = 0.002))
  sizes <- 1 / predict(rest, d, "dispersion")
  prior <- dnorm(log(means), coef(rest)[[1]], sqrt(c(VarCorr(rest)$g)))
  integral <- function(rows) {
    masses <- lapply(rows, function(i) dnbinom(d$y[i], mu = means, size = sizes[[i]]))
    sum(Reduce(`*`, masses, prior))
  }
  expected <- log(c(integral(c(1, 3:8)), integral(2:8)) / integral(3:8))
  expect_near(hidden_group_predictive(rest, 1:2)$log_density(d$y[1:2]), expected, 1e-3)
  expect_near(hidden_group_predictive(rest, 1)$log_density(d$y[1]), expected[1], 1e-3)
})

test_that("effects that do not vary, or vary as one, have intervals too", {
  withr::local_seed(1)
  d <- data.frame(g = rep(1:40, each = 4), x = c(-1, 1), y = c(1, 2, 3, 2))
  fit <- expect_noted(count_glm(y ~ x + (1 | g), d), "boundary")
  for (interval in c("confidence", "prediction")) {
    expect_near(
      predict(fit, interval = interval), predict(count_glm(y ~ x, d), interval = interval), 1e-5
    )
  }
  expect_near(tidy(fit, conf.int = TRUE, effects = "ran_vals")[c("conf.low", "conf.high")], 0)
  d$y <- round(exp(1 + rnorm(40, 0, 0.6)[d$g] * (1 + 0.5 * d$x)))
  fit <- expect_noted(count_glm(y ~ x + (x | g), d), "boundary")
  limits <- tidy(fit, conf.int = TRUE, effects = "ran_vals")$conf.high
  sd <- attr(VarCorr(fit)$g, "stddev")
  expect_near(limits[41:80] / sd[2], limits[1:40] / sd[1])
})

test_that("a row with a population of 0 is predicted as 0", {
  d <- transform(grouped_data(), exposure = replace(exposure, 1, 0), y = replace(y, 1, 0))
  fits <- list(
    count_glm(y ~ x + offset(log(exposure)) + (1 | g), d),
    count_glm(y ~ x + offset(log(exposure)) + (1 | g) + (1 | h), d),
    zip(y ~ x + offset(log(exposure)) + (1 | g) | (1 | g), d),
    hurdle(y ~ x + offset(log(exposure)) + (1 | g) | (1 | g), d)
  )
  new <- transform(d[c(1, 1), ], g = c(1, 99))
  for (fit in fits) {
    for (marginal in c(FALSE, TRUE)) {
      ask <- function(...) predict(fit, new, ..., allow.new.levels = TRUE, marginal = marginal)
      expect_identical(unname(ask()), c(0, 0))
      expect_near(ask(se.fit = TRUE, interval = "confidence"), 0, 1e-100)
      expect_near(ask(interval = "prediction"), 0, 1e-100)
      expect_near(ask("prob_zero", interval = "confidence"), 1)
      expect_near(ask("prob", at = 0), 1)
      expect_true(all(ask("link", interval = "confidence") == -Inf))
    }
    without <- update(fit, data = d[-1, ])
    expect_near(
      predict(fit, interval = "confidence")[-1, ], predict(without, interval = "confidence"), 1e-4
    )
    expect_near(simulate(fit, 3, 1)[1, ], 0)
    expect_true(all(is.finite(residuals(fit, "quantile", seed = 1)[-1])))
  }
})

test_that("cross-validation scores a row by the posterior of what is left of its group", {
  skip_on_cran()
  d <- transform(sparse_groups(30, 3), x = c(0, 1, 0))
  fold <- rep(c(1, 2, 3, 1, 3, 2), 15)
  forecasts <- cross_validate(zip(y ~ x + (1 | g) | 1, d), folds = fold)$forecasts
  rest <- zip(y ~ x + (1 | g) | 1, d[fold != 1, ])
  for (i in which(fold == 1)[1:15]) {
    posterior <- plain_posterior(rest, d[i + 1:2, ], 4000)
    expect_near(
      forecasts$log_score[forecasts$row == i], -log(plain_predictive(posterior, 0, d$y[i])), 1e-3
    )
  }
})
