# Counts in space and time under the distributions beyond the Poisson and the negative binomial.

values <- c(
  `(Intercept)` = 0.8, x = 0.3, sd_time = 0.3, ar_time = 0.6, sd_site = 0.3, sd_field = 0.4,
  ar_field = 0.5, mixing = 0.6
)
dispersions <- c(geometric = 1, negbin1 = 1.5, compois = 0.5)

# The log mass of each count, at its own log mean. The geometric is the negative binomial at 1.
plain_log_mass <- function(dist, y, eta, alpha = dispersions[[dist]]) {
  log(plain_mass(sub("geometric", "negbin", dist), y, exp(eta), alpha))
}

# The masses of the counts 0 to 150, in a row for each log mean.
plain_mass_table <- function(dist, eta) {
  one_row <- function(eta) {
    if (dist != "compois") return(plain_log_mass(dist, 0:150, eta))
    plain_compois(exp(eta), 1 / dispersions[[dist]], 150)
  }
  exp(t(vapply(eta, one_row, numeric(151))))
}

site_fit <- function(d, dist, formula = y ~ 1, ...) {
  stkalman_count(formula, d, ~site, ~t, dist = dist, effects = "site", ...)
}

table_of <- function(dist, side, times, ...) {
  d <- latent_table(side, times, beta = values[1:2], ...)
  counts <- withr::with_seed(2, count_draw_cpp(dist, d$mu, dispersions[[dist]]))
  transform(d, y = replace(counts, is.na(d$y), NA))
}

fit_of <- function(dist, d) {
  dispersion <- if (dist != "geometric") c(dispersion = dispersions[[dist]])
  fit_at(graph_fit, d, c(values, dispersion), dist = dist)
}

# As plain_laplace(), with the derivatives of the log mass from differences.
differenced_laplace <- function(dist, d) {
  d <- d[!is.na(d$y), ]
  covariance <- plain_covariance(d, values)
  fixed <- log(d$exposure) + values[[1]] + values[[2]] * d$x
  eta <- fixed
  step <- 1e-3
  for (i in 1:30) {
    logs <- sapply(c(-step, 0, step), function(shift) plain_log_mass(dist, d$y, eta + shift))
    score <- (logs[, 3] - logs[, 1]) / (2 * step)
    weight <- (2 * logs[, 2] - logs[, 1] - logs[, 3]) / step^2
    curvature <- diag(nrow(d)) + weight * covariance
    pull <- solve(curvature, score + weight * (eta - fixed))
    moved <- max(abs(fixed + covariance %*% pull - eta))
    if (moved < 1e-8) break
    eta <- fixed + c(covariance %*% pull)
  }
  sum(logs[, 2]) - sum(pull * (eta - fixed)) / 2 - c(determinant(curvature)$modulus) / 2
}

