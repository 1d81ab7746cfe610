for (package in c("emmeans", "glmmTMB")) skip_if_not_installed(package)

d <- exposed_groups()
cells <- data.frame(f = gl(2, 1), x = mean(d$x), z = mean(d$z), E = 1)
means <- function(fit, ...) as.data.frame(summary(emmeans::emmeans(fit, ~f, ...)))[2:3]
two_parts <- y ~ f + x + offset(log(E)) | f + z
grouped <- count_glm(v ~ f + x + offset(log(E)) + (1 | g), d)

test_that("glmmTMB's components have its meanings and scales", {
  skip_on_cran()
  count <- y ~ f + x + offset(log(E))
  pairs <- list(
    list(
      zinb(two_parts, d, dispersion = ~f),
      glmmTMB::glmmTMB(count, d, glmmTMB::nbinom2, ~ f + z, ~f)
    ),
    list(hurdle(two_parts, d), glmmTMB::glmmTMB(count, d, glmmTMB::truncated_poisson, ~ f + z))
  )
  for (pair in pairs) {
    for (name in c("cond", "zi", if (has_dispersion_part(pair[[1]])) "disp")) {
      for (type in c("link", "response")) {
        both <- lapply(pair, means, component = name, type = type, offset = 0, data = d)
        expect_near(both[[1]], both[[2]], 2e-3)
      }
    }
  }
  fit <- pairs[[2]][[1]]
  mu <- predict(fit, cells, "count")
  expect_near(means(fit, component = "cmean", offset = 0)[[1]], mu / (1 - exp(-mu)))
  expect_near(means(fit, component = "response", offset = 0), predict(fit, cells, se.fit = TRUE))
  expect_near(
    means(fit, component = "cond", vcov. = 4 * vcov(fit, "count"))$SE,
    2 * means(fit, component = "cond")$SE
  )
  negbin <- pairs[[1]][[1]]
  expect_near(
    means(negbin, component = "dispersion", type = "response")[[1]],
    predict(negbin, cells, "dispersion")
  )
})

test_that("\"zi\" is the chance of a zero for any hurdle, and \"response\" averages means", {
  for (fit in list(
    hurdle(two_parts, d, link = "probit"), hurdle(two_parts, d, link = "cloglog"),
    hurdle(two_parts, d, zero_dist = "geometric")
  )) {
    expect_near(
      means(fit, component = "zi", type = "response"),
      predict(fit, cells, "prob_zero", se.fit = TRUE)
    )
  }
  fit <- count_glm(v ~ f + x, d)
  averaged <- means(fit, component = "response", at = list(x = c(-2, 2)))[[1]]
  at <- function(x) predict(fit, data.frame(f = gl(2, 1), x = x))
  expect_near(averaged, (at(-2) + at(2)) / 2)
})

test_that("an `offset` replaces the model's on the scale of the mean too", {
  for (fit in list(zip(two_parts, d), hurdle(y ~ f + x | z, d, offset = log(E)))) {
    for (offset in c(0, 1.5)) {
      expected <- predict(fit, transform(cells, E = exp(offset)), se.fit = TRUE)
      expect_near(means(fit, offset = offset), expected)
      expect_near(means(emmeans::ref_grid(fit, offset = offset)), expected)
      difference <- emmeans::emmeans(fit, pairwise ~ f, offset = offset)$contrasts
      expect_near(summary(difference)$estimate, -diff(expected$fit))
    }
  }
  expect_bad_input(means(fit, offset = 1:2), "`offset`")
})

test_that("only the count part's offsets, in rows with exposure, enter its mean", {
  known <- count_glm(v ~ f, transform(d, k = 0.25), "negbin", dispersion = ~ 0 + offset(log(k)))
  expect_near(means(known, type = "response")[[1]], tapply(d$v, d$f, mean))
  f <- v ~ f + offset(log(E))
  empty <- rbind(d, transform(d[1, ], E = 0, v = 0))
  expect_near(means(count_glm(f, empty)), means(glm(f, poisson, d, epsilon = 1e-13)))
})

test_that("`marginal` averages over the random effects, on either scale", {
  sloped <- count_glm(v ~ f + x + offset(log(E)) + (x | g), d, integration = "laplace")
  for (fit in list(grouped, sloped)) {
    expect_near(
      means(fit, marginal = TRUE, type = "response", offset = 0, at = list(x = 1)),
      predict(fit, transform(cells, x = 1), marginal = TRUE, se.fit = TRUE), 1e-5
    )
  }
  additive <- count_glm(v ~ f + x + (1 | g), d)
  ratios <- function(...) emmeans::joint_tests(additive, ...)$F.ratio
  expect_equal(ratios(marginal = TRUE), ratios())
  both <- hurdle(v ~ f + x + offset(log(E)) + (1 | g) | f + (1 | g), d)
  expected <- predict(both, cells, marginal = TRUE, se.fit = TRUE)
  expect_near(means(both, marginal = TRUE, offset = 0), expected, 1e-5)
  expect_near(means(both, bias.adjust = TRUE, offset = 0), expected, 1e-5)
  expect_near(means(both, bias.adj = TRUE, offset = 0), expected, 1e-5)
  expect_near(
    means(both, marginal = TRUE, component = "zi", type = "response"),
    predict(both, cells, "prob_zero", marginal = TRUE, se.fit = TRUE), 1e-5
  )
  expect_noted(means(count_glm(v ~ f, d), marginal = TRUE), "input", "no effect")
  expect_bad_input(means(grouped, re.form = NULL), "single groups")
})

test_that("the adjustment for bias takes the effects' standard deviation, and never sigma()", {
  rates <- function(fit, ...) means(fit, type = "response", ...)[[1]]
  factor <- function(...) rates(grouped, bias.adjust = TRUE, ...) / rates(grouped)
  expect_near(factor(), 1 + c(VarCorr(grouped)$g) / 2)
  expect_near(factor(sigma = 1), 1.5)
  expect_bad_input(factor(regrid = "response"), "needs a `sigma`")
  plain <- count_glm(v ~ f, d)
  expect_condition(rates(plain, bias.adjust = TRUE), "'sigma'")
  expect_near(sigma(plain), sigma(glm(v ~ f, poisson, d)))
  for (fit in list(grouped, zip(two_parts, d), inar1(discoveries ~ 1))) expect_equal(sigma(fit), 1)
  measured <- plane_fit()
  expect_near(sigma(measured)^2, coef(measured, "all")[["sigma2_eps"]])
})

test_that("ggemmeans() takes a fit with one part", {
  skip_if_not_installed("ggeffects")
  predicted <- function(fit, ...) {
    table <- ggeffects::ggemmeans(fit, "f", verbose = FALSE, ...)
    as.data.frame(table)[c("predicted", "conf.low", "conf.high")]
  }
  expect_near(predicted(count_glm(v ~ f + x, d)), predicted(glm(v ~ f + x, poisson, d)), 1e-4)
  fit <- count_glm(v ~ f + x + (1 | g), d)
  expect_near(predicted(fit), predict(fit, cells, re.form = NA, interval = "confidence"), 1e-3)
})

test_that("a part without coefficients has its known value", {
  fixed <- count_glm(v ~ f, d, "negbin", dispersion = ~0)
  expect_near(means(fixed, component = "dispersion", type = "response"), list(c(1, 1), c(0, 0)))
  known <- count_glm(v ~ 0 + offset(log(E)), d, "negbin", dispersion = ~f)
  expect_near(means(known, offset = log(2), type = "response"), list(c(2, 2), c(0, 0)))
})
