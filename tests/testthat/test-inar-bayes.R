samplers <- c("auto", "gibbs", "arms")

test_that("ARS draws from known laws", {
  withr::local_seed(1)
  normal <- ars_cpp(3000, function(x) c(-x^2 / 2, -x), c(3, 4), -Inf, Inf)
  gamma <- ars_cpp(3000, function(x) c(2 * log(x) - x, 2 / x - 1), 0.5, 0, Inf)
  beta <- ars_cpp(3000, function(x) c(4 * log1p(-x), -4 / (1 - x)), c(0.3, 0.6), 0, 1)
  linear <- ars_cpp(3000, function(x) c(-2 * x, -2), c(1, 2), 0, Inf)
  expect_gt(ks.test(normal, pnorm)$p.value, 0.01)
  expect_gt(ks.test(gamma, pgamma, 3)$p.value, 0.01)
  expect_gt(ks.test(beta, pbeta, 1, 5)$p.value, 0.01)
  expect_gt(ks.test(linear, pexp, 2)$p.value, 0.01)
  expect_error(ars_cpp(200, function(x) c(x^2, 2 * x), c(-0.5, 0.5), -2, 2), "not log-concave")
})

test_that("ARS needs few evaluations, thanks to its squeeze and updating", {
  withr::local_seed(1)
  calls <- 0
  ars_cpp(1000, function(x) {
    calls <<- calls + 1
    c(-x^2 / 2, -x)
  }, c(-1, 1), -Inf, Inf)
  # Two to begin with, and without the squeeze at least one more for each draw.
  expect_lt(calls, 3000)
})

test_that("ARMS draws from known laws, a bimodal one included", {
  withr::local_seed(1)
  normal <- arms_cpp(3000, function(x) -x^2 / 2, c(-2, 0, 1), -30, 30, 0)
  expect_gt(ks.test(normal, pnorm)$p.value, 0.01)
  expect_equal(anyDuplicated(normal), 0)
  two <- function(f, x) 0.3 * f(x, -3, 0.7) + 0.7 * f(x, 2, 1)
  chain <- arms_cpp(20000, function(x) log(two(dnorm, x)), c(-5, -2, 0, 3, 5), -20, 20, 0)
  expect_gt(anyDuplicated(chain), 0)
  at <- c(-3.5, -3, -2, 0, 1, 2, 3)
  expect_near(ecdf(chain)(at), two(pnorm, at), 0.015)
  heavy <- arms_cpp(20000, function(x) dt(x, 3, log = TRUE), c(-4, -1, 1, 4), -1e3, 1e3, 0)
  expect_near(ecdf(heavy)(at), pt(at, 3), 0.015)
})

test_that("every sampler reproduces the reference posteriors", {
  # The values are those of quadrature in plain R.
  exact <- function(...) inar_quadrature(c(discoveries), inar_prior(...), c(0, 0.7), 4.5)
  expect_near(exact(), c(0.19474, 2.48725, 0.06710, 0.25492), 1e-4)
  expect_near(exact(c(10, 10), c(10, 10)), c(0.32013, 2.01244, 0.05022, 0.18870), 1e-3)
  for (sampler in samplers) {
    fit <- inar1_bayes(discoveries ~ 1, sampler = sampler, seed = 1)
    expect_posterior(fit, c(0.19474, 2.48725), c(0.06710, 0.25492))
    expect_near(logLik(fit), -210.45061, 1e-5)
    fit <- update(fit, prior = inar_prior(c(10, 10), c(10, 10)))
    expect_posterior(fit, c(0.32013, 2.01244), c(0.05022, 0.18870))
  }
})

test_that("every sampler agrees with quadrature on hard series", {
  withr::local_seed(1)
  half <- inar_prior(c(0.5, 0.5), c(0.5, 0.1))
  cases <- list(
    short = list(y = inar_path(20, 0.5, 1.5)),
    zeros = list(y = replace(numeric(60), c(9, 10, 41), 1), lambda_top = 0.6),
    low = list(y = inar_path(100, 0.01, 2), alpha_range = c(0, 0.6), lambda_top = 4),
    high = list(y = inar_path(100, 0.95, 0.5), alpha_range = c(0.8, 1), lambda_top = 2),
    gaps = list(y = replace(inar_path(70, 0.6, 1), c(4, 11:14, 30, 32, 50:51), NA), lambda_top = 4),
    half = list(y = inar_path(25, 0.2, 1), prior = half)
  )
  for (case in cases) {
    case$prior <- case$prior %||% inar_prior()
    truth <- do.call(inar_quadrature, case)
    for (sampler in samplers) {
      fit <- allowing(inar1_bayes(y ~ 1, case["y"], case$prior, sampler, seed = 1), "boundary")
      expect_true(fit$converged)
      expect_posterior(fit, truth$mean, truth$sd)
    }
  }
})

