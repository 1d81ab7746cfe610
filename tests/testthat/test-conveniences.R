d <- inflated_data()

test_that("a summary shows rate and odds ratios", {
  fit <- zinb(v ~ x | z, d)
  ratios <- summary(fit, exponentiate = TRUE)
  expect_near(
    ratios$tables$zero[, 1:3], exp(c(coef(fit, "zero"), confint(fit, component = "zero")))
  )
  expect_near(coef(ratios)[, 1:2], exp(coef(fit)) * cbind(1, standard_errors(fit)))
  expect_equal(coef(ratios)[, 3:4], coef(summary(fit))[, 3:4])
  expect_match(printed(ratios), "Rate ratio.*Odds ratio")
  probit <- summary(zip(y ~ x | z, d, link = "probit"), exponentiate = TRUE)
  expect_equal(colnames(probit$tables$zero)[1], "Estimate")
  series <- summary(garma_nb(DriversKilled ~ law, Seatbelts), exponentiate = TRUE)
  expect_equal(
    lapply(unname(series$tables), rownames), list(c("(Intercept)", "law"), c("ar1", "ma1"))
  )
  expect_noted(summary(inar1(discoveries ~ 1), exponentiate = TRUE), "input", "no effect")
})

test_that("leverages and Cook's distances are glm's, and follow the deletion of a row", {
  own <- count_glm(y ~ x + g, d, weights = w)
  peer <- glm(y ~ x + g, poisson, d, weights = w, epsilon = 1e-14)
  expect_near(
    list(hatvalues(own), cooks.distance(own)), list(hatvalues(peer), cooks.distance(peer))
  )
  fit <- hurdle(y ~ x | z, d)
  expect_near(
    hatvalues(fit, component = "zero"), hatvalues(glm(y > 0 ~ z, binomial, d, epsilon = 1e-14))
  )
  largest <- order(-cooks.distance(fit))[1:5]
  deleted <- vapply(largest, function(i) {
    mahalanobis(coef(hurdle(y ~ x | z, d[-i, ])), coef(fit), vcov(fit)) / 4
  }, 0)
  expect_near(cooks.distance(fit)[largest] / deleted, 1, 0.1)
  expect_bad_input(cooks.distance(inar1(discoveries ~ 1)), "a regression")
})

test_that("the fitted values and residuals of a ts keep its times", {
  late <- ts(c(NA, discoveries), start = c(1990, 3), frequency = 4)
  for (fit in list(garma_nb(late ~ 1), inar1(late ~ 1))) {
    for (values in list(fitted(fit), residuals(fit), residuals(fit, "quantile", seed = 1))) {
      expect_equal(tsp(values), tsp(late))
    }
    expect_false(is.ts(augment(fit)$.resid))
  }
  expect_equal(tsp(fitted(garma_nb(DriversKilled ~ law, Seatbelts))), tsp(Seatbelts))
  expect_false(is.ts(fitted(inar1(c(discoveries) ~ 1))))
})

test_that("a forecast has a tidy table", {
  ahead <- forecast(inar1(discoveries ~ 1), h = 2, level = 90)
  expect_named(tidy(ahead), c("time", "mean", "median", "lwr_90", "upr_90"))
  expect_near(tidy(ahead), c(1960:1961, ahead$mean, ahead$median, ahead$lower, ahead$upper))
})

test_that("k-fold cross-validation scores each fold from a fit to the others", {
  folds <- rep_len(1:3, nrow(d))
  fit <- zinb(v ~ x | z, d)
  own <- cross_validate(fit, folds = folds)
  p <- predict(zinb(v ~ x | z, d[folds != 2, ]), d[folds == 2, ], "prob", at = 0:max(d$v))
  expect_near(own$by_fold$log_score[2], -mean(log(p[cbind(seq_len(nrow(p)), d$v[folds == 2] + 1)])))
  expect_identical(cross_validate(fit, seed = 1), cross_validate(fit, seed = 1))
  expect_equal(
    cross_validate(count_glm(y ~ x, d, weights = w), folds = 2, seed = 1)$scores$n, sum(d$w)
  )
  expect_error(cross_validate(count_glm(y ~ g, d), folds = ~g), "aliased", class = "tallyfit_error")
  expect_bad_input(cross_validate(fit, refit = FALSE), "would not be hidden")
  expect_bad_input(cross_validate(inar1(discoveries ~ 1)), "backtest")

  epil <- transform(MASS::epil, half = subject %% 2)
  f <- y ~ lbase + (1 | subject)
  new <- subset(cross_validate(count_glm(f, epil), folds = ~half)$forecasts, fold == 0)
  rest <- count_glm(f, epil[epil$half == 1, ])
  expect_near(new$fit / predict(rest, epil[epil$half == 0, ], marginal = TRUE), 1, 1e-5)
})

test_that("lr_test() takes two fits, in either order", {
  small <- count_glm(v ~ x, d)
  large <- count_glm(v ~ x + z, d, "negbin")
  parts <- c("statistic", "parameter", "p.value")
  expect_equal(lr_test(small, large)[parts], lr_test(large, small)[parts])
  expect_near(lr_test(small, large)[parts], anova(small, large)[2, c("Chisq", "Df", "Pr(>Chisq)")])
  expect_bad_input(lr_test(small, count_glm(v ~ z + g, d)), "not nested")
})

test_that("other packages' arguments are answered with our spelling", {
  expect_bad_input(count_glm(y ~ x, d, family = poisson), "`dist = \"negbin\"`")
  expect_bad_input(inar1(y ~ 1, d, family = "nb"), "`innovation = ")
  expect_bad_input(zip(y ~ x, d, ziformula = ~z), "y ~ x \\| z")
  expect_bad_input(zinb(y ~ x, d, dispformula = ~z), "`dispersion = ~ z`")
  expect_bad_input(garma_nb(y ~ 1, d, xreg = d$x), "in the formula")
  expect_bad_input(forecast(inar1(discoveries ~ 1), xreg = 1), "newdata")
})

test_that("a comparison prints readable numbers, and keeps the exact ones", {
  table <- compare_models(poisson = count_glm(v ~ x, d), zinb = zinb(v ~ x | z, d))
  expect_false(grepl("e[-+]\\d", printed(table)))
  expect_gt(table$weight[1], 0)
  expect_match(printed(table[c("model", "weight")]), "poisson 0.000")
})
