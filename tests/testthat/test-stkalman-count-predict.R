d <- latent_table(3, 8, 3, c(1.5, 0.4), alpha = 0.1, missing = 0.15)
values <- c(
  `(Intercept)` = 1.4, x = 0.3, sd_time = 0.4, ar_time = 0.6, sd_site = 0.3, sd_field = 0.6,
  ar_field = 0.7, theta = 0.5
)
# Two sites are new, and the last two times are ahead.
hidden <- d$site > 7 | d$t > 6
fit <- fit_at(coords_fit, d[!hidden, ], c(values, dispersion = 0.1))
plain <- plain_laplace(transform(d, y = replace(y, hidden, NA)), values, 0.1)
within <- d$t <= 6

test_that("smoothing, gaps and new places are those of the dense normal law", {
  link <- predict(fit, d[within, ], "link", se.fit = TRUE)
  variance <- diag(plain$covariance)[within]
  expect_near(link, c(plain$mean[within], sqrt(variance)), 1e-7)
  rate <- predict(fit, d[within, ], "rate", interval = "confidence", level = 0.8)
  centre <- plain$mean[within] - log(d$exposure[within])
  expect_near(rate, exp(centre + c(variance / 2, sqrt(variance) %o% qnorm(c(0.1, 0.9)))))
  expect_near(predict(fit, d[within, ]), rate$fit * d$exposure[within])
  expect_near(predict(fit, d[within, ], "exceedance", threshold = rate$upr, of = "rate"), 0.1)
})

test_that("the states add up to the log mean, and the risk leaves out the trend", {
  table <- split(states(fit), ~state)
  own <- table$site$smoothed + table$field$smoothed
  rows <- d[!hidden, ]
  expect_near(
    log(rows$exposure) + 1.4 + 0.3 * rows$x + table$time$smoothed[rows$t] + own, plain$mean[!hidden]
  )
  risk <- predict(fit, rows[c("site", "t")], "risk", interval = "confidence")
  expect_near(sqrt(risk$lwr * risk$upr), exp(own))
  expect_true(all(table$field$smoothed_se[rows$t < 5] < table$field$filtered_se[rows$t < 5]))
})

test_that("the filter and the smoothed means agree with importance sampling", {
  withr::local_seed(1)
  small <- latent_table(2, 4, 5, c(-0.3, 0.4), missing = 0.1)
  past <- small$t < 4
  own <- fit_at(coords_fit, small[past, ], values, dist = "poisson")
  root <- chol(plain_covariance(small, values))
  eta <- log(small$exposure) + 1.4 + 0.3 * small$x + crossprod(root, matrix(rnorm(16 * 4e5), 16))
  weight <- exp(colSums(dpois(small$y[past], exp(eta[past, ]), log = TRUE), na.rm = TRUE))
  average <- function(x) c(x %*% weight) / sum(weight)
  expect_near(own$filter_loglik, log(mean(weight)), 0.05)
  expect_near(predict(own, small) / average(exp(eta)), 1, 0.04)
  expect_near(predict(own, small, "link"), average(eta), 0.03)
  expect_near(
    predict(own, small[!past, ], "prob", at = 1), average(dpois(1, exp(eta[!past, ]))), 0.01
  )
})

test_that("the filter's first count has its exact chance, however wide its law", {
  for (case in list(c(0, 3, 0), c(1, 5, 0.5), c(4000, 2, 0), c(4000, 2, 3), c(0, 0.01, 0))) {
    problem <- list(
      y = matrix(case[1]), dist = "negbin", effects = list(time = TRUE, site = FALSE, field = FALSE)
    )
    targets <- list(sums = matrix(c(1, 0, 0)), sum = 1L, time = 1L, joint = FALSE)
    hyper <- c(case[2], 0.5, 0, 0, 0, 0, sqrt(case[3]))
    own <- latent_moments_cpp(problem, matrix(1), hyper, targets, "present", engine_settings())
    z <- seq(-9, 9, 5e-4) * case[2]
    weight <- dnbinom(case[1], 1 / case[3], mu = exp(1 + z)) * proportions(dnorm(z, 0, case[2]))
    centre <- weighted.mean(z, weight)
    expect_near(
      own[c("loglik", "mean", "variance")],
      c(log(sum(weight)), centre, weighted.mean((z - centre)^2, weight))
    )
  }
})

