test_that("analytic gradients and Hessians equal numerical ones", {
  skip_if_not_installed("numDeriv")
  d <- inflated_data(300)
  d$v[1:3] <- c(130, 600, 128)
  censored <- expect_noted(hurdle(v ~ x | z, d, "negbin", "negbin"), "boundary")
  fits <- list(count_glm(v ~ x, d, "negbin"), censored)
  for (link in c("logit", "probit", "cloglog", "cauchit")) {
    fits <- c(fits, list(
      zinb(v ~ x | z, d, link = link, weights = w), zip(y ~ x + z, d, link = link),
      hurdle(y ~ x | z, d, link = link, offset = log(exposure))
    ))
  }
  for (part in unlist(lapply(fits, regression_parts), recursive = FALSE)) {
    at <- function(theta) regression_evaluate_cpp(part, theta, engine_settings())
    theta <- cos(seq_along(part$names)) / 2
    exact <- at(theta)
    expect_equal(exact$gradient, numDeriv::grad(function(x) at(x)$value, theta), tolerance = 1e-7)
    expect_equal(
      exact$information, -numDeriv::jacobian(function(x) at(x)$gradient, theta), tolerance = 1e-7
    )
  }
})

test_that("the distributions equal R's, from tiny means to huge counts", {
  grid <- expand.grid(
    y = c(0, 1, 7, 127, 128, 511, 512, 1e5, 1e9), mu = c(1e-10, 0.3, 120, 1e5, 1e9)
  )
  relative <- function(ours, theirs) max(abs(ours - theirs) / (1 + abs(theirs)))
  mass <- function(dist, alpha) count_function("log_mass", dist, grid$y, grid$mu, alpha)
  expect_lt(relative(mass("poisson", 0), dpois(grid$y, grid$mu, log = TRUE)), 1e-11)
  for (alpha in c(1e-3, 1, 50)) {
    theirs <- dnbinom(grid$y, 1 / alpha, mu = grid$mu, log = TRUE)
    expect_lt(relative(mass("negbin", alpha), theirs), 1e-9)
  }
  expect_lt(relative(mass("negbin", 1e-25), mass("poisson", 0)), 1e-9)
  p <- c(0.01, 0.3, 0.5, 0.99)
  expect_equal(count_function("quantile", "negbin", p, rep(9, 4), 0.5), qnbinom(p, 2, mu = 9))
})

test_that("the links equal R's far into the tails", {
  eta <- c(-700, -35, -29, -3, 0, 1e-9, 4, 35)
  cdfs <- list(logit = plogis, probit = pnorm, cauchit = pcauchy)
  for (link in names(cdfs)) {
    expect_near(link_terms_cpp(link, eta)$log_event, cdfs[[link]](eta, log.p = TRUE), 1e-9)
    expect_near(link_terms_cpp(link, eta)$log_other, cdfs[[link]](-eta, log.p = TRUE), 1e-9)
  }
  expect_near(link_terms_cpp("cloglog", eta)$log_event, log(-expm1(-exp(eta))), 1e-9)
})

test_that("the kernels equal the C library's functions", {
  x <- c(outer(c(-1, 1), 10^seq(-18, 2.84, length.out = 2000)), 0, 1e300, Inf, -Inf, NaN, -745, 710)
  within <- function(least) replace(x, which(x < least), NaN)
  expected <- cbind(exp(x), log(within(0)), log1p(within(-1)), expm1(x))
  ordinary <- is.finite(expected) & expected != 0
  for (simd in c(TRUE, FALSE)) {
    values <- kernel_values_cpp(x, list(threads = 1, simd = simd))$values
    expect_lt(max(abs(values / expected - 1)[ordinary]), 1e-15)
    expect_equal(values[!ordinary], expected[!ordinary])
  }
  expect_equal(kernel_values_cpp(1, list(threads = 1, simd = FALSE))$name, "portable")
})

test_that("threads change nothing, and the portable kernels next to nothing", {
  d <- inflated_data(30011)
  estimates <- function(...) {
    withr::local_options(...)
    fits <- list(zinb(v ~ x + g | z, d, weights = w), zip(y ~ x + z, d), hurdle(v ~ x, d, "negbin"))
    lapply(fits, `[`, c("coefficients", "covariance", "loglik"))
  }
  two <- estimates(tallyfit.threads = 2)
  expect_identical(estimates(tallyfit.threads = 1), two)
  expect_equal(estimates(tallyfit.simd = FALSE), two, tolerance = 1e-9)
  expect_bad_input(estimates(tallyfit.threads = 0), "tallyfit.threads")
})

test_that("a fit to many rows, started from a few of them, is the maximum", {
  d <- inflated_data(20000)
  d$rare <- seq_len(20000) %in% c(which(d$plain > 0)[1:2], which(d$plain == 0)[1])
  for (f in c(plain ~ x + g, plain ~ x + rare)) {
    expect_same_fit(count_glm(f, d), glm(f, poisson, d, control = glm.control(1e-13)))
  }
})

test_that("a fit inside a fork does not hang", {
  skip_on_os("windows")
  d <- inflated_data(20000)
  here <- coef(zip(y ~ x | z, d))
  job <- parallel::mcparallel(coef(zip(y ~ x | z, d)))
  expect_identical(parallel::mccollect(job, wait = FALSE, timeout = 120)[[1]], here)
})
