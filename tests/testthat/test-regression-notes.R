test_that("a level with only zeros, or none, is separation, and other errors stay valid", {
  d <- inflated_data()
  only_zeros <- transform(d, y = y * (g != "c"))
  fit <- expect_noted(count_glm(y ~ x + g, only_zeros), "separation", "`gc`")
  rest <- count_glm(y ~ x + g, only_zeros, subset = g != "c")
  expect_near(standard_errors(fit), c(standard_errors(rest), NA))
  expect_near(
    predict(fit, d[d$g == "b", ], se.fit = TRUE), predict(rest, d[d$g == "b", ], se.fit = TRUE)
  )
  expect_equal(unname(confint(fit, "gc", method = "profile")[1]), -Inf)
  expect_noted(zip(y ~ x + g | z, only_zeros), "separation", "count part: `count_gc`")
  fit <- expect_noted(hurdle(y ~ x + g, only_zeros), "separation", "zero part: `zero_gc`")
  expect_true(is.na(coef(fit)["count_gc"]))

  no_zeros <- transform(d, y = y + (g == "c"))
  for (model in c(zip, hurdle)) {
    for (link in c("logit", "probit", "cloglog", "cauchit")) {
      fit <- expect_noted(model(y ~ x | g, no_zeros, link = link), "separation", "zero_gc")
      expect_equal(names(which(is.na(standard_errors(fit)))), "zero_gc")
    }
  }
})

test_that("underdispersed counts put the dispersion at 0", {
  d <- inflated_data()
  d$narrow <- withr::with_seed(1, rbinom(400, 6, plogis(d$x / 2)))
  d$inflated <- d$narrow * (d$y > 0)
  for (fit in list(
    count_glm(narrow ~ x, d), zip(inflated ~ x | z, d), hurdle(inflated ~ x | z, d),
    zip(inflated ~ x | z, d, method = "em"), zip(inflated ~ x | z, d, method = "bfgs")
  )) {
    negbin <- expect_noted(update(fit, dist = "negbin"), "boundary", "dispersion")
    expect_identical(dispersion(negbin), 0)
    expect_near(c(logLik(negbin), vcov(negbin)), c(logLik(fit), vcov(fit)), 1e-8)
    expect_match(printed(summary(negbin)), "alpha = 0,")
  }
})

test_that("too few zeros point to the simpler model", {
  d <- data.frame(y = rep(0:4, c(5, 30, 40, 20, 5)), x = sin(1:100))
  for (f in c(y ~ 1, y ~ x)) expect_noted(zip(f, d), "boundary", "count_glm")
  expect_near(logLik(expect_noted(zip(y ~ x | 1, d), "boundary")), logLik(count_glm(y ~ x, d)))
  expect_bad_input(zip(y + 1 ~ x, d), "no zeros.*count_glm")
  expect_bad_input(hurdle(y + 1 ~ x, d), "no zeros.*count_glm")
})

test_that("huge counts and tiny means keep their digits", {
  d <- inflated_data(200)
  withr::local_seed(1)
  d$huge <- round(rnorm(200, 1e9 * exp(d$x / 10), sqrt(1e9 * exp(d$x / 10))))
  d$spread <- round(1e9 * rgamma(200, 5, 5))
  fit <- count_glm(huge ~ x, d)
  expect_true(fit$converged)
  expect_near(logLik(fit), sum(dpois(d$huge, fitted(fit), log = TRUE)))
  inflated <- zip(huge * (y > 0) ~ x | z, d)
  expect_near(coef(inflated, "zero"), coef(glm(y == 0 ~ z, binomial, d)))
  negbin <- count_glm(spread ~ 1, d, "negbin")
  expect_near(
    logLik(negbin), sum(dnbinom(d$spread, 1 / dispersion(negbin), mu = mean(d$spread), log = TRUE))
  )
  expect_near(dispersion(negbin), 0.2, 0.06)
  expect_error(predict(fit, type = "prob"), "1e8", class = "tallyfit_error_limit")

  fit <- hurdle(y ~ x | z, d)
  tiny <- data.frame(x = log(1e-10) / coef(fit)[["count_x"]], z = 0)
  expect_near(predict(fit, tiny), plogis(coef(fit)[["zero_(Intercept)"]]), 1e-9)
  shifted <- zip(y ~ x | z, d, offset = rep(log(1e-10), 200))
  expect_near(logLik(shifted), logLik(zip(y ~ x | z, d)))
})

test_that("an offset that was not logged gets a hint", {
  d <- inflated_data()
  for (model in c(count_glm, zip, hurdle)) {
    fit <- expect_noted(
      model(y ~ x + offset(1000 * exposure), d), "input", "log\\(exposure\\)", also = "boundary"
    )
    expect_true(is.finite(fit$loglik))
  }
})

test_that("a one-part formula serves both parts, and its offset one", {
  d <- inflated_data()
  short <- zip(y ~ x + offset(log(exposure)), d)
  expect_equal(coef(short), coef(zip(y ~ x + offset(log(exposure)) | x, d)))
  expect_equal(coef(short), coef(zip(y ~ x, d, offset = log(exposure))))
  expect_match(printed(summary(short)), "offset serves the count part alone")
  expect_equal(
    coef(update(short, . ~ . | . + z)), coef(zip(y ~ x | x + z, d, offset = log(exposure)))
  )
})
