test_that("the tests reproduce the diphtheria reference values", {
  poisson <- count_glm(diphtheria_formula, diphtheria)
  expect_near(overdispersion_test(poisson)$estimate[1], 4.496677)
  expect_near(collinearity(poisson), c(2.043054, 1.534880, 1.951231, 2.155523))
  overall <- lr_test(zip(diphtheria_formula, diphtheria))
  expect_near(overall[c("statistic", "parameter")], c(31.61192, 8), 1e-5)
  fit <- hurdle(diphtheria_formula, diphtheria)
  expect_near(lr_test(fit, "count")[c("statistic", "parameter")], c(26.97134, 4), 1e-5)
  expect_near(lr_test(fit, "zero")[c("statistic", "parameter")], c(4.37783, 4), 1e-5)
})

test_that("lr_test keeps the offset, and a factor's implicit intercept", {
  d <- inflated_data()
  theirs <- glm(y ~ g + offset(log(exposure)), poisson, d)
  ours <- lr_test(count_glm(y ~ 0 + g + offset(log(exposure)), d))
  expect_near(ours[c("statistic", "parameter")], c(theirs$null.deviance - theirs$deviance, 2))
})

test_that("anova and drop1 equal glm's, and refuse what is not nested", {
  d <- inflated_data()
  fit <- count_glm(plain ~ x * g + z, d)
  theirs <- glm(plain ~ x * g + z, poisson, d)
  expect_near(drop1(fit), drop1(theirs, test = "LRT")[-2])
  small <- update(fit, . ~ x)
  expect_near(anova(small, fit)$Chisq[2], anova(update(theirs, . ~ x), theirs)$Deviance[2])
  expect_bad_input(anova(small, update(fit, . ~ z + g)), "not nested")
  expect_bad_input(anova(small, update(fit, subset = z > 0)), "different rows")
  expect_bad_input(anova(small, zip(plain ~ x | 1, d)), "different families")

  inflated <- zip(v ~ x + g | z, d)
  expect_equal(rownames(drop1(inflated)), c("<none>", "count_x", "count_g", "zero_z"))
  expect_near(drop1(inflated, component = "zero")$LRT[2], lr_test(inflated, "zero")$statistic)
  poisson <- zip(y ~ x + g | z, d)
  boundary <- anova(poisson, update(poisson, dist = "negbin"))
  expect_near(boundary$`Pr(>Chisq)`[2] / pchisq(boundary$Chisq[2], 1, lower.tail = FALSE), 0.5)
})

test_that("profile limits are where the refitted likelihood has fallen", {
  d <- inflated_data(150)
  fit <- zinb(v ~ x | z, d)
  for (limit in confint(fit, "count_x", method = "profile")) {
    fixed <- zinb(v ~ offset(limit * x) | z, d)
    expect_near(2 * (fit$loglik - fixed$loglik), qchisq(0.95, 1), 1e-5)
  }
  expect_near(
    confint(count_glm(y ~ x, d)), confint.default(glm(y ~ x, poisson, d, epsilon = 1e-13))
  )
  expect_equal(rownames(confint(fit, component = "zero")), c("(Intercept)", "z"))
})

test_that("zero_test is van den Broek's statistic", {
  y <- diphtheria$deaths
  p0 <- exp(-mean(y))
  expected <- (sum(y == 0) - 34 * p0)^2 / (34 * p0 * (1 - p0) - 34 * mean(y) * p0^2)
  expect_near(zero_test(count_glm(y ~ 1))$statistic^2, expected, 1e-4)
  expect_equal(zero_test(zip(y ~ 1))$statistic, zero_test(count_glm(y ~ 1))$statistic)
})

test_that("the score statistics are standard normal under their nulls", {
  withr::local_seed(1)
  x <- rnorm(500)
  z <- replicate(400, {
    rare <- rpois(500, exp(-1.5 + x / 2))
    spread <- rnbinom(500, mu = exp(1 + x / 2), size = 3)
    inflated <- rpois(500, exp(0.7 + x / 3)) * (runif(500) > 0.3)
    truncated <- qpois(runif(500, exp(-1.5), 1), 1.5) * (runif(500) > 0.3)
    quietly(c(
      overdispersion_test(count_glm(rare ~ x))$statistic,
      overdispersion_test(zip(inflated ~ x | 1))$statistic,
      overdispersion_test(hurdle(truncated ~ x))$statistic,
      zero_test(count_glm(rare ~ x))$statistic,
      zero_test(count_glm(spread ~ x, dist = "negbin"))$statistic
    ))
  })
  expect_near(rowMeans(z), 0, 0.25)
  expect_near(apply(z, 1, sd), 1, 0.12)
})

test_that("collinearity is infinite only for the columns that are determined", {
  d <- transform(inflated_data(), twice = 2 * x)
  vif <- collinearity(count_glm(y ~ x + z + twice, d))
  expect_equal(vif, c(x = Inf, z = 1 / (1 - cor(d$x, d$z)^2), twice = Inf))
})