for (dist in names(dispersions)) {
  test_that(paste(dist, "has the dense Laplace likelihood, and its gradient"), {
    skip_on_cran()
    skip_if_not_installed("numDeriv")
    d <- table_of(dist, 2, 8, missing = 0.1)
    fit <- fit_of(dist, d)
    expect_near(logLik(fit), differenced_laplace(dist, d), 1e-5)
    at <- c(coef(fit), as_hyper(fit))
    free <- c(TRUE, TRUE, estimated_hypers(fit))
    slopes <- numDeriv::grad(function(x) laplace_at(fit, replace(at, free, x))$value, at[free])
    expect_near(laplace_at(fit)$gradient[free], slopes, 1e-5)
  })

  test_that(paste(dist, "gives the filter's first count its exact chance and moments"), {
    alpha <- dispersions[[dist]]
    targets <- list(sums = matrix(c(1, 0, 0)), sum = 1L, time = 1L, joint = FALSE)
    effects <- list(time = TRUE, site = FALSE, field = FALSE)
    z <- seq(-8, 8, 0.01)
    for (y in c(0, 2, 60)) for (sd in c(0.6, 3)) {
      problem <- list(y = matrix(y), dist = dist, effects = effects)
      hyper <- c(sd, 0.5, 0, 0, 0, 0, sqrt(alpha))
      own <- latent_moments_cpp(problem, matrix(1), hyper, targets, "present", engine_settings())
      masses <- exp(count_function("log_mass", dist, y, exp(1 + sd * z), alpha))
      weight <- masses * proportions(dnorm(z))
      centre <- weighted.mean(sd * z, weight)
      expect_near(
        own[c("loglik", "mean", "variance")],
        c(log(sum(weight)), centre, weighted.mean((sd * z - centre)^2, weight))
      )
    }
  })

  test_that(paste(dist, "mixes its own masses in forecasts and their totals"), {
    skip_on_cran()
    d <- table_of(dist, 2, 30)
    fit <- fit_of(dist, d)
    ahead <- transform(d[d$t == 30, ], t = 31, x = 0)
    law <- log_law(fit, new_targets(fit, ahead), joint = TRUE)
    z <- seq(-6, 6, 0.25)
    masses <- t(vapply(1:4, function(site) {
      eta <- law$mean[site] + sqrt(law$variance[site]) * z
      c(proportions(dnorm(z)) %*% plain_mass_table(dist, eta))
    }, numeric(151)))
    expect_near(predict(fit, ahead, "prob", at = 0:20), masses[, 1:21])
    variance <- masses %*% (0:150)^2 - (masses %*% 0:150)^2
    expect_near(latent_predictive(fit, law)$variance / variance, 1, 1e-3)

    # Totals of counts that are drawn by inversion, from a fine grid of means.
    withr::local_seed(1)
    eta <- law$mean + crossprod(chol(law$blocks[[1]]$covariance), matrix(rnorm(8e4), 4))
    grid <- round(eta, 2)
    means <- unique(c(grid))
    below <- t(apply(plain_mass_table(dist, means), 1, cumsum))[match(grid, means), 1:80]
    totals <- colSums(matrix(rowSums(below < runif(8e4)), 4))
    ours <- predict(fit, ahead, "prob", at = 0:25, total = TRUE, n_paths = 2e4, seed = 2)
    expect_near(cumsum(ours), ecdf(totals)(0:25), 0.015)
    limits <- predict(fit, ahead, interval = "prediction", level = 0.8, total = TRUE, seed = 2)
    expect_near(limits[c("lwr", "upr")], quantile(totals, c(0.1, 0.9), type = 1), 1)
  })

  test_that(paste(dist, "predicts no cases without exposure"), {
    d <- table_of(dist, 2, 30)
    fit <- fit_of(dist, d)
    closed <- transform(d[d$t == 30, ], t = 31, exposure = 0)
    expect_near(predict(fit, closed, interval = "prediction"), 0)
    expect_near(predict(fit, closed, "prob", at = 0, total = TRUE, n_paths = 50, seed = 1), 1)
  })
}

test_that("with site effects alone, the fits are glmmTMB's", {
  skip_on_cran()
  for (dist in c("negbin1", "compois")) {
    d <- table_of(dist, 3, 8, sd = c(0, 0.6, 0))
    ours <- site_fit(d, dist, y ~ x + offset(log(exposure)))
    family <- distributions[[dist]]$elsewhere
    theirs <- tmb_fit(y ~ x + offset(log(exposure)) + (1 | site), d, family)
    expect_near(logLik(ours), logLik(theirs), 1e-5)
    expect_near(coef(ours), glmmTMB::fixef(theirs)$cond, 1e-3)
    expect_near(dispersion(ours), sigma(theirs), 1e-3)
    expect_near(standard_errors(ours), sqrt(diag(vcov(theirs)$cond)), 1e-3)
    expect_equal(AIC(ours), AIC(theirs), tolerance = 1e-6)
  }
})

