# Random small designs with extreme parameters must give a sound fit or one of our conditions.

# What a hard case may rightly be warned of. expect_shares() bounds how often.
estimation_warnings <- c("boundary", "separation", "convergence", "roots", "approximation", "prior")

# NULL if the fit was refused with one of our errors.
attempt <- function(code) {
  tryCatch(allowing(code, estimation_warnings), tallyfit_error = function(e) NULL)
}

# `loglik` computes the log-likelihood of a fit again, by another route than the fit did. Returns
# whether the fit was "refused", "noted" or "clean".
expect_sound <- function(fit, loglik) {
  if (is.null(fit)) return("refused")
  y <- response(fit)
  # In space, a row without a count can have a wild mean.
  means <- allowing(fitted(fit), "forecast")
  means <- means[if (is.null(fit$condition_on)) !is.na(y) else used_rows(fit)]
  expect_true(all(is.finite(c(fit$loglik, coef(fit, complete = FALSE)))) && !anyNA(means))
  expect_true(fit$converged || has_note(fit, "convergence"))
  expect_type(printed(summary(fit)), "character")
  errors <- standard_errors(fit, "all", complete = FALSE)
  if (length(fit$notes) > 0) return("noted")
  expect_true(all(is.finite(c(errors, means))))
  expect_near(loglik(fit), fit$loglik, 1e-6 + 1e-9 * abs(fit$loglik) + quadrature_error(fit))
  # The slope of the log-likelihood per standard error, in each direction.
  root <- covariance_root(fit)
  at <- function(move) loglik(with_parameters(fit, all_parameters(fit) + move))
  slopes <- apply(root, 2, function(move) (at(1e-4 * move) - at(-1e-4 * move)) / 2e-4)
  expect_near(slopes, 0, 0.01)
  "clean"
}

# What quadrature aims at on few rows.
quadrature_error <- function(fit) if (has_random_effects(fit)) 2e-6 else 0

# Refusing or doubting every fit would be sound too, and useless.
expect_shares <- function(outcomes, clean, refused) {
  expect_gte(mean(outcomes == "clean"), clean)
  expect_lte(mean(outcomes == "refused"), refused)
}

predictive_loglik <- function(fit) {
  sum(prior_weights(fit) * predictive(fit)$log_density(response(fit)), na.rm = TRUE)
}

random_design <- function(n) {
  data.frame(
    x = rnorm(n, sample(c(0, 0, 1e3), 1)) * 10^sample(-4:4, 1), z = rt(n, 2),
    g = sample(c("a", "b", "c"), n, TRUE, c(5, 3, 1))
  )
}

random_mean <- function(d) exp(runif(1, -2, sample(c(2, 7), 1)) + c(scale(d$x)) * rnorm(1))

random_counts <- function(mu) rnbinom(length(mu), sample(c(0.1, 1, 10, 1e6), 1), mu = mu)

random_formula <- function() sample(c(y ~ 1, y ~ x, y ~ x + z, y ~ x + g), 1)[[1]]

random_hurdle <- function(f, d, dist, link) {
  zero_dist <- sample(c("binomial", "poisson", "negbin"), 1)
  if (zero_dist == "binomial") hurdle(f, d, dist, link = link) else hurdle(f, d, dist, zero_dist)
}

test_that("regressions", {
  outcomes <- vapply(stress_seeds(150), function(seed) {
    withr::local_seed(seed)
    d <- random_design(sample(c(6, 15, 40, 120), 1))
    d$y <- random_counts(random_mean(d)) *
      (runif(nrow(d)) > plogis(rnorm(1) + d$z * rnorm(1, 0, 2)))
    d$w <- sample(1:3, nrow(d), TRUE)
    f <- random_formula()
    dist <- sample(c("poisson", "negbin", "geometric"), 1)
    link <- sample(c("logit", "probit", "cloglog", "cauchit"), 1)
    fit <- attempt(switch(seed %% 4 + 1,
      count_glm(f, d, dist, weights = w), zip(f, d, dist, link),
      zip(f, d, dist, link, "bfgs", weights = w),
      random_hurdle(f, d, dist, link)
    ))
    expect_sound(fit, predictive_loglik)
  }, "")
  expect_shares(outcomes, clean = 0.4, refused = 0.2)
})

