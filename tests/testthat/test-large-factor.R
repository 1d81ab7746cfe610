# A factor with many levels, whose columns are never formed.

level_data <- function(n = 2400, levels = 24, seed = 1) {
  d <- inflated_data(n, seed)
  withr::local_seed(seed)
  d$site <- factor(sample(levels, n, TRUE))
  d$area <- rnorm(levels)[d$site]
  transform(
    d, y = d$y * rbinom(n, 1, 0.9) * (1 + (d$area > 0)), plain = d$plain + rpois(n, exp(d$area))
  )
}

# The same call with the columns formed, as they are under any other name for the contrasts.
formed <- function(fit) {
  fit$contrasts$site <- contr.treatment
  expect_null(large_factor(fit))
  estimate(fit)
}

expect_as_formed <- function(fit) {
  expect_equal(large_factor(fit), "site")
  dense <- formed(fit)
  expect_true(fit$converged)
  expect_identical(fit$parameters, dense$parameters)
  expect_equal(lapply(fit$notes, conditionMessage), lapply(dense$notes, conditionMessage))
  finite <- !fit$parameters$unbounded
  expect_near(
    c(logLik(fit), fit$df, all_parameters(fit)[finite]),
    c(logLik(dense), dense$df, all_parameters(dense)[finite])
  )
  expect_near(full_covariance(fit), full_covariance(dense))
  answers <- function(fit) {
    # A hurdle's count part has no coefficient for a level of zeros.
    allowing(predict(fit, fitted_table(fit)[1:200, ], se.fit = TRUE), "input")
  }
  expect_near(answers(fit), answers(dense), 1e-5)
}

test_that("the fit has glm()'s coefficients, names and covariance", {
  d <- level_data()
  names(d)[names(d) == "g"] <- "a kind"
  formulas <- c(
    plain ~ x + site + `a kind` * z, plain ~ 0 + site + x, plain ~ 0 + `a kind` + site, plain ~ site
  )
  for (f in formulas) {
    ours <- count_glm(f, d, weights = w, offset = log(exposure))
    expect_equal(large_factor(ours), "site")
    theirs <- glm(f, poisson, d, w, offset = log(exposure), epsilon = 1e-13)
    expect_named(coef(ours), names(coef(theirs)))
    expect_near(
      c(coef(ours), vcov(ours), fitted(ours)), c(coef(theirs), vcov(theirs), fitted(theirs))
    )
  }
})

test_that("every model gives the fit that the columns would", {
  d <- level_data()
  calls <- alist(
    count_glm(v ~ x + site, d, "negbin"), count_glm(v ~ site + x, d, "negbin1", dispersion = ~z),
    count_glm(plain ~ site + x, d, "compois"), count_glm(plain + 1 ~ site, d, truncated = TRUE),
    count_glm(pmin(plain, 3) ~ x + site, d, "negbin"), zip(y ~ x + site | z, d, weights = w),
    zip(y ~ x | site + z, d, link = "probit"), zinb(v ~ x + site, d),
    hurdle(v ~ x + site, d, "negbin"), hurdle(y ~ x | site, d, zero_dist = "poisson"),
    count_glm(v ~ site, d, "negbin", dispersion = ~site)
  )
  for (call in calls) expect_as_formed(allowing(eval(call), "boundary"))
})

test_that("aliased columns are those of glm(), wherever they stand", {
  d <- transform(level_data(), region = factor(as.integer(site) %% 3), twice = 2 * x + area)
  formulas <- c(
    plain ~ area + x + site, plain ~ site + area + x, plain ~ region + x + twice + site + area
  )
  for (f in formulas) {
    ours <- count_glm(f, d)
    theirs <- glm(f, poisson, d, epsilon = 1e-10)
    expect_near(c(coef(ours), vcov(ours)), c(coef(theirs), vcov(theirs)))
  }
  expect_bad_input(predict(ours, transform(d[1, ], area = 9)), "aliased")
})

