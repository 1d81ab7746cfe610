# The Conway-Maxwell-Poisson and NB1 distributions, alone and in each model.

test_that("compois equals its definition, for means from 1e-6 to 1e5 and at both ends of nu", {
  for (mu in c(1e-6, 0.5, 1.02, 3.3, 47, 600.5, 1e5)) {
    for (nu in c(1e-9, 0.01, 0.7, 1.5, 12, 500)) {
      if (mu == 1e5 && nu < 0.01) next
      logs <- plain_compois(mu, nu)
      y <- seq_along(logs) - 1
      variance <- sum(exp(logs) * (y - mu)^2)
      at <- pmax(round(mu + c(-4, -1, 0, 1, 4) * sqrt(variance)), 0)
      ours <- count_predictive("compois", rep(mu, 5), 1 / nu)
      # The definition itself cancels digits, in nu log(y!).
      within <- 1e-10 + 1e-14 * nu * lgamma(mu + 2)
      expect_near(ours$log_density(at), logs[at + 1], within)
      expect_near(ours$variance / variance, 1, within)
      expect_near(ours$cdf(at) / cumsum(exp(logs))[at + 1], 1, within)
      above <- rev(cumsum(rev(exp(logs))))[at + 2]
      expect_near(ours$cdf(at, TRUE), above, within * above + 1e-300)
      p <- c(1e-8, 0.02, 0.41, 0.97, 1 - 1e-8)
      expect_equal(ours$quantile(p), findInterval(p, cumsum(exp(logs))))
      edges <- unique(c(-1, at))
      expected <- 5 * diff(c(0, cumsum(exp(logs))[edges[-1] + 1]))
      expect_near(ours$frequencies(edges, 1), expected, 10 * within)
    }
  }
})

test_that("compois is the Poisson at nu = 1, geometric at 0, and on two counts at infinity", {
  mu <- rep(c(1e-100, 1e-6, 0.3, 30, 600, 1e5, 1e9), 3)
  y <- pmax(round(mu + rep(-1:1, each = 7) * (2 * sqrt(mu) + 1)), 0)
  mass <- function(alpha) count_function("log_mass", "compois", y, mu, alpha)
  expect_near(mass(1), dpois(y, mu, log = TRUE), 1e-10)
  expect_near(mass(1e30), -y * log1p(1 / mu) - log1p(mu), 1e-10)
  expect_near(count_function("log_mass", "compois", 0, 1e-100, 3) / -1e-100, 1, 1e-12)
  expect_near(
    exp(count_function("log_mass", "compois", 6:9, rep(7.25, 4), 1e-9)), c(0, 3, 1, 0) / 4
  )
  fixed <- garma_nb(discoveries ~ 1, dist = "compois", dispersion = 1)
  expect_near(coef(fixed), coef(garma_nb(discoveries ~ 1, dist = "poisson")))
})

test_that("negbin1 equals R's negative binomial with a size of mu / alpha", {
  grid <- expand.grid(y = c(0, 1, 9, 200), mu = c(1e-6, 0.4, 7, 1e4), alpha = c(1e-4, 1, 80))
  ours <- count_predictive("negbin1", grid$mu, grid$alpha)
  theirs <- function(f, ...) f(grid$y, grid$mu / grid$alpha, mu = grid$mu, ...)
  expect_equal(ours$log_density(grid$y), theirs(dnbinom, log = TRUE), tolerance = 1e-9)
  expect_near(ours$cdf(grid$y), theirs(pnbinom), 1e-9)
  expect_equal(ours$variance, grid$mu * (1 + grid$alpha))
})

test_that("their derivatives equal numerical ones, under every mechanism for zeros", {
  skip_if_not_installed("numDeriv")
  d <- dispersed_data(60)
  d$linear_zeros[1:2] <- c(130, 600)
  for (dist in c("negbin1", "compois")) {
    fits <- expect_noted(list(
      count_glm(linear_zeros ~ x, d, dist), zip(linear_zeros ~ x | z, d, dist, weights = w),
      hurdle(linear_zeros ~ x | z, d, dist)
    ), "boundary")
    for (fit in fits) for (level in c(-3, 1, 6.5)) for (tau in c(-2, 0, 3)) {
      part <- regression_parts(fit)$count
      at <- function(theta) regression_evaluate_cpp(part, theta, engine_settings())
      theta <- c(level, cos(seq_len(length(part$names) - 2)) / 2, tau + 0.01)
      exact <- at(theta)
      expect_equal(exact$gradient, numDeriv::grad(function(x) at(x)$value, theta), tolerance = 1e-6)
      slopes <- numDeriv::jacobian(function(x) at(x)$gradient, theta)
      expect_equal(exact$information, -slopes, tolerance = 1e-6)
    }
  }
})

