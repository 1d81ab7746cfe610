# The observation model and the table of parameters, which every family shares.

test_that("tails, quantiles and frequencies equal R's, near 0 and far from it", {
  grid <- expand.grid(y = c(0, 1, 5, 60, 200, 201, 900), mu = c(1e-8, 0.3, 4, 150, 599, 700))
  relative <- function(ours, theirs) max(abs(ours - theirs) / pmax(theirs, 1e-250))
  edges <- c(-1, 0, 3, 150, 800)
  for (alpha in c(0, 1e-3, 0.5, 30)) {
    cdf <- function(y, mu, ...) {
      if (alpha == 0) ppois(y, mu, ...) else pnbinom(y, 1 / alpha, mu = mu, ...)
    }
    ours <- count_predictive("negbin", grid$mu, alpha)
    expect_lt(relative(ours$cdf(grid$y), cdf(grid$y, grid$mu)), 1e-10)
    expect_lt(relative(ours$cdf(grid$y, TRUE), cdf(grid$y, grid$mu, lower.tail = FALSE)), 1e-9)
    for (p in c(1e-9, 0.025, 0.6, 0.999, 1 - 1e-9)) {
      y <- ours$quantile(p)
      expect_true(all(cdf(y - 1, grid$mu) < p & p <= cdf(y, grid$mu)))
    }
    weights <- seq_along(grid$mu) / 10
    totals <- vapply(edges, function(edge) sum(weights * cdf(edge, grid$mu)), 0)
    expect_near(ours$frequencies(edges, weights), diff(totals), 1e-10)
    expect_near(ours$variance / grid$mu, 1 + alpha * grid$mu, 1e-10)
  }
  expect_equal(count_predictive("geometric", 1, 1)$quantile(0.5), qgeom(0.5, 0.5))
})

test_that("a dispersion for each row gives R's masses, for any size of count", {
  grid <- expand.grid(y = c(0, 1, 9, 127, 128, 4000), alpha = c(1e-6, 0.3, 1.5, 50, 1e6), mu = 7)
  expect_equal(
    count_function("log_mass", "negbin", grid$y, grid$mu, grid$alpha),
    dnbinom(grid$y, 1 / grid$alpha, mu = grid$mu, log = TRUE), tolerance = 1e-9
  )
})

test_that("parameters that share a name stay apart", {
  skip_if_not_installed("sandwich")
  d <- transform(inflated_data(), g = gl(2, 1, 400), g2 = x)
  ours <- count_glm(y ~ g + g2, d)
  theirs <- glm(y ~ g + g2, poisson, d, epsilon = 1e-13)
  expect_equal(names(coef(ours))[2:3], c("g2", "g2"))
  expect_near(drop1(ours)$LRT, drop1(theirs, test = "LRT")$LRT)
  expect_near(coef(summary(ours, sandwich::vcovHC))[, 2], sqrt(diag(sandwich::vcovHC(theirs))))
  renamed <- count_glm(y ~ g + x, d)
  expect_near(confint(ours, method = "profile"), confint(renamed, method = "profile"))
  expect_equal(update(ours, start = coef(ours))$iterations, 0)
  bayes <- function(f) {
    expect_noted(
      inar1_bayes(f, d[1:60, ], chains = 1, draws = 200, seed = 1), "convergence", also = "boundary"
    )
  }
  answers <- function(fit) c(confint(fit), coef(summary(fit)), waic_table(fit), fitted(fit))
  expect_near(answers(bayes(y ~ g + g2)), answers(bayes(y ~ g + x)))
})

test_that("every field of every fit is stated, and every stated field is in use", {
  skip_on_cran()
  for (package in c("spdep", "glmmTMB")) skip_if_not_installed(package)
  fits <- run_release(release_fits, withr::with_preserve_seed(release_tables()))
  fits$grouped <- count_glm(y ~ (1 | subject), MASS::epil)
  fits$penalised <- count_glm(deaths ~ 1, diphtheria, penalty = "jeffreys")
  fits$ingarch <- ingarch(discoveries ~ 1)
  fits$bounded <- inar1(discoveries ~ 1, size = 12)
  fits$counts <- expect_noted(stkalman_count(y ~ 1, polygon_table(), ~site, ~t), "boundary")
  fits$constant <- expect_noted(inar1(rep(2, 10) ~ 1), "constant")
  fits$at_infinity <- expect_noted(
    zinb(count ~ spp + mined + (1 | site) | spp + mined, glmmTMB::Salamanders), "separation"
  )
  expect_setequal(unlist(lapply(fits, names)), names(fit_fields))
})

test_that("the search for a quantile finds R's, in few tries", {
  grid <- expand.grid(
    mu = c(NA, 1e-9, 0.3, 7, 900, 1e12), size = c(0.05, 2, 1e9), p = c(1e-9, 0.025, 0.6, 0.9999)
  )
  tries <- 0
  cdf <- function(y) {
    tries <<- tries + sum(!is.na(y))
    pnbinom(y, grid$size, mu = grid$mu)
  }
  y <- search_quantile(cdf, grid$mu, grid$mu + grid$mu^2 / grid$size, grid$p)
  expect_lt(tries / sum(!is.na(y)), 12)
  expect_equal(is.na(y), is.na(grid$mu))
  expect_true(all(cdf(y - 1) < grid$p & cdf(y) >= grid$p * (1 - 1e-12), na.rm = TRUE))
})
