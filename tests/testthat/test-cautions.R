# A summary says when its tests do not have their level, and is quiet when they do.

cautions <- function(fit, ...) grepl("Caution", printed(summary(fit, ...)))

test_that("the summary of a Poisson or binomial fit has the Pearson ratio", {
  fit <- count_glm(breaks ~ wool + tension, warpbreaks)
  quasi <- glm(breaks ~ wool + tension, quasipoisson, warpbreaks, epsilon = 1e-14)
  expect_near(summary(fit)$pearson_ratio, summary(quasi)$dispersion)
  expect_match(printed(summary(fit)), "df: 4.26 Caution: the counts are overdispersed.*negbin")
  expect_false(cautions(fit, vcov = 4.26 * vcov(fit)))
  expect_null(summary(update(fit, dist = "negbin"))$pearson_ratio)
  y <- withr::with_seed(1, rbinom(200, 30, plogis(arima.sim(list(ar = 0.5), 200))))
  expect_match(printed(summary(inar1(y ~ 1))), "overdispersed.*innovation")
  expect_match(printed(summary(inar1(y ~ 1, size = 30))), "overdispersed.*sandwich")
})

test_that("true Poisson counts seldom get the caution, however sparse", {
  withr::local_seed(1)
  alarms <- vapply(rep(c(0.1, 1, 20), each = 40), function(mean) {
    x <- rnorm(150)
    cautions(count_glm(rpois(150, mean * exp(x)) ~ x))
  }, NA)
  expect_lte(sum(alarms), qbinom(0.999, 120, 0.01))
})

test_that("a dispersion from a handful of rows gets a caution", {
  d <- data.frame(y = c(12, 30, 21, 55, 140, 70), g = gl(2, 3))
  expect_match(printed(summary(count_glm(y ~ g, d, "negbin"))), "only 3 residual.*boot_lr_test")
  with_zeros <- rbind(d, data.frame(y = 0, g = gl(2, 20)))
  expect_match(printed(summary(hurdle(y ~ g, with_zeros, "negbin"))), "only 3 residual")
  expect_false(cautions(count_glm(breaks ~ wool, warpbreaks, "negbin")))
})

test_that("a dispersion beside a factor with few rows a level is a warning", {
  panel <- function(rows) {
    withr::local_seed(1)
    d <- data.frame(id = rep(1:40, each = rows), x = rnorm(40 * rows))
    transform(d, y = rnbinom(nrow(d), 2, mu = exp(3 + x / 3 + rnorm(40, 0, 0.5)[id])))
  }
  expect_noted(
    count_glm(y ~ x + factor(id), panel(2), "negbin"), "approximation", "2 rows.*\\(1 \\| id\\)"
  )
  cells <- transform(panel(2), a = factor(id %% 5), b = factor(id %% 8))
  expect_noted(count_glm(y ~ x + a * b, cells, "negbin"), "approximation", "`a:b` has about 2")
  expect_silent(count_glm(y ~ x + factor(id), panel(2)))
  expect_silent(count_glm(y ~ x + factor(id), panel(12), "negbin"))
})