test_that("the geometric's dispersion is 1, and is no parameter", {
  d <- table_of("geometric", 3, 8, sd = c(0, 0.8, 0))
  ours <- site_fit(d, "geometric", y ~ x)
  theirs <- count_glm(y ~ x + (1 | site), d, "geometric", integration = "laplace")
  answers <- function(fit) c(logLik(fit), AIC(fit), coef(fit))
  expect_near(answers(ours), answers(theirs), 1e-4)
  expect_equal(ours$dispersion, 1)
  expect_bad_input(site_fit(d, "geometric", start = c(dispersion = 2)), "start")
})

test_that("a dispersion at an end of its range is noted", {
  skip_on_cran()
  d <- latent_table(3, 12, sd = c(0, 0.6, 0))
  narrow <- transform(d, y = withr::with_seed(1, rbinom(108, 6, plogis(d$effects))))
  linear <- expect_noted(site_fit(narrow, "negbin1"), "boundary", "Poisson fit")
  expect_near(logLik(linear), logLik(site_fit(narrow, "poisson")))
  expect_lt(dispersion(site_fit(narrow, "compois")), 1)
  expect_bad_input(site_fit(narrow, "compois", start = c(dispersion = 0)), "above 0")

  wide <- transform(d, y = withr::with_seed(1, rnbinom(108, 0.4, mu = 3 * exp(2 * d$effects))))
  unbounded <- expect_noted(site_fit(wide, "compois"), "boundary", "geometric")
  expect_near(logLik(unbounded), logLik(site_fit(wide, "geometric")), 1e-3)
})

test_that("the law of a sparse count's effect maximises the variational bound", {
  targets <- list(sums = matrix(c(1, 0, 0)), sum = 1L, time = 1L, joint = FALSE)
  effects <- list(time = TRUE, site = FALSE, field = FALSE)
  z <- seq(-6, 6, 0.02)
  # So narrow a Conway-Maxwell-Poisson has corners, which the package's nodes pass over.
  cases <- data.frame(
    dist = c("geometric", "negbin1", "compois", "compois"), alpha = c(1, 3, 0.5, 0.06),
    within = c(1e-4, 1e-4, 0.01, 0.2)
  )
  for (case in split(cases, 1:4)) {
    problem <- list(y = matrix(1), dist = case$dist, effects = effects)
    hyper <- c(1.5, 0.5, 0, 0, 0, 0, sqrt(case$alpha))
    own <- latent_moments_cpp(problem, matrix(-4), hyper, targets, "all", engine_settings())
    bound <- function(law) {
      mu <- exp(-4 + law[1] + exp(law[2]) * z)
      logs <- count_function("log_mass", case$dist, 1, mu, case$alpha)
      weighted.mean(logs, dnorm(z)) - (law[1]^2 + exp(2 * law[2])) / (2 * 1.5^2) + law[2]
    }
    best <- optim(c(1, -0.5), bound, control = list(fnscale = -1, reltol = 1e-13))$par
    expect_near(c(own$mean, log(own$variance) / 2), best, case$within)
  }
})

test_that("where compois cannot follow counts of 0 and 1, the error's advice works", {
  skip_on_cran()
  d <- latent_table(3, 16, 5, beta = c(-3, 0.4), sd = c(0.5, 1.2, 1.2), missing = 0.1)
  d$y <- withr::with_seed(5, count_draw_cpp("compois", d$mu, 0.6))
  expect_error(graph_fit(d, dist = "compois"), "poisson", class = "tallyfit_error_estimation")
  fit <- allowing(graph_fit(d, dist = "poisson"), c("boundary", "approximation"))
  expect_true(fit$converged)
})

test_that("sparse Poisson counts that pass for a field on underdispersed ones are warned of", {
  skip_on_cran()
  d <- latent_table(3, 10, 3, beta = c(-1, 0.3), sd = c(0.3, 0.4, 0.3))
  fit <- expect_noted(
    graph_fit(d, dist = "compois", effects = "field"), "approximation", "leave \"field\" out",
    also = "boundary"
  )
  expect_lt(dispersion(fit), 0.5)
  expect_lt(fit$loglik - fit$filter_loglik, most_laplace_excess)
  without <- allowing(graph_fit(d, dist = "compois", effects = c("time", "site")), "boundary")
  expect_true(without$converged)
})
