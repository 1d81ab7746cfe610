# Input that is ordinary, though at an edge, is not refused.
d <- stepped_data()

test_that("a row without exposure says nothing, and is predicted as 0", {
  d$people <- rep(c(2, 0, 1, 3), 50)
  d$y <- d$y * (d$people > 0) * (d$time %% 3 > 0)
  exposed <- d$people > 0
  rate <- y ~ x + offset(log(people))
  for (call in alist(
    count_glm(rate, rows), count_glm(y ~ x, rows, "negbin", offset = log(people), weights = time),
    zinb(y ~ x + offset(log(people)) | offset(-log(people)), rows), hurdle(rate, rows),
    hurdle(y ~ x + offset(log(people)) | offset(log(people)), rows, link = "cauchit"),
    hurdle(y ~ x + offset(log(people)) + (1 | g) | 1, rows, zero_dist = "poisson"),
    count_glm(y ~ x + offset(log(people)) + (1 | g), rows)
  )) {
    fit <- eval(call, list(rows = d))
    without <- eval(call, list(rows = d[exposed, ]))
    expect_near(c(coef(fit), vcov(fit), BIC(fit)), c(coef(without), vcov(without), BIC(without)))
    expect_near(fitted(fit)[exposed], fitted(without))
    expect_identical(unname(fitted(fit)[!exposed]), numeric(50))
    for (interval in c("confidence", "prediction")) {
      expect_near(predict(without, d[2, ], interval = interval, se.fit = TRUE), 0, 1e-100)
    }
    expect_near(predict(fit, d[2, ], "prob", at = 0:2), c(1, 0, 0), 1e-12)
    expect_equal(unname(predict(fit, d[2, ], "link")), -Inf)
    expect_near(c(simulate(fit, 2)[!exposed, ], residuals(fit, "pearson")[!exposed]), 0)
    expect_near(summary(fit)[c("zeros", "aic")], summary(without)[c("zeros", "aic")])
  }
  expect_near(zero_test(count_glm(rate, d))$statistic, zero_test(count_glm(rate, d[exposed, ]))[1])
  expect_bad_input(count_glm(rate, transform(d, y = replace(y, 6, 2))), "infinite in row 6")
  expect_bad_input(count_glm(y ~ log(people), d), "infinite in rows 2")
  expect_bad_input(zip(y ~ x | offset(log(people)), d), "infinite in rows 2")
})

test_that("a series with such a row loses its offset without a false alarm", {
  series <- data.frame(y = c(discoveries), people = replace(rep(1, 100), 3, 0))
  expect_silent(update(ingarch(y ~ offset(log(people)), series), . ~ . - offset(log(people))))
})

test_that("counts that are all 0 have a penalised estimate", {
  zeros <- data.frame(y = 0, g = rep(c("a", "b"), c(4, 10)))
  expect_near(exp(coef(count_glm(y ~ 1, zeros, penalty = "jeffreys"))), 0.5 / 14)
  fit <- count_glm(y ~ g, zeros, penalty = "jeffreys", weights = rep(2, 14))
  expect_near(fitted(fit)[c(1, 5)], 0.5 / c(8, 20))
  expect_match(printed(summary(fit)), "Jeffreys")
  expect_true(all(is.finite(confint(fit, method = "profile"))))
  expect_bad_input(zip(y ~ 1, zeros, penalty = "jeffreys"), "0 in every row")
})

test_that("any parameter can be asked for by its name, and the lags as a component", {
  fit <- count_glm(y ~ x + (1 | g), d, "negbin")
  expect_equal(confint(fit, "sd_(Intercept)|g"), confint(fit, component = "random"))
  expect_near(confint(fit, "log(dispersion)"), confint(fit, component = "dispersion"))
  for (fit in list(garma_nb(discoveries ~ 1), ingarch(discoveries ~ 1 | 1, dist = "poisson"))) {
    lags <- grep("^(ar|ma|obs|mean)1$", names(coef(fit)))
    expect_equal(coef(fit, component = "arma"), coef(fit)[lags])
    expect_equal(vcov(fit, "arma"), vcov(fit)[lags, lags])
  }
  expect_bad_input(coef(count_glm(y ~ x, d), "arma"), "`component`")
})