test_that("GARMA", {
  skip_on_cran()
  outcomes <- vapply(stress_seeds(80), function(seed) {
    withr::local_seed(seed)
    d <- random_design(sample(c(8, 25, 80), 1))
    wave <- exp(as.numeric(stats::filter(rnorm(nrow(d), 0, 0.4), runif(1, -0.9, 1), "recursive")))
    d$y <- replace(random_counts(random_mean(d) * wave), runif(nrow(d)) < sample(c(0, 0.2), 1), NA)
    expect_sound(attempt(garma_nb(random_formula(), d, sample(0:2, 2, TRUE))), predictive_loglik)
  }, "")
  expect_shares(outcomes, clean = 0.3, refused = 0.3)
})

test_that("regressions with other distributions, dispersion formulas and truncation", {
  skip_on_cran()
  outcomes <- vapply(stress_seeds(60), function(seed) {
    withr::local_seed(seed)
    d <- random_design(sample(c(10, 40, 120), 1))
    mu <- pmin(random_mean(d), 200)
    d$y <- if (seed %% 2 == 0) random_counts(mu) else rbinom(nrow(d), ceiling(2 * mu), 0.5)
    f <- random_formula()
    dist <- sample(c("negbin1", "compois"), 1)
    fit <- attempt(switch(sample(4, 1),
      count_glm(f, d, dist), count_glm(f, d, dist, dispersion = ~z), hurdle(f, d, dist),
      count_glm(f, d[d$y > 0, ], dist, truncated = TRUE)
    ))
    expect_sound(fit, predictive_loglik)
  }, "")
  expect_shares(outcomes, clean = 0.3, refused = 0.25)
})

test_that("random effects", {
  skip_on_cran()
  outcomes <- vapply(stress_seeds(40), function(seed) {
    withr::local_seed(seed)
    d <- random_design(sample(c(20, 60, 120), 1))
    d$id <- sample(sample(c(4, 15), 1), nrow(d), TRUE)
    d$y <- rpois(nrow(d), pmin(random_mean(d), 20) * exp(rnorm(15, 0, runif(1, 0, 1.2))[d$id]))
    fit <- attempt(count_glm(update(random_formula(), . ~ . + (1 | id)), d))
    expect_sound(fit, function(fit) {
      mu <- exp(c(model.matrix(fit) %*% replace(coef(fit), is.na(coef(fit)), 0)))
      plain_integral(function(b) dpois(d$y, mu * exp(b)), d$id, fit$nuisance[[1]], step = 0.02)
    })
  }, "")
  expect_shares(outcomes, clean = 0.4, refused = 0.1)
})

test_that("INGARCH", {
  skip_on_cran()
  outcomes <- vapply(stress_seeds(80), function(seed) {
    withr::local_seed(seed)
    d <- random_design(sample(c(8, 40, 150), 1))
    shares <- prop.table(runif(3))
    zero <- sample(c(0, 0.4), 1)
    alpha <- sample(c(1e-6, 0.1, 2), 1)
    d$y <- plain_ingarch(d$x, random_mean(d), shares[1], shares[2], alpha, zero, draw = TRUE)$y
    d$y[runif(nrow(d)) < sample(c(0, 0, 0.2), 1)] <- NA
    f <- random_formula()
    if (zero > 0) f[[3]] <- call("|", f[[3]], 1)
    expect_sound(attempt(ingarch(f, d, c(sample(2, 1), sample(0:1, 1)))), predictive_loglik)
  }, "")
  expect_shares(outcomes, clean = 0.15, refused = 0.25)
})

test_that("INAR out of a size", {
  skip_on_cran()
  outcomes <- vapply(stress_seeds(60), function(seed) {
    withr::local_seed(seed)
    d <- random_design(sample(c(6, 20, 80), 1))
    size <- sample(c(1, 5, 300), 1)
    d$y <- bounded_path(nrow(d), runif(1), runif(1)^2, size, seed)
    d$y[runif(nrow(d)) < sample(c(0, 0.2), 1)] <- NA
    expect_sound(attempt(inar1(random_formula(), d, size = size)), predictive_loglik)
  }, "")
  expect_shares(outcomes, clean = 0.3, refused = 0.25)
})

