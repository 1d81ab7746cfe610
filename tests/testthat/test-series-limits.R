test_that("a model that would take too long is refused at once, with the cause", {
  y <- rep(c(discoveries), 40)
  for (model in c(garma_nb, ingarch)) {
    expect_error(
      model(y ~ 1, order = c(1000, 1000)), "2,002 parameters.*_lags = c\\(1, 7\\)",
      class = "tallyfit_error_limit"
    )
    expect_error(
      model(replace(y, 2000, NA) ~ 1, order = c(200, 0)), "Gaps are costly",
      class = "tallyfit_error_limit"
    )
  }
})

test_that("a fit with many lags, from fewer starts, is above the model within it", {
  skip_on_cran()
  d <- ingarch_data(2000)
  small <- ingarch(y ~ x, d)
  large <- expect_noted(ingarch(y ~ x, d, c(100, 1)), "boundary", "estimate 0")
  expect_true(large$converged)
  expect_gt(large$loglik, small$loglik)
})

test_that("the roots of a long lag polynomial are the companion matrix's", {
  withr::local_seed(1)
  cases <- list(
    list(lags = 1:60, values = rnorm(60, 0, 0.05)), list(lags = 48, values = -0.6),
    list(lags = c(1, 7, 52), values = c(-0.9, -0.4, 1e-6)), list(lags = 1:3, values = c(-2, 0.5, 0))
  )
  for (case in cases) {
    terms <- replace(numeric(max(case$lags)), case$lags, case$values)
    terms <- terms[seq_len(max(which(terms != 0)))]
    exact <- 1 / eigen(rbind(-terms, diag(1, length(terms) - 1, length(terms))))$values
    found <- aberth_roots(case$lags, case$values)
    expect_length(found, length(exact))
    expect_near(apply(Mod(outer(exact, found, `-`)), 1, min), 0, 1e-8)
    expect_equal(has_distant_roots(case$lags, case$values), all(Mod(exact) > root_margin))
  }
  for (i in 1:50) {
    values <- rnorm(3, 0, 0.7)
    expect_equal(has_distant_roots(1:3, values), all(Mod(polyroot(c(1, values))) > root_margin))
  }
})

test_that("showing progress changes no result", {
  d <- ingarch_data(2000)
  results <- function(shown) {
    withr::local_options(tallyfit.progress = shown, cli.progress_show_after = Inf)
    fit <- allowing(ingarch(y ~ 1, d, c(70, 0)), "boundary")
    predict(fit, n_ahead = 170, type = "median", seed = 1)
  }
  expect_identical(results(TRUE), results(FALSE))
})
