test_that("fits saved in every format version load, print and predict as they did", {
  for (version in seq_len(format_version)) {
    cases <- readRDS(test_path("fixtures", sprintf("fits-v%d.rds", version)))
    expect_setequal(names(cases), names(families))
    for (case in cases) {
      fit <- case$fit
      expect_equal(fit$format_version, version)
      expect_match(printed(fit), sprintf("Log-likelihood: %.2f", fit$loglik))
      expect_equal(coef(summary(fit)), case$table, tolerance = 1e-6)
      again <- predict(fit, case$newdata, se.fit = TRUE, interval = "prediction")
      expect_equal(again, case$prediction, tolerance = 1e-6)
      expect_near(logLik(estimate(as_ml(fit))), logLik(fit))
    }
  }
})