test_that("ARS is used only where the conditional is log-concave", {
  d <- data.frame(y = c(discoveries), x = sin(1:100))
  used <- function(formula = y ~ 1, data = d, sampler = "gibbs", ...) {
    unname(
      allowing(
        inar1_bayes(formula, data, sampler = sampler, draws = 4, warmup = 0, ...), "convergence"
      )$samplers
    )
  }
  expect_equal(used(), c("ARS", "ARS"))
  expect_equal(used(sampler = "arms"), c("ARMS", "ARMS"))
  expect_equal(used(prior = inar_prior(alpha = c(1, 0.9))), c("ARMS", "ARS"))
  expect_equal(used(prior = inar_prior(lambda = c(0.9, 1))), c("ARS", "ARMS"))
  expect_equal(used(data = transform(d, y = replace(y, 9, NA))), c("ARMS", "ARS"))
  expect_equal(used(y ~ x), rep("ARMS", 3))
  expect_equal(used(innovation = "negbin"), rep("ARMS", 3))
})

test_that("a prior shape near 0 is sampled faithfully, with a warning", {
  y <- c(discoveries)
  # Below alpha = 1e-5 the likelihood is flat, and the prior's mass is known.
  logits <- seq(qlogis(1e-5), 2, length.out = 300)
  marginal <- function(alpha) {
    sum(exp(direct_inar(y, rep(alpha, 200), seq(0.5, 5, length.out = 200)) + 210))
  }
  bump <- diff(logits)[1] *
    sum(vapply(plogis(logits), function(a) marginal(a) * a^1e-4 * (1 - a), 0))
  spike <- marginal(0) * 1e-5^1e-4 / 1e-4
  for (sampler in c("auto", "gibbs")) {
    prior <- inar_prior(alpha = c(1e-4, 1))
    fit <- expect_noted(
      inar1_bayes(y ~ 1, prior = prior, sampler = sampler, draws = 10000, seed = 1), "prior"
    )
    outside <- fit$draws[, , "alpha"] > 1e-5
    expect_near(mean(outside), bump / (bump + spike), 4 * posterior::mcse_mean(outside))
  }
})

test_that("covariates and negative binomial arrivals agree with importance sampling", {
  withr::local_seed(1)
  d <- data.frame(x = rnorm(50, 2))
  d$y <- inar_path(50, 0.4, exp(0.4 * d$x), size = 2)
  prior <- inar_prior(c(2, 2), coefficients = cbind(c(0, 0.2), c(1, 0.5)), dispersion = c(2, 2))
  n <- 4e4
  # The proposal is the prior itself.
  p <- cbind(rbeta(n, 2, 2), rnorm(n), rnorm(n, 0.2, 0.5), rgamma(n, 2, 2))
  logs <- Reduce(`+`, lapply(2:50, function(t) {
    terms <- lapply(0:min(d$y[t - 0:1]), function(k) {
      dbinom(k, d$y[t - 1], p[, 1]) *
        dnbinom(d$y[t] - k, 1 / p[, 4], mu = exp(p[, 2] + p[, 3] * d$x[t]))
    })
    log(Reduce(`+`, terms))
  }))
  w <- exp(logs - max(logs)) / sum(exp(logs - max(logs)))
  truth <- colSums(w * p)
  error <- sqrt(colSums(w^2 * sweep(p, 2, truth)^2))
  for (sampler in c("auto", "gibbs")) {
    fit <- inar1_bayes(y ~ x, d, prior, sampler, "negbin", draws = 1500, warmup = 100, seed = 1)
    mcse <- apply(fit$draws, 3, posterior::mcse_mean)
    expect_near(c(coef(fit), dispersion(fit)), truth, 4 * sqrt(error^2 + mcse^2))
  }
})

