# A formula for the log dispersion, or a number that fixes it.

spread_data <- function() {
  d <- inflated_data(600)
  d$v <- withr::with_seed(1, (d$y > 0 | d$w > 1) * rnbinom(600, exp(1 - d$z), mu = exp(2 + d$x)))
  d
}

test_that("the dispersion is one more linear predictor, under every mechanism for zeros", {
  skip_if_not_installed("numDeriv")
  d <- spread_data()
  expect_gt(max(d$v), 128)
  mass <- function(y, b, tau) dnbinom(y, exp(-tau[1] - tau[2] * d$z), mu = exp(b[1] + b[2] * d$x))
  event <- function(p) plogis(p[3] + p[4] * d$z)
  cases <- list(
    list(count_glm(v ~ x + z, d, "negbin", w), function(y, p) {
      dnbinom(y, exp(-p[4] - p[5] * d$z), mu = exp(p[1] + p[2] * d$x + p[3] * d$z))
    }),
    list(zinb(v ~ x | z, d, weights = w), function(y, p) {
      (y == 0) * event(p) + (1 - event(p)) * mass(y, p, p[5:6])
    }),
    list(hurdle(v ~ x | z, d, "negbin", weights = w), function(y, p) {
      (y == 0) * (1 - event(p)) + (y > 0) * event(p) * mass(y, p, p[5:6]) / (1 - mass(0, p, p[5:6]))
    })
  )
  for (case in cases) {
    fit <- update(case[[1]], dispersion = ~z)
    terms <- function(p) d$w * log(case[[2]](d$v, p))
    loglik <- function(p) sum(terms(p))
    p <- all_parameters(fit)
    expect_named(coef(fit), names(coef(case[[1]])))
    expect_named(coef(fit, "dispersion"), c("(Intercept)", "z"))
    expect_equal(fit$df, case[[1]]$df + 1)
    expect_near(logLik(fit), loglik(p), 1e-8)
    expect_near(numDeriv::grad(loglik, p), 0, 1e-4)
    expect_near(score_rows(fit), numDeriv::jacobian(terms, p), 1e-6)
    expect_near(predict(fit, d, "prob", at = 0:1), c(case[[2]](0, p), case[[2]](1, p)), 1e-12)
    if (has_zero_part(fit)) expect_near(fit$covariance, solve(-numDeriv::hessian(loglik, p)), 1e-7)
  }
})

test_that("it reproduces the reference fit, and glmmTMB's", {
  fit <- count_glm(
    art ~ fem + mar + kid5 + phd + ment, biochemists(), "negbin", dispersion = ~ fem + ment
  )
  expect_near(logLik(fit), -1560.22591, 1e-5)
  expect_near(coef(fit), c(0.24404, -0.21673, 0.15424, -0.17793, 0.01941, 0.02881), 1e-5)
  expect_near(coef(fit, "dispersion"), c(-0.69662, -0.31600, -0.00103), 1e-5)
  expect_snapshot(summary(fit))
  skip_on_cran()
  d <- dispersed_data(120)
  pairs <- list(
    list(
      count_glm(narrow ~ x, d, "compois", dispersion = ~g),
      tmb_fit(narrow ~ x, d, "compois", dispformula = ~g)
    ),
    list(
      zip(linear_zeros ~ x | 1, d, "negbin1", dispersion = ~ z + offset(log(exposure))),
      tmb_fit(linear_zeros ~ x, d, "nbinom1", ~1, dispformula = ~ z + offset(log(exposure)))
    )
  )
  for (pair in pairs) {
    expect_near(logLik(pair[[1]]), logLik(pair[[2]]))
    expect_near(coef(pair[[1]], "all"), glmmTMB::fixef(pair[[2]]), 1e-4)
  }
})

test_that("each row has its dispersion, with an interval, in new data too", {
  d <- transform(spread_data(), z = replace(z, 3, NA))
  fit <- zinb(v ~ x | 1, d, dispersion = ~ poly(exposure, 2) + z, na.action = na.exclude)
  x <- model.matrix(fit, "dispersion")
  expect_near(dispersion(fit), append(exp(x %*% coef(fit, "dispersion")), NA, 2))
  new <- predict(fit, d[1:2, ], "dispersion", TRUE, "confidence")
  se <- sqrt(rowSums(x %*% vcov(fit, "dispersion") * x))[1:2]
  expect_near(new$se.fit, dispersion(fit)[1:2] * se)
  expect_near(new$fit$upr, dispersion(fit)[1:2] * exp(qnorm(0.975) * se))
  expect_bad_input(predict(fit, d["x"]), "exposure")
  constant <- update(fit, dispersion = ~1)
  expect_near(predict(constant, d[1:2, ], "dispersion"), dispersion(constant))
  expect_near(coef(constant, "dispersion"), log(dispersion(constant)))
  expect_true(is.na(glance(fit)$dispersion))
})