test_that("forecasts are whole distributions, and return to the stationary law", {
  ahead <- d[d$t == 8, ]
  p <- predict(fit, ahead, "prob", at = 0:1500)
  expect_near(c(rowSums(p), p %*% 0:1500), c(rep(1, 9), predict(fit, ahead)), 1e-4)
  expect_near(predict(fit, ahead, "exceedance", threshold = 4.5), 1 - rowSums(p[, 1:5]))
  expect_near(predict(fit, ahead, "median"), rowSums(t(apply(p, 1, cumsum)) < 0.5))
  expect_near(predict(fit, ahead, "link"), plain$mean[d$t == 8], 0.02)
  away <- data.frame(t = 500, east = 90, north = 0, x = 0, exposure = 1)
  far <- expect_noted(
    predict(fit, away, "link", se.fit = TRUE), "input", "far outside", also = "approximation"
  )
  expect_near(far, c(1.4, sqrt(0.4^2 + 0.3^2 + 0.6^2)))
})

test_that("n_ahead carries on what is constant at each site, and asks for the rest", {
  expect_bad_input(predict(fit, n_ahead = 2), "future values of `x`,")
  steady <- expect_noted(coords_fit(d, formula = y ~ t + offset(log(exposure))), "boundary")
  ahead <- predict(steady, n_ahead = 2)
  expect_near(ahead, predict(steady, transform(d[d$t < 3, ], t = t + 8)))
  expect_equal(names(ahead)[10], "1 10")
})

test_that("totals keep the correlation between sites", {
  rows <- d$t == 5
  means <- exp(plain$mean + diag(plain$covariance) / 2)[rows]
  spread <- function(at) {
    sqrt(c(means[at] %*% expm1(plain$covariance[rows, rows][at, at]) %*% means[at]))
  }
  expect_near(
    predict(fit, d[rows, ], total = TRUE, se.fit = TRUE), c(sum(means), spread(1:9)), 1e-5
  )
  regions <- predict(fit, d[within, ], total = ~east, se.fit = TRUE)
  expect_near(regions$se.fit[paste(1:3, 5)], c(spread(1:3), spread(4:6), spread(7:9)), 1e-5)
  expect_near(predict(fit, d[rows, ], "rate", total = TRUE), sum(means) / sum(d$exposure[rows]))
  expected <- d$exposure[rows] * exp(0.3 * d$x[rows])
  expect_near(
    predict(fit, d[rows, ], "risk", total = TRUE),
    weighted.mean(predict(fit, d[rows, ], "risk"), expected)
  )
  expect_equal(predict(fit, total = ~east), predict(fit, total = setNames(d$east[1:9], 1:9)))

  withr::local_seed(1)
  mu <- exp(plain$mean[rows] + crossprod(chol(plain$covariance[rows, rows]), matrix(rnorm(9e5), 9)))
  counts <- colSums(matrix(rnbinom(9e5, 10, mu = mu), 9))
  total <- function(...) predict(fit, d[rows, ], ..., total = TRUE, seed = 1, n_paths = 1e5)
  expect_near(total(interval = "prediction", level = 0.8)[-1], quantile(counts, c(0.1, 0.9)), 1)
  expect_near(total(interval = "confidence")[-1] / quantile(colSums(mu), c(0.025, 0.975)), 1, 0.01)
  expect_near(total("exceedance", threshold = median(counts)), mean(counts > median(counts)), 0.01)
  one <- function(...) predict(fit, d[37, ], "prob", at = 0:20, ...)
  expect_near(one(total = TRUE, seed = 1, n_paths = 1e5), one(), 2e-3)
})

test_that("arguments that do not fit together are refused", {
  expect_bad_input(predict(fit, type = "exceedance"), "`threshold` must be")
  expect_bad_input(predict(fit, of = "risk"), "`of` needs")
  expect_bad_input(predict(fit, type = "risk", interval = "prediction"), "for a new response")
  expect_bad_input(predict(fit, total = "east"), "`total` must be")
  expect_bad_input(predict(fit, total = c(`1` = "a")), "no region for rows 2")
  expect_noted(predict(fit, seed = 1), "input", "`seed` has no effect")
})

test_that("simulated counts have the model's means and covariances", {
  rows <- d[!hidden, ]
  draws <- as.matrix(simulate(fit, 4000, seed = 1))
  expect_equal(is.na(draws[, 1]), is.na(rows$y), ignore_attr = TRUE)
  k <- plain_covariance(rows, values)
  means <- rows$exposure * exp(1.4 + 0.3 * rows$x + diag(k) / 2)
  relative <- (draws / means)[!is.na(rows$y), ]
  pairs <- lower.tri(diag(nrow(relative)))
  expect_near(rowMeans(relative), 1, 0.1)
  implied <- expm1(k[!is.na(rows$y), !is.na(rows$y)])[pairs]
  expect_near(coef(lm(cov(t(relative))[pairs] ~ implied)), 0:1, c(0.04, 0.15))
})

