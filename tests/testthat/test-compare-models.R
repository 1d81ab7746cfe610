test_that("the table holds each fit's criteria and zeros", {
  skip_if_not_installed("MASS")
  d <- inflated_data()
  fits <- list(
    glm = glm(v ~ x, poisson, d), nb = MASS::glm.nb(v ~ x, d), own = count_glm(v ~ x, d, "negbin"),
    zinb = zinb(v ~ x | z, d), hurdle = hurdle(v ~ x | z, d[400:1, ])
  )
  table <- compare_models(fits)
  expect_equal(table$model, names(fits))
  expect_near(table[c("AIC", "BIC")], c(sapply(fits, AIC), sapply(fits, BIC)))
  expect_near(table$weight, exp(-table$delta_AIC / 2) / sum(exp(-table$delta_AIC / 2)))
  expect_near(table$observed_zeros, sum(d$v == 0))
  expect_near(
    table$expected_zeros[c(1, 2, 5)],
    c(sum(exp(-fitted(fits$glm))), table$expected_zeros[3], sum(d$v == 0)), 1e-3
  )
  expect_equal(compare_models(fits$glm, other = fits$zinb)$model, c("fits$glm", "other"))
})

test_that("fits that do not compare are refused, with the reason", {
  d <- inflated_data()
  fit <- zip(y ~ x, d)
  expect_bad_input(compare_models(fit, zip(v ~ x, d)), "different responses")
  expect_bad_input(compare_models(fit, zip(y ~ x, d[-1, ])), "different rows: `fit` has 400")
  expect_bad_input(compare_models(zip(y ~ x, d[-400, ]), zip(y ~ x, d[-1, ])), "different rows")
  expect_bad_input(compare_models(fit, zip(y ~ x, d, weights = w)), "different weights")
  expect_bad_input(compare_models(fit, lm(y ~ x, d)), "Poisson or negative binomial")
  expect_bad_input(compare_models(fit, plane_fit()), "does not compare")
  expect_bad_input(
    compare_models(inar1(discoveries ~ 1), inar1(discoveries[-50] ~ 1)), "different rows"
  )
})

test_that("series are compared on their common rows", {
  y <- c(discoveries)
  table <- compare_models(
    garma_nb(y ~ 1), garma_nb(y ~ 1, order = c(3, 0)), inar1_bayes(y ~ 1, seed = 1),
    count_glm(y ~ 1)
  )
  direct <- list(
    garma_nb(y ~ 1, condition_on = 3), garma_nb(y ~ 1, order = c(3, 0)), inar1(y[-(1:2)] ~ 1),
    count_glm(y[-(1:3)] ~ 1)
  )
  expect_near(table$BIC, sapply(direct, BIC))
  expect_near(table$observed_zeros, sum(y[-(1:3)] == 0))
  expect_near(
    table$expected_zeros[1], sum(predict(direct[[1]], type = "prob")[, 1], na.rm = TRUE), 1e-5
  )
})

test_that("fits with random effects are compared under one way of integrating them", {
  d <- withr::with_seed(3, {
    d <- data.frame(g = rep(1:300, each = 2), h = rep(1:6, 100))
    transform(d, y = rpois(600, exp(rnorm(300, -2, 1.5)[g])))
  })
  small <- count_glm(y ~ (1 | g), d)
  large <- expect_noted(count_glm(y ~ (1 | g) + (1 | h), d), "boundary", "h", "approximation")
  # With no variance in `h` they are one model, and yet the larger seems far better.
  expect_gt(large$loglik - small$loglik, 2)
  table <- compare_models(small, large)
  expect_near(table$delta_AIC, c(0, 2), 1e-5)
  expect_match(printed(table), "All are by Laplace")
  tests <- anova(small, large)
  expect_near(c(tests$LogLik, tests$Chisq[2]), c(large$loglik, large$loglik, 0), 1e-5)
  criteria <- expect_noted(AIC(small, large), "approximation", "compare_models")
  expect_equal(rownames(criteria), c("small", "large"))
  expect_noted(BIC(small, large), "approximation", "compare_models")
  expect_silent(AIC(small, count_glm(y ~ 1, d), glm(y ~ 1, poisson, d)))
  expect_bad_input(BIC(small, k = 3), "`k`")
})