test_that("simulation-based calibration gives uniform ranks", {
  skip_on_cran()
  withr::local_seed(1)
  prior <- inar_prior(c(2, 2), c(4, 2))
  for (sampler in c("auto", "gibbs")) {
    ranks <- replicate(400, {
      truth <- c(rbeta(1, 2, 2), rgamma(1, 4, 2))
      # The likelihood is conditional on the first count, so that must say nothing of the
      # parameters.
      y <- Reduce(
        function(x, t) rbinom(1, x, truth[1]) + rpois(1, truth[2]), 1:25, 3, accumulate = TRUE
      )
      fit <- allowing(
        inar1_bayes(y ~ 1, prior = prior, sampler = sampler, chains = 1, draws = 380, warmup = 50),
        c("boundary", "convergence")
      )
      rowSums(t(fit$draws[seq(20, 380, 20), 1, ]) < truth)
    })
    for (j in 1:2) expect_gt(chisq.test(tabulate(ranks[j, ] %/% 2 + 1, 10))$p.value, 0.01)
  }
})

test_that("the summary, criteria and draws are those of posterior, loo and coda", {
  for (package in c("loo", "coda", "bayesplot")) skip_if_not_installed(package)
  fit <- inar1_bayes(discoveries ~ 1, draws = 1000, seed = 1)
  theirs <- posterior::summarise_draws(
    posterior::as_draws_df(fit), "mean", "sd", "rhat", "ess_bulk", "ess_tail"
  )
  expect_near(coef(summary(fit))[, names(theirs)[-1]], theirs[-1])
  expect_near(confint(fit), t(apply(as.matrix(fit), 2, quantile, c(0.025, 0.975))))
  expect_near(summary(coda::as.mcmc.list(fit))$statistics[, "Mean"], coef(fit))
  expect_s3_class(allowing_deprecated(bayesplot::mcmc_trace(fit)), "ggplot")

  logs <- pointwise_loglik(fit)
  expect_near(
    rowSums(logs), direct_inar(c(discoveries), as.matrix(fit)[, 1], as.matrix(fit)[, 2]), 1e-8
  )
  table <- waic_table(fit)
  expect_near(table[c("waic", "se_waic")], loo::waic(fit)$estimates["waic", ])
  expect_near(
    table$dic,
    -4 * mean(rowSums(logs)) + 2 * direct_inar(c(discoveries), coef(fit)[1], coef(fit)[2])
  )
  expect_near(loo::loo(fit)$estimates["looic", 1], table$waic, 0.1)
})

test_that("poor mixing is a warning, and a seed reproduces the draws", {
  y <- withr::with_seed(1, inar_path(200, 0.5, 500))
  fit <- expect_noted(
    inar1_bayes(y ~ 1, sampler = "gibbs", draws = 100, warmup = 0, seed = 1), "convergence"
  )
  expect_false(fit$converged)
  stuck <- withr::with_seed(1, matrix(arima.sim(list(ar = 0.95), 1e4), ncol = 4))
  expect_false(clearly_mixed(stuck))
  fit <- inar1_bayes(y ~ 1, draws = 1000, seed = 2)
  expect_true(fit$converged)
  expect_identical(withr::with_seed(2, inar1_bayes(y ~ 1, draws = 1000))$draws, fit$draws)
  expect_bad_input(inar_prior(alpha = c(0, 1)), "`alpha` must be two positive numbers")
})

test_that("it is a warning when the default prior on lambda is not vague", {
  large <- withr::with_seed(1, inar_path(30, 0.5, 5e4))
  expect_noted(inar1_bayes(large ~ 1, draws = 500, seed = 1), "prior", "not vague for these")
  sparse <- c(rep(0, 12), 9, 3, rep(0, 10), 1)
  expect_noted(inar1_bayes(sparse ~ 1, innovation = "negbin", seed = 1), "prior", "mean is 1,000")
})

test_that("a prior prints to the digits asked for", {
  prior <- inar_prior(c(1 / 3, 2), coefficients = rbind(c(0, 1), c(2, 3)))
  expect_output(print(prior, digits = 2), "Beta\\(0.33, 2\\).*sd 1\\), Normal\\(2, sd 3")
  prior$beta <- NULL
  expect_output(print(prior), "Beta\\(0.333333, 2\\)")
})
