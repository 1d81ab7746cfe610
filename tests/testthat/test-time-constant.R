constant_models <- list(
  inar = inar1, yule_walker = function(...) inar1(..., method = "yw"),
  bounded = function(...) inar1(..., size = 3), bayes = inar1_bayes
)

test_that("a series that never varies has the constant forecast, with a warning", {
  for (model in constant_models) {
    for (value in c(0, 3)) {
      y <- replace(rep(value, 20), c(1, 7), NA)
      fit <- expect_noted(model(y ~ 1), "constant", paste0("`y` is constant \\(always ", value))
      expect_near(predict(fit, n_ahead = 3, interval = "prediction"), value, 1e-12)
      expect_near(predict(fit, n_ahead = 3, cumulative = TRUE), value * 1:3, 1e-12)
      expect_near(predict(fit, n_ahead = 1, type = "prob", at = 0:3), 0:3 == value)
      expect_near(forecast(fit, h = 2, parameter_uncertainty = TRUE)$upper, value)
      expect_near(fitted(fit)[-(1:2)], value, 1e-12)
      expect_near(residuals(fit, "pearson")[8:20], 0)
      expect_equal(simulate(fit)$sim_1, y)
      expect_true(all(is.na(c(coef(fit), confint(fit)))))
      expect_match(printed(summary(fit)), "a constant series.*Every forecast is")
      expect_silent(on_null_device(plot(fit)))
    }
  }
})

test_that("a constant fit refuses what needs estimates, and can be fitted again", {
  d <- data.frame(y = 0, g = gl(2, 15))
  fit <- expect_noted(inar1_bayes(y ~ g, d), "constant")
  expect_near(predict(fit, data.frame(g = c("2", "3"))), 0)
  expect_bad_input(waic_table(fit), "constant.*no posterior draws")
  expect_bad_input(as.matrix(fit), "constant.*no posterior draws")
  expect_bad_input(lr_test(fit), "constant")
  fit <- expect_noted(inar1(numeric(100) ~ 1), "constant")
  again <- estimate(with_response(fit, c(discoveries)))
  expect_equal(coef(again), coef(inar1(discoveries ~ 1)))
  expect_equal(class(again), class(inar1(discoveries ~ 1)))
  expect_bad_input(inar1(c(0, NA) ~ 1), "0 usable")
})
