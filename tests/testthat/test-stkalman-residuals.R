test_that("quantile residuals of measurements are the joint Gaussian's, whitened in order", {
  d <- spatial_table()
  fit <- plane_fit(d)
  seen <- d[!is.na(d$z), ]
  joint <- joint_gaussian(fit, seen)
  root <- chol(joint$signal + diag(fit$nuisance[["sigma2_eps"]], nrow(seen)))
  white <- backsolve(root, seen$z - joint$mean, transpose = TRUE)
  expect_near(residuals(fit, "quantile"), replace(d$z, !is.na(d$z), white), 1e-8)
  expect_near(sum(checking_predictive(fit)$log_density(d$z), na.rm = TRUE), logLik(fit), 1e-8)
})

test_that("the chances of the counts in turn make up the filter's likelihood", {
  d <- latent_table(3, 12, 3, alpha = 0.2, missing = 0.2)
  fit <- fit_at(graph_fit, d[rev(seq_len(nrow(d))), ], c(1, 0.4, 0.5, 0.7, 0.4, 0.7, 0.6, 0.6, 0.2))
  chances <- checking_predictive(fit)$log_density(rev(d$y))
  expect_equal(is.na(chances), is.na(rev(d$y)))
  expect_near(sum(chances, na.rm = TRUE), fit$filter_loglik, 1e-4)
})

test_that("the QQ band has its level under a strong shared trend", {
  skip_on_cran()
  truth <- c(2, 0.4, 0.8, 0.5, 0.3, 0.3, 0.6, 0.6)
  outside <- vapply(1:60, function(seed) {
    d <- latent_table(4, 15, seed, truth[1:2], truth[c(3, 5, 6)], truth[c(4, 7)])
    qq <- on_null_device(plot(fit_at(graph_fit, d, truth, dist = "poisson"), "qq", seed = seed))
    mean(qq$sample < qq$lwr | qq$sample > qq$upr)
  }, 0)
  expect_near(mean(outside), 0.05, 0.035)
})

test_that("the ACF's times have one variance, however many sites they have", {
  withr::local_seed(1)
  d <- spatial_table(10, 1000, 0)
  d <- d[d$month > 500 | d$station == "s01", ]
  fit <- plane_fit(d)
  series <- residual_series(fit, sqrt(0.1) * rnorm(1000)[d$month] + sqrt(0.9) * rnorm(nrow(d)))
  expect_near(c(var(series[1:500]), var(series[-(1:500)])), 0.19, 0.04)
})