test_that("a frozen backtest has the one-step distributions, and their scores", {
  long <- latent_table(3, 20, 3, alpha = 0.1)
  whole <- expect_noted(graph_fit(long), "boundary")
  own <- subset(backtest(whole, 2, refit = FALSE)$forecasts, model == "model")
  frozen <- predictive(with_data_of(estimate(head_fit(whole, 18)), whole))
  expect_near(own$log_score, -frozen$log_density(long$y)[long$t > 18])
  below <- vapply(0:600, frozen$cdf, long$y)[long$t > 18, ]
  expect_near(own$rps / rowSums((below - outer(own$observed, 0:600, `<=`))^2), 1, 2e-3)
})

test_that("cross-validation hides a site's counts, and the simpler models compare", {
  hidden <- subset(cross_validate(fit, refit = FALSE)$forecasts, site == 2)
  law <- plain_laplace(transform(d, y = replace(y, site > 7 | t > 6 | site == 2, NA)), values, 0.1)
  rows <- d$site == 2 & within & !is.na(d$y)
  expect_near(hidden$fit, exp(law$mean + diag(law$covariance) / 2)[rows])
  f <- y ~ x + offset(log(exposure))
  table <- compare_models(
    count_glm(f, d), count_glm(update(f, . ~ . + (1 | site)), d, integration = "laplace"),
    stkalman_count(f, d, ~site, ~t, dist = "poisson", effects = "site")
  )
  expect_near(table[3, c("logLik", "df", "BIC")], table[2, c("logLik", "df", "BIC")], 1e-5)
})

test_that("the mean of a total needs no covariances, so a fine grid has one", {
  grid <- expand.grid(east = 50:150 / 50, north = 50:150 / 50, t = 6, x = 0, exposure = 0.01)
  expect_near(predict(fit, grid, total = TRUE), sum(predict(fit, grid)))
  expect_error(
    predict(fit, grid, total = TRUE, se.fit = TRUE), "coarser grid", class = "tallyfit_error_limit"
  )
})

test_that("regions are matched to the sites by value", {
  large <- fit_at(coords_fit, transform(d, site = site * 1e5), c(values, dispersion = 0.1))
  regions <- d$east[1:9] * 1e5
  by_column <- predict(large, total = ~ I(east * 1e5))
  expect_equal(names(by_column)[1], "100000 1")
  expect_equal(predict(large, total = rev(setNames(regions, 1:9 * 1e5))), by_column)
  expect_equal(predict(large, total = setNames(regions, sprintf("%08d", 1:9 * 1e5))), by_column)
  expect_bad_input(predict(fit, total = setNames(1:10, c(1:9, 1))), "\"1\" in two regions")
})

test_that("a rate needs no population, unless it is a total's", {
  bare <- d[names(d) != "exposure"]
  expect_equal(predict(fit, bare, "rate"), predict(fit, d, "rate"))
  expect_bad_input(predict(fit, bare, "rate", total = TRUE), "exposure")
})

test_that("named thresholds go by their names, or are refused", {
  fit <- fit_at(coords_fit, d, c(values, dispersion = 0.1))
  rows <- d[d$t == 5, ][c(3, 1, 2, 4:9), ]
  passes <- function(threshold, newdata = rows, ...) {
    unname(predict(fit, newdata, "exceedance", threshold = threshold, ...))
  }
  by_site <- setNames(2 * 1:9, 1:9)
  expected <- passes(2 * rows$site)
  expect_equal(passes(rev(by_site)), expected)
  expect_equal(passes(by_site, rows[1:2, ]), expected[1:2])
  expect_equal(passes(rev(setNames(2 * rows$site, rownames(rows)))), expected)
  by_row <- setNames(seq_len(nrow(d)) %% 7, rownames(d))
  expect_equal(passes(rev(by_row), d), passes(unname(by_row), d))
  expect_equal(passes(c(`90%` = 4)), passes(4))
  expect_bad_input(passes(setNames(by_site, letters[1:9])), "unname")
  rownames(rows) <- NULL
  expect_bad_input(passes(by_site), "sites or the rows")
  totals <- function(threshold) passes(threshold, total = ~east, seed = 1, n_paths = 500)
  expect_equal(totals(c(`3` = 30, `1` = 10, `2` = 20)), totals(c(10, 20, 30)))
  expect_equal(totals(c(`3 5` = 30, `1 5` = 10, `2 5` = 20)), totals(c(10, 20, 30)))
})