test_that("the expected information is the variance of the score", {
  y <- as.double(0:600)
  cases <- expand.grid(
    dist = c("poisson", "negbin", "negbin1", "compois"),
    zeros = c("plain", "truncated", "inflated", "censored"), stringsAsFactors = FALSE
  )
  for (i in seq_len(nrow(cases))) for (eta in c(-2, 1.5)) {
    case <- c(cases[i, ], link = "probit")
    mass <- plain_mass(case$dist, pmin(y, 150), exp(eta), 0.7) * (y <= 150)
    mass <- switch(case$zeros,
      truncated = c(0, mass[-1]) / (1 - mass[1]),
      inflated = pnorm(0.3) * (y == 0) + pnorm(-0.3) * mass, mass
    )
    predictors <- list(count = rep(eta, 601), zero = rep(0.3, 601), dispersion = log(0.7))
    terms <- row_derivatives_cpp(case, y, predictors, TRUE, engine_settings())
    # The negative binomial's scoring keeps the observed curvature in its dispersion.
    for (part in terms) expect_near(sum(mass * part$curvature), -sum(mass * part$slope^2), 1e-8)
  }
})

# The values are glmmTMB's.
test_that("they reproduce the reference fits", {
  linear <- count_glm(art ~ fem + mar + kid5 + phd + ment, biochemists(), "negbin1")
  expect_near(logLik(linear), -1564.69874, 1e-5)
  expect_near(coef(linear), c(0.23797, -0.18268, 0.15667, -0.17297, 0.03155, 0.02417), 1e-5)
  expect_near(dispersion(linear), 0.79078, 1e-5)
  narrow <- count_glm(carb ~ I(hp / 100), mtcars, "compois")
  expect_near(
    c(logLik(narrow), coef(narrow), dispersion(narrow)), c(-44.72723, 0.15196, 0.55014, 0.32618),
    1e-5
  )
  expect_match(printed(narrow), "1/nu = 0.3262 .*, nu = 3.066")
  expect_match(printed(linear), "variance / mean = 1.791")
})

test_that("they equal glmmTMB in each regression", {
  skip_on_cran()
  d <- dispersed_data(120)
  same <- function(ours, theirs, sign = 1) {
    fixed <- glmmTMB::fixef(theirs)
    expect_near(logLik(ours), logLik(theirs), 1e-6)
    expect_near(
      c(coef(ours), dispersion(ours)), c(fixed$cond, sign * fixed$zi, sigma(theirs)), 1e-4
    )
    if (has_zero_part(ours)) {
      expect_near(sqrt(diag(ours$covariance)), sqrt(diag(vcov(theirs, full = TRUE))), 1e-4)
    }
  }
  same(count_glm(narrow ~ x, d, "compois", w), tmb_fit(narrow ~ x, d, "compois", weights = w))
  same(zip(narrow_zeros ~ x | z, d, "compois"), tmb_fit(narrow_zeros ~ x, d, "compois", ~z))
  same(
    hurdle(narrow_zeros ~ x | z, d, "compois"),
    tmb_fit(narrow_zeros ~ x, d, "truncated_compois", ~z), -1
  )
  same(zip(linear_zeros ~ x | z, d, "negbin1"), tmb_fit(linear_zeros ~ x, d, "nbinom1", ~z))
  same(
    hurdle(linear_zeros ~ x | z, d, "negbin1"),
    tmb_fit(linear_zeros ~ x, d, "truncated_nbinom1", ~z), -1
  )
})

test_that("every method of estimation reaches the same maximum", {
  d <- dispersed_data(150)
  fits <- list(zip(narrow_zeros ~ x | z, d, "compois"), zip(linear_zeros ~ x | z, d, "negbin1"))
  for (fit in fits) {
    for (method in c("em", "bfgs")) {
      expect_near(all_parameters(update(fit, method = method)), all_parameters(fit), 1e-5)
    }
  }
})