test_that("its terms are tested, profiled and bootstrapped", {
  d <- spread_data()
  fit <- zinb(v ~ x | 1, d, dispersion = ~ z + g)
  constant <- update(fit, dispersion = ~1)
  ratio <- function(small) 2 * (fit$loglik - small$loglik)
  expect_near(lr_test(fit, "dispersion")[c("statistic", "parameter")], c(ratio(constant), 3))
  expect_near(anova(constant, fit)$Chisq[2], ratio(constant))
  expect_near(drop1(fit)["dispersion_g", "LRT"], ratio(update(fit, dispersion = ~z)))
  expect_bad_input(anova(constant, update(fit, dispersion = ~ 0 + z + x)), "not nested")
  expect_noted(anova(zip(v ~ x | 1, d), fit), "approximation", "not determined")
  for (limit in confint(fit, "z", component = "dispersion", method = "profile")) {
    expect_near(ratio(update(fit, dispersion = ~ g + offset(limit * z))), qchisq(0.95, 1), 1e-4)
  }
  for (limit in confint(constant, component = "dispersion", method = "profile")) {
    held <- update(constant, dispersion = exp(limit))
    expect_near(2 * (constant$loglik - held$loglik), qchisq(0.95, 1), 1e-4)
  }
  boot <- boot_fit(fit, 60, seed = 1)
  expect_near(log(diag(vcov(boot)) / diag(vcov(fit, "all"))), 0, 0.8)
})

test_that("stepwise selection leaves the dispersion's terms where they are", {
  fit <- count_glm(v ~ x + exposure, spread_data(), "negbin", dispersion = ~z)
  chosen <- step(fit, trace = 0)
  expect_named(coef(chosen, "all"), c("(Intercept)", "x", "dispersion_(Intercept)", "dispersion_z"))
})

test_that("a formula finds its own constants, and the fit keeps them", {
  d <- spread_data()
  made <- (function(cut = 0.2) ~ I(z > cut))()
  fit <- count_glm(v ~ x, d, "negbin", dispersion = made)
  direct <- count_glm(v ~ x, d, "negbin", dispersion = ~ I(z > 0.2))
  expect_near(predict(fit, d[1:5, ], "dispersion"), dispersion(direct)[1:5])
})

test_that("a number fixes the dispersion", {
  d <- spread_data()
  fixed <- count_glm(v ~ x, d, "negbin", dispersion = 0.8)
  theirs <- glm(v ~ x, MASS::negative.binomial(1.25), d, epsilon = 1e-14)
  expect_near(c(coef(fixed), vcov(fixed)), c(coef(theirs), summary(theirs, 1)$cov.scaled))
  expect_equal(c(fixed$df, dispersion(fixed)), c(2, 0.8))
  expect_match(printed(fixed), "0.8 \\(fixed\\)")
  expect_equal(anova(fixed, update(fixed, dispersion = ~1))$Df[2], 1)
  for (model in list(zip, hurdle)) {
    expect_near(coef(model(v ~ x, d, "negbin", dispersion = 1)), coef(model(v ~ x, d, "geometric")))
    expect_near(coef(model(v ~ x, d, "negbin1", dispersion = 0)), coef(model(v ~ x, d)))
  }
})

test_that("boundaries are named, in all rows or in some", {
  d <- dispersed_data()
  all <- expect_noted(count_glm(narrow ~ x, d, "negbin", dispersion = ~g), "boundary", "compois")
  expect_near(c(logLik(all), dispersion(all)), c(logLik(count_glm(narrow ~ x, d)), numeric(300)))
  expect_match(printed(summary(all)), "alpha = 0,")
  d$mixed <- ifelse(d$g == "c", d$narrow, d$linear)
  some <- expect_noted(
    count_glm(mixed ~ x * g, d, "negbin1", dispersion = ~g), "boundary", "`dispersion_gc` has no"
  )
  apart <- lapply(split(d, d$g), function(rows) {
    allowing(count_glm(mixed ~ x, rows, "negbin1"), "boundary")
  })
  expect_near(logLik(some), sum(vapply(apart, logLik, 0)))
  expect_near(standard_errors(some)[1:2], standard_errors(apart$a))
})

test_that("a dispersion that makes no sense is refused", {
  d <- spread_data()
  expect_bad_input(count_glm(v ~ x, d, dispersion = ~z), "no `dispersion` to estimate")
  expect_bad_input(count_glm(v ~ x, d, dispersion = 2), "no `dispersion` to fix")
  for (bad in list(v ~ z, "z", -1, 1:2, ~ (1 | g), NA)) {
    expect_bad_input(zinb(v ~ x, d, dispersion = bad), "`dispersion` must be")
  }
  expect_bad_input(zinb(v ~ x, d, dispersion = ~absent), "no column `absent`")
  expect_bad_input(lr_test(zinb(v ~ x, d), "dispersion"), "component")
})

test_that("a contrast with a level that may be Poisson has no upper limit", {
  fit <- expect_noted(
    count_glm(count ~ spray, InsectSprays, "negbin", dispersion = ~spray), "boundary"
  )
  expect_equal(confint(fit, "sprayB", component = "dispersion", method = "profile")[2], Inf)
})

test_that("an offset in the dispersion can leave the Poisson out of compois", {
  poisson <- count_glm(breaks ~ tension, warpbreaks)
  large <- update(poisson, dist = "compois", dispersion = ~ offset(log(as.numeric(wool))))
  expect_bad_input(anova(poisson, large), "not nested")
  expect_equal(anova(poisson, update(large, dispersion = ~ 0 + as.numeric(wool)))$Df[2], 1)
  expect_bad_input(update(large, dispersion = ~breaks), "`dispersion` has its response")
})