test_that("INAR", {
  outcomes <- vapply(stress_seeds(80), function(seed) {
    withr::local_seed(seed)
    d <- random_design(sample(c(5, 15, 60), 1))
    d$y <- inar_path(
      nrow(d), sample(c(0, 0.3, 0.9, 0.995), 1), pmin(random_mean(d), 30), sample(c(0.3, 5, Inf), 1)
    )
    d$y[runif(nrow(d)) < sample(c(0, 0.2), 1)] <- NA
    f <- random_formula()
    innovation <- sample(c("poisson", "negbin"), 1)
    outcome <- expect_sound(attempt(inar1(f, d, innovation = innovation)), predictive_loglik)
    prior <- inar_prior(10^runif(2, -2, 1), 10^runif(2, -2, 1))
    if (length(all.vars(f)) > 1) prior <- inar_prior(prior$alpha)
    sampler <- sample(c("auto", "gibbs"), 1)
    bayes <- attempt(
      inar1_bayes(f, d, prior, sampler, innovation, chains = 1, draws = 20, warmup = 10)
    )
    expect_equal(is.null(bayes), outcome == "refused")
    expect_true(all(is.finite(bayes$draws)))
    outcome
  }, "")
  expect_shares(outcomes, clean = 0.35, refused = 0.25)
})

test_that("space and time", {
  outcomes <- vapply(stress_seeds(60), function(seed) {
    withr::local_seed(seed)
    d <- spatial_table(
      sample(c(2, 4, 9), 1), sample(c(4, 12, 40), 1), sample(c(0, 0.1, 0.6), 1), seed
    )
    d$z <- (d$z + sample(c(0, 5), 1) * rnorm(nrow(d)) + sample(0:1, 1) * d$month) *
      10^sample(-6:6, 1)
    fit <- attempt(plane_fit(
      d, loadings = sample(1:2, 1), correlation = sample(c("exponential", "matern52"), 1),
      transition = sample(c("diagonal", "full"), 1),
      initial = sample(c("estimate", "stationary"), 1)
    ))
    expect_sound(fit, function(fit) joint_loglik(fit, d))
  }, "")
  expect_shares(outcomes, clean = 0.05, refused = 0.3)
})

test_that("counts in space and time", {
  skip_on_cran()
  outcomes <- vapply(stress_seeds(30), function(seed) {
    withr::local_seed(seed)
    d <- latent_table(
      sample(2:3, 1), sample(c(3, 6, 12), 1), seed, c(sample(c(-2, 1, 6), 1), 0.3),
      sample(c(0, 0.5, 1.2), 3, TRUE), runif(2, -0.9, 0.99), alpha = sample(c(0, 0.5), 1),
      missing = sample(c(0, 0.4), 1)
    )
    fit <- attempt(c(graph_fit, coords_fit)[[seed %% 2 + 1]](
      d, dist = sample(c("poisson", "negbin"), 1),
      effects = sample(c("time", "site", "field"), sample(3, 1))
    ))
    expect_sound(fit, function(fit) plain_laplace(d, coef(fit, "all"), fit$dispersion)$loglik)
  }, "")
  expect_shares(outcomes, clean = 0.15, refused = 0.2)
})

test_that("ample data from the model itself nearly always give a clean fit", {
  skip_on_cran()
  makers <- list(
    function(seed) zinb(v ~ x + g + offset(log(exposure)) | z, inflated_data(400, seed)),
    function(seed) garma_nb(y ~ x + offset(log(exposure)), garma_data(200, seed)),
    function(seed) ingarch(y ~ x + offset(log(exposure)), ingarch_data(500, seed)),
    function(seed) inar1(y ~ 1, list(y = withr::with_seed(seed, inar_path(150, 0.5, 2)))),
    function(seed) plane_fit(spatial_table(15, 100, 0.1, seed), initial = "stationary")
  )
  for (make in makers) {
    outcomes <- vapply(stress_seeds(20), function(seed) {
      fit <- attempt(make(seed))
      filtered <- function(fit) state_moments(fit)$loglik
      expect_sound(fit, if (in_space(fit)) filtered else predictive_loglik)
    }, "")
    expect_shares(outcomes, clean = 0.9, refused = 0)
  }
})

test_that("row order, units and repeated rows leave a regression as it is", {
  for (seed in 1:20) {
    d <- inflated_data(80, seed)
    model <- c(zip, hurdle)[[seed %% 2 + 1]]
    fit <- allowing(model(v ~ x | z, d, "negbin", weights = w), c("boundary", "separation"))
    long <- d[withr::with_seed(seed, sample(rep(1:80, d$w))), ]
    other <- allowing(
      model(v ~ I(1e5 * x - 7) | I(z / 1e4), long, "negbin"), c("boundary", "separation")
    )
    expect_near(logLik(other), logLik(fit))
    expect_near(predict(other, d), fitted(fit), 1e-4)
  }
})