test_that("both ends of nu warn, and have the limit's likelihood", {
  two <- expect_noted(count_glm(gear ~ am, mtcars, "compois"), "boundary", "two values")
  binary <- glm(gear - 3 - am ~ am, binomial, mtcars)
  expect_near(logLik(two), logLik(binary), 1e-8)
  expect_near(standard_errors(two)[1], sd(binary$y[mtcars$am == 0]) * sqrt(18) / 19 / (61 / 19))
  d <- inflated_data()
  wide <- expect_noted(count_glm(v^2 ~ x, d, "compois"), "boundary", "geometric")
  geometric <- count_glm(v^2 ~ x, d, "geometric")
  answers <- function(fit) c(logLik(fit), coef(fit), vcov(fit), predict(fit, type = "prob", at = 3))
  expect_near(answers(wide), answers(geometric))
  expect_length(wide$notes, 1)
  expect_noted(zip(v^2 ~ x | z, d, "compois"), "boundary", "geometric")
  expect_noted(garma_nb(v^2 ~ x, d, c(1, 0), dist = "compois"), "boundary", "geometric")
})

test_that("the Poisson is on the boundary of negbin1, and inside compois", {
  d <- dispersed_data()
  poisson <- count_glm(narrow ~ x, d)
  for (dist in c("negbin", "negbin1")) {
    boundary <- expect_noted(count_glm(narrow ~ x, d, dist), "boundary", "compois")
    expect_near(c(dispersion(boundary), vcov(boundary)), c(0, vcov(poisson)))
  }
  p_value <- function(y, dist) {
    d$y <- d[[y]]
    table <- anova(count_glm(y ~ x, d), count_glm(y ~ x, d, dist))
    table[2, "Pr(>Chisq)"] / pchisq(table$Chisq[2], 1, lower.tail = FALSE)
  }
  expect_near(c(p_value("narrow", "compois"), p_value("linear", "negbin1")), c(1, 0.5))
  both <- lapply(c("negbin", "negbin1"), function(dist) count_glm(linear ~ x, d, dist))
  expect_bad_input(anova(both[[1]], both[[2]]), "not nested")
})

test_that("the deviance is measured from each count's own best mean", {
  d <- dispersed_data(40)
  fit <- count_glm(linear ~ x, d, "negbin1")
  log_mass <- function(mu, y) log(plain_mass("negbin1", y, mu, dispersion(fit)))
  best <- vapply(d$linear, function(y) {
    optimize(log_mass, c(1e-12, 99), y = y, maximum = TRUE, tol = 1e-12)$objective
  }, 0)
  expect_near(deviance(fit), 2 * (sum(best) - logLik(fit)))
})

test_that("GARMA with them equals a plain recursion, and sums gaps out", {
  y <- c(discoveries)
  for (dist in c("negbin1", "compois")) {
    fit <- garma_nb(y ~ 1, dist = dist)
    loglik <- function(p) {
      mu <- plain_garma(y, rep(p[1], 100), p[2], p[3], 1)$mu
      sum(log(plain_mass(dist, y, mu, exp(p[4])))[-1])
    }
    p <- all_parameters(fit)
    expect_near(logLik(fit), loglik(p), 1e-9)
    expect_near(apply(diag(1e-5, 4), 1, function(h) loglik(p + h) - loglik(p - h)) / 2e-5, 0, 1e-4)
    gapped <- garma_nb(replace(y, 50, NA) ~ 1, order = c(1, 0), dist = dist)
    step <- function(from, to) {
      b <- coef(gapped)
      plain_mass(dist, to, exp(b[1] + b[2] * (log(pmax(from, 0.1)) - b[1])), dispersion(gapped))
    }
    direct <- sum(log(step(y[-100], y[-1]))[-(49:50)]) +
      log(sum(step(y[49], 0:60) * step(0:60, y[51])))
    expect_near(logLik(gapped), direct)
  }
})

test_that("abbreviations and the earlier list of choices mean what they did", {
  d <- dispersed_data(60)
  chosen <- function(dist) count_glm(linear ~ x, d, dist)$dist
  expect_equal(
    c(chosen("n"), chosen("negbi"), chosen("negbin1"), chosen("c")),
    c("negbin", "negbin", "negbin1", "compois")
  )
  expect_equal(chosen(c("poisson", "negbin", "geometric")), "poisson")
  expect_bad_input(garma_nb(linear ~ 1, d, dist = "compois", dispersion = 0), "above 0")
  expect_bad_input(inar1(linear ~ 1, d, innovation = "compois"), "innovation")
})

test_that("compois draws have its distribution, narrow or wide", {
  withr::local_seed(1)
  for (law in list(c(3.3, 0.1), c(20, 30), c(300, 0.5), c(1500, 600))) {
    distribution <- count_predictive("compois", rep(law[1], 1e4), law[2])
    expect_gt(ks.test(quantile_residuals(distribution, distribution$draw()), pnorm)$p.value, 0.01)
  }
})
