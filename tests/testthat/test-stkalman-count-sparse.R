# Cells that the counts say little about.

test_that("a small site's risk has the exact mean, limits and spread, by quadrature", {
  model <- function(d, ...) {
    stkalman_count(y ~ offset(log(exposure)), d, ~site, ~t, effects = "site", dist = "poisson", ...)
  }
  for (sd in c(2, 5, 10)) {
    for (cases in 0:1) {
      d <- data.frame(site = 1:2, t = rep(1:8, each = 2), exposure = c(0.02, 30), y = c(0, 30))
      d$y[1] <- cases
      fit <- fit_at(model, d, c(`(Intercept)` = 0, sd_site = sd))
      z <- seq(-8 * sd, 8, 0.002)
      mass <- proportions(dnorm(z, 0, sd) * dpois(cases, 0.16 * exp(z)))
      spread <- function(x) sqrt(sum(mass * x^2) - sum(mass * x)^2)
      risk <- predict(fit, d[1, ], "risk", se.fit = TRUE, interval = "confidence")
      expect_near(risk$fit$fit / sum(mass * exp(z)), 1, 0.05)
      expect_near(risk$se.fit / spread(exp(z)), 1, 0.1)
      expect_near(approx(z, cumsum(mass), log(unlist(risk$fit[-1])))$y, c(0.025, 0.975), 0.003)
      expect_near(
        predict(fit, d[1, ], "exceedance", threshold = 1, of = "risk"), sum(mass[z > 0]), 0.02
      )
      expect_near(states(fit)$smoothed_se[1] / spread(z), 1, 0.04)
    }
  }
})

test_that("sparse cells in a field agree with importance sampling", {
  skip_on_cran()
  withr::local_seed(1)
  d <- in_pieces(latent_table(3, 4))
  d <- transform(d, exposure = ifelse(site == 9, 0.02, 0.03), y = as.double(site == 2 & t == 2))
  values <- c(`(Intercept)` = 0, x = 0, sd_site = 2, sd_field = 2.5, ar_field = 0.8, mixing = 0.7)
  draws <- crossprod(chol(plain_covariance(d, values)), matrix(rnorm(36 * 2e5), 36))
  for (alpha in c(0, 0.1)) {
    fit <- fit_at(
      graph_fit, d, c(values, if (alpha > 0) c(dispersion = alpha)), effects = c("site", "field"),
      dist = if (alpha > 0) "negbin" else "poisson"
    )
    weight <- exp(colSums(dnbinom(d$y, 1 / alpha, mu = d$exposure * exp(draws), log = TRUE)))
    average <- function(x) c(x %*% weight) / sum(weight)
    risk <- predict(fit, type = "risk", interval = "confidence")
    expect_true(all(risk$lwr < risk$fit & risk$fit < risk$upr))
    by_site <- function(x) rowsum(x, d$site)
    expect_near(by_site(risk$fit) / by_site(average(exp(draws))), 1, 0.25)
    expect_near(average(draws > log(risk$lwr) & draws < log(risk$upr)), 0.95, 0.025)
  }
})

test_that("a small island without cases has a mean inside its interval, anchored or not", {
  fit <- island_fit(island_table(0.02, 0))
  unanchored <- estimate(replace(fit, "mainland", list(rep(TRUE, 50))))
  for (each in list(fit, unanchored)) {
    risk <- allowing(
      predict(each, data.frame(site = 50, t = 1:8), "risk", interval = "confidence"), "outdated"
    )
    expect_true(all(risk$lwr < risk$fit & risk$fit < risk$upr))
    values <- as.list(coef(each, "all"))
    sd <- values$sd_field / if (all(each$mainland)) sqrt(1 - values$mixing) else 1
    root <- sd * chol(values$ar_field^abs(outer(1:8, 1:8, `-`)))
    draws <- exp(crossprod(root, withr::with_seed(1, matrix(rnorm(8e5), 8))))
    weight <- exp(-0.02 * exp(values[[1]]) * colSums(draws))
    expect_near(mean(risk$fit) / weighted.mean(colMeans(draws), weight), 1, 0.1)
  }
})
