# Large designs with random effects: how their curvature is factored, and what is refused.

with_poisson_counts <- function(d) {
  effect <- function(group) rnorm(max(group), 0, 0.5)[group]
  d$x <- rnorm(nrow(d))
  d$y <- rpois(nrow(d), exp(1 + (0.2 + effect(d$a)) * d$x / 2 + effect(d$a) + effect(d$b)))
  d
}

# Three classes `a` in each school `b`, and one more that has a pupil in every school.
nearly_nested <- function(schools) {
  d <- data.frame(a = rep(seq_len(3 * schools), each = 3), b = rep(seq_len(schools), each = 9))
  d$a[!duplicated(d$b)] <- 3 * schools + 1
  with_poisson_counts(d)
}

randomly_crossed <- function(rows, a, b) {
  with_poisson_counts(data.frame(a = sample(a, rows, TRUE), b = sample(b, rows, TRUE)))
}

# Laplace's approximation for Poisson counts at a fit's estimates, with dense matrices. `z` has a
# column for each effect, times its standard deviation.
dense_laplace <- function(y, eta, z) {
  u <- numeric(ncol(z))
  repeat {
    mu <- c(exp(eta + z %*% u))
    curvature <- diag(ncol(z)) + crossprod(sqrt(mu) * z)
    step <- solve(curvature, crossprod(z, y - mu) - u)
    if (max(abs(step)) < 1e-10) break
    u <- u + step / max(1, abs(step))
  }
  list(
    loglik = sum(dpois(y, mu, log = TRUE)) - sum(u^2) / 2 - c(determinant(curvature)$modulus) / 2,
    sd = sqrt(diag(solve(curvature)))
  )
}

test_that("hubs, sparse columns and dense blocks give the likelihood of dense matrices", {
  skip_on_cran()
  withr::local_seed(1)
  designs <- list(nearly_nested(40), randomly_crossed(450, 160, 150), randomly_crossed(600, 70, 60))
  for (d in designs) {
    fit <- count_glm(y ~ x + (1 | a) + (1 | b), d)
    columns <- list(model.matrix(~ 0 + factor(a), d), model.matrix(~ 0 + factor(b), d))
    at <- function(p) {
      dense_laplace(d$y, p[1] + p[2] * d$x, cbind(p[3] * columns[[1]], p[4] * columns[[2]]))
    }
    p <- all_parameters(fit)
    plain <- at(p)
    expect_near(logLik(fit), plain$loglik, 1e-7)
    expect_near(as.data.frame(ranef(fit))$condsd, plain$sd * rep(p[3:4], sapply(columns, ncol)))
    move <- 1e-3 * rowSums(covariance_root(fit))
    expect_near((at(p + move)$loglik - at(p - move)$loglik) / 2e-3, 0, 1e-4)
  }
})

test_that("a hub with a slope gives glmmTMB's fit", {
  skip_on_cran()
  d <- withr::with_seed(2, nearly_nested(60))
  f <- y ~ x + (1 + x | a) + (1 | b)
  ours <- count_glm(f, d)
  theirs <- tmb_fit(f, d, "poisson")
  expect_near(logLik(ours), logLik(theirs), 1e-5)
  expect_near(predict(ours, type = "link", se.fit = TRUE), predict(theirs, se.fit = TRUE), 1e-3)
})

test_that("the counted cost of a nearly nested design grows as its rows do", {
  cost <- function(schools) {
    d <- withr::with_seed(1, nearly_nested(schools))
    factors <- lapply(d[c("a", "b")], function(x) list(codes = x, levels = max(x)))
    part <- list(y = as.double(d$y), factors = factors)
    elimination_cost_cpp(part, c(1, 1), Inf, engine_settings())
  }
  expect_near(cost(4800) / cost(1200), 4, 0.2)
})

test_that("quadrature takes a large group in pieces, which equals weighting its rows", {
  skip_on_cran()
  d <- transform(grouped_data(8, 12), w = ifelse(g == 2, 1000, w))
  f <- v ~ x + offset(log(exposure)) + (x | g) | z + (1 | g)
  fit <- allowing(zinb(f, transform(d, w = 1), weights = w), c("boundary", "separation"))
  at <- function(rows, weights) {
    fit <- with_weights(with_rows(fit, rows), weights)
    design <- regression_design(fit)
    parts <- regression_parts(fit, design)
    part <- grouped_parts(fit, parts, regression_parameters(fit, design))$count
    theta <- 0.3 + cos(seq_along(part$index)) / 5
    grouped_evaluate_cpp(part, FALSE, theta, engine_settings())
  }
  copies <- rep(seq_len(nrow(d)), ifelse(d$g == 2, 500, 1))
  expect_equal(at(copies, ifelse(d$g == 2, 2, d$w)[copies]), at(seq_len(nrow(d)), d$w))
})

test_that("no number of rows makes the default leave quadrature", {
  fit <- allowing(count_glm(plain ~ (x + z | g), grouped_data(10, 6)), "boundary")
  fit <- with_rows(fit, rep(which(fit$model$g == 1), 2e4))
  part <- grouped_parts(fit, regression_parts(fit), fit$parameters)$count
  expect_gt(length(part$y) * 7^3, 2e7)
  expect_identical(part$method, "quadrature")
})

test_that("a fit is refused for its cost, and not for its number of groups", {
  skip_on_cran()
  withr::local_seed(1)
  f <- y ~ (1 | a) + (1 | b)
  expect_error(
    count_glm(f, randomly_crossed(2e5, 3e4, 3e4)), "over 20 minutes.*`a`.* are crossed",
    class = "tallyfit_error_limit"
  )
  nested <- with_poisson_counts(data.frame(a = 1:4e4, b = 1:2e4))
  expect_true(expect_noted(count_glm(f, nested), "approximation")$converged)
})

test_that("a bar written backwards is named", {
  withr::local_seed(1)
  d <- data.frame(site = gl(40, 8), year = 1:8, y = rpois(320, 3))
  slip <- "backwards\\? The groups go after it, as in `\\(year \\| site\\)`"
  for (rows in list(d, rbind(d, d, d), transform(d, site = paste0("s", site)))) {
    expect_error(
      count_glm(y ~ (site | year), rows), paste0("820 variances.* 8 groups.*", slip),
      class = "tallyfit_error_limit"
    )
  }
  expect_error(hurdle(y ~ 1 | (site | year), d), slip, class = "tallyfit_error_limit")
  many_years <- data.frame(site = gl(60, 100), year = 1:100, y = rpois(6000, 3))
  expect_error(count_glm(y ~ (site | year), many_years), slip, class = "tallyfit_error_limit")
  few <- droplevels(subset(rbind(d, d), site %in% 1:4 & year <= 3))
  expect_noted(count_glm(y ~ (site | year), few), "boundary", slip)
})

test_that("a long fit shows its progress, and a short one nothing", {
  withr::local_options(tallyfit.progress = TRUE)
  fit <- expect_silent(count_glm(plain ~ x + (1 | g), grouped_data()))
  parts <- grouped_parts(fit, regression_parts(fit), fit$parameters)
  settings <- engine_settings(fit$control)
  expect_null(with_cost_checked(settings, fit, parts)$report)
  for (laplace in c(TRUE, FALSE)) {
    reports <- 0
    settings$report <- function() reports <<- reports + 1
    result <- grouped_fit_cpp(parts$count, laplace, NULL, NULL, settings)
    expect_gt(reports, result$iterations)
  }
  parts$count$y <- numeric(3e6)
  shown <- capture_messages(local(with_cost_checked(settings, fit, parts)$report()))
  expect_match(shown[1], "Fitting")
})
