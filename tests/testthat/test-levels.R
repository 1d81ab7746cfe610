# Tests keep their stated level, or say that they may not.

test_that("the Ljung-Box test and the ACF band count the pairs at each lag", {
  withr::local_seed(1)
  x <- rnorm(200)
  parts <- c("statistic", "parameter", "p.value")
  expect_equal(ljung_box(x, 10, 1)[parts], Box.test(x, 10, "Ljung-Box", 1)[parts])
  p <- replicate(2000, ljung_box(replace(rnorm(300), runif(300) < 0.3, NA), 10, 0)$p.value)
  expect_near(mean(p < 0.05), 0.05, 0.015)
  expect_equal(ljung_box(replace(x, c(FALSE, TRUE), NA), 10, 1)$parameter, c(df = 4))
  y <- replace(rpois(300, 5), 1 + sample(298, 90), NA)
  drawn <- on_null_device(plot(inar1(y ~ 1), "acf"))
  known <- !is.na(y[-1])
  pairs <- vapply(drawn$lag, function(k) sum(head(known, -k) & tail(known, -k)), 0)
  expect_near(drawn$limit, qnorm(0.975) / sqrt(pairs + drawn$lag))
})

test_that("estimated loadings give no evidence for a state that is not there", {
  d <- spatial_table(12, 80, 0)
  one <- plane_fit(d)
  two <- plane_fit(d, loadings = 2)
  given <- plane_fit(d, loadings = two$loadings)
  expect_equal(two$df - given$df, 12 * 2 - 3)
  expect_gt(AIC(two), AIC(one))
  expect_bad_input(anova(one, two), "boot_lr_test")
  expect_bad_input(cross_validate(two), "estimated")
  expect_gt(boot_lr_test(one, two, 39, seed = 1)$p.value, 0.05)
  other <- spatial_table(12, 80, 0, seed = 2)$z
  expect_near(
    abs(estimate(with_response(two, other))$loadings),
    abs(expect_noted(plane_fit(transform(d, z = other), loadings = 2), "boundary")$loadings)
  )
  expect_equal(lr_test(two)$parameter, c(df = 1))
  expect_noted(anova(one, plane_fit(d, loadings = two_loadings(12))), "approximation")
})

test_that("zero_test() allows for few expected zeros", {
  y <- c(0, qpois(ppoints(49), 6.7))
  expect_near(zero_test(count_glm(y ~ 1))$p.value, 1 - (1 - exp(-mean(y)))^50, 0.008)
  table <- as.data.frame(table(y), stringsAsFactors = FALSE)
  grouped <- count_glm(as.numeric(y) ~ 1, table, weights = Freq)
  expect_near(zero_test(grouped)$p.value, 1 - (1 - exp(-mean(y)))^50, 0.008)
  expect_lt(zero_test(count_glm(c(0, 0, qpois(ppoints(48), 30)) ~ 1))$p.value, 1e-9)
})

test_that("a likelihood ratio with undetermined parameters points to the bootstrap", {
  withr::local_seed(3)
  d <- data.frame(x = rnorm(200), y = rpois(200, 2))
  inflated <- expect_noted(zip(y ~ 1 | x, d), "boundary")
  expect_noted(lr_test(inflated, "zero"), "approximation", "boot_lr_test")
  expect_noted(drop1(inflated), "approximation", "boot_lr_test")
  smaller <- expect_noted(zip(y ~ 1, d), "boundary")
  expect_noted(anova(smaller, inflated), "approximation", "boot_lr_test")
  expect_silent(summary(inflated))
  expect_silent(lr_test(zip(y ~ x | z, inflated_data()), "zero"))
  arma <- expect_noted(garma_nb(y ~ 1, d, dist = "poisson"), "roots")
  expect_noted(lr_test(arma), "approximation", "cancel")
  expect_silent(lr_test(garma_nb(y ~ 1, d, order = c(1, 0), dist = "poisson")))
})

test_that("boot_lr_test() aligns the rows of series", {
  y <- c(discoveries)
  large <- garma_nb(y ~ 1, order = c(2, 0))
  for (small in list(garma_nb(y ~ 1, order = c(0, 0)), count_glm(y ~ 1), inar1(y ~ 1))) {
    test <- boot_lr_test(small, large, 39, seed = 1)
    expect_near(test$statistic, 2 * diff(compare_models(small, large)$logLik))
    expect_lt(mean(test$replicates), 5)
  }
})

test_that("the Dickey-Fuller p-value rises with the statistic", {
  withr::local_seed(1)
  expect_gt(adf_test(cumsum(rpois(80, 5 * 1.12^(1:80))), lags = 0)$p.value, 0.999)
  expect_lt(adf_test(rnorm(20000), lags = 0)$p.value, 1e-4)
  for (trend in c("nc", "c", "ct")) {
    p <- vapply(c(-1000, -30, -12, -5, -2, 0, 2, 10, 1000), unit_root_p_value, 0, 80, trend)
    expect_false(is.unsorted(p))
  }
})

test_that("Wald intervals warn on series that are too short for them", {
  expect_noted(confint(garma_nb(discoveries[1:60] ~ 1)), "approximation", "too narrow")
  expect_silent(confint(garma_nb(discoveries ~ 1)))
  short <- plane_fit()
  expect_noted(confint(short), "approximation", "intercept")
  expect_silent(confint(short, "x"))
  expect_silent(confint(plane_fit(spatial_table(times = 600))))
})

test_that("the Ljung-Box test is of the Pearson residuals, and keeps its level on sparse series", {
  skip_on_cran()
  fit <- ingarch(discoveries ~ 1)
  exact <- Box.test(residuals(fit, "pearson"), 10, "Ljung-Box", 2)
  expect_near(summary(fit)$ljung_box$p.value, exact$p.value)
  withr::local_seed(1)
  p <- replicate(300, {
    y <- plain_ingarch(numeric(166), 0.15, 0.2, 0.5, 0.5, draw = TRUE)$y
    summary(allowing(ingarch(y ~ 1), "boundary"))$ljung_box$p.value
  })
  expect_near(mean(p < 0.05), 0.05, 0.03)
})