test_that("levels with only zeros, or none, or no weight are as with the columns", {
  d <- level_data()
  for (empty in list(c("5", "9"), c("1", "24"))) {
    d$some <- d$y * !d$site %in% empty
    d$every <- pmax(d$y, d$site %in% empty)
    expect_as_formed(expect_noted(count_glm(some ~ x + site, d), "separation", "site"))
    expect_as_formed(expect_noted(hurdle(some ~ x + site, d), "separation", "zero_site"))
    expect_as_formed(expect_noted(zip(every ~ x + site, d), "separation", "zero_site"))
    weighted <- count_glm(y ~ x + site, d, weights = w * !site %in% empty)
    expect_near(
      c(coef(weighted), vcov(weighted)), c(coef(formed(weighted)), vcov(formed(weighted)))
    )
    expect_bad_input(predict(weighted, d), "aliased")
  }
})

test_that("tests, profiles and robust errors are as with the columns", {
  skip_if_not_installed("sandwich")
  d <- level_data()
  fit <- count_glm(plain ~ x + site, d)
  answers <- function(fit) {
    list(
      drop1(fit)$LRT, confint(fit, c(1, 2, 5), method = "profile"), sandwich::vcovHC(fit),
      overdispersion_test(fit)$statistic, zero_test(fit)$statistic, summary(fit)$lr_test$statistic,
      coef(estimate(fit, start = coef(fit) + 0.1)), boot_fit(fit, 2, "cases", 1)$estimates
    )
  }
  expect_near(answers(fit), answers(formed(fit)), 1e-5)
  others <- alist(
    count_glm(plain ~ x + site, d, penalty = "jeffreys"), count_glm(plain ~ site + (1 | g), d),
    hurdle(y ~ x + site | z, d, method = "bfgs")
  )
  for (call in others) expect_as_formed(allowing(eval(call), "boundary"))
})

test_that("a factor too large for its columns is fitted, and what needs them is refused", {
  skip_on_cran()
  withr::local_seed(1)
  d <- data.frame(site = factor(rep(1:1100, 500)))
  d$y <- rpois(nrow(d), 1 + as.integer(d$site) %% 5)
  fit <- count_glm(y ~ site, d)
  totals <- c(tapply(d$y, d$site, sum))
  ours <- predict(fit, d[1:1100, ], "link", TRUE)
  expect_near(ours, c(log(totals / 500), 1 / sqrt(totals)))
  expect_equal(summary(fit)$lr_test$parameter[["df"]], 1099)
  expect_error(hatvalues(fit), "largest factor", class = "tallyfit_error_limit")
  expect_error(model.matrix(fit), "largest factor", class = "tallyfit_error_limit")
})

test_that("anova() sees that fits are nested without forming the factor's columns", {
  withr::local_seed(1)
  d <- data.frame(g = gl(150, 20), x = rnorm(3000), y = rpois(3000, 3))
  large <- count_glm(y ~ x + g, d)
  small <- count_glm(y ~ g, d)
  expect_true(terms_nested(small, large, "count"))
  expect_near(anova(small, large)$Chisq[2], drop1(large, "x")$LRT[2])
  other <- count_glm(y ~ g, transform(d, g = sample(g)))
  expect_error(anova(other, large), "not nested", class = "tallyfit_error")
})

test_that("a new row without a level has no interval, and the others have glm()'s", {
  d <- level_data()
  fit <- count_glm(plain ~ x + site, d)
  expect_equal(large_factor(fit), "site")
  new <- data.frame(x = 0, site = c("2", NA, "3"))
  limits <- predict(fit, new, interval = "confidence")
  link <- predict(glm(plain ~ x + site, poisson, d, epsilon = 1e-13), new, se.fit = TRUE)
  expect_near(limits[, "lwr"], exp(link$fit - qnorm(0.975) * link$se.fit))
})
