test_that("fits saved in every format version load, print and predict as they did", {
  for (version in seq_len(format_version)) {
    cases <- readRDS(test_path("fixtures", sprintf("fits-v%d.rds", version)))
    expect_equal(
      setdiff(names(families), names(cases)), c("ingarch", "stkalman_count")[version == 1]
    )
    for (case in cases) {
      fit <- case$fit
      expect_equal(fit$format_version, version)
      expect_match(printed(fit), sprintf("Log-likelihood: %.2f", fit$loglik))
      expect_equal(coef(summary(fit)), case$table, tolerance = 1e-6)
      again <- predict(fit, case$newdata, se.fit = TRUE, interval = "prediction")
      if (version < 3 && "quadrature" %in% integration_methods(fit)) {
        # Its standard errors and intervals took the groups' posteriors as normal.
        expect_equal(again$fit$fit, case$prediction$fit$fit, tolerance = 1e-6)
        expect_equal(again$se.fit, case$prediction$se.fit, tolerance = 0.02)
      } else {
        expect_equal(again, case$prediction, tolerance = 1e-6)
      }
      expect_near(logLik(estimate(as_ml(fit))), logLik(fit))
    }
  }
})

released <- readRDS(test_path("fixtures", "release-0.1.0.rds"))$fits

test_that("a version 1 fit is brought forward to the fit that is made today", {
  today <- run_release(release_fits, withr::with_preserve_seed(release_tables()))
  for (name in names(released)) {
    migrated <- up_to_date(released[[name]])
    expect_setequal(names(migrated), names(today[[name]]))
    added <- c("format_version", setdiff(names(migrated), names(released[[name]])))
    expect_equal(migrated[added], today[[name]][added])
    kept <- setdiff(names(migrated), added)
    expect_identical(migrated[kept], released[[name]][kept])
  }
})

test_that("a version 2 fit keeps all its fields, and gains those of a fit that is made today", {
  skip_on_cran()
  saved <- readRDS(test_path("fixtures", "release-0.2.0.rds"))$fits
  today <- run_release(release_fits, withr::with_preserve_seed(release_tables()))
  for (name in names(saved)) {
    migrated <- up_to_date(saved[[name]])
    expect_setequal(names(migrated), names(today[[name]]))
    kept <- setdiff(names(saved[[name]]), "format_version")
    expect_identical(migrated[kept], saved[[name]][kept])
  }
})

test_that("a version 2 fit of a model that has been corrected predicts as it did, and says so", {
  cases <- readRDS(test_path("fixtures", "corrected-v2.rds"))
  for (case in cases) {
    expect_equal(allowing(fitted(case$fit), "outdated"), case$fitted, tolerance = 1e-6)
    expect_match(printed(case$fit), "saved by tallyfit 0.2.0")
  }
  monday <- data.frame(day = "1")
  ahead <- expect_noted(predict(cases$closed_day$fit, monday), "outdated")
  expect_near(ahead, cases$closed_day$ahead)
  ahead <- expect_noted(predict(cases$in_pieces$fit, n_ahead = 1), "outdated")
  expect_near(ahead, cases$in_pieces$ahead)
})

test_that("every function and method that takes a fit refuses one from a later release", {
  space <- asNamespace("tallyfit")
  methods <- getNamespaceInfo(space, "S3methods")
  methods <- methods[!vapply(methods[, 1], exists, NA, envir = space, inherits = FALSE), ]
  takes_fit <- function(name) identical(names(formals(get(name)))[1], "fit")
  functions <- c(Filter(takes_fit, getNamespaceExports(space)), "boot_lr_test", "compare_models")
  reached <- character()
  for (fit in released) {
    fit$format_version <- format_version + 1L
    own <- methods[methods[, 2] %in% class(fit), ]
    for (name in c(functions, paste(own[, 1], own[, 2], sep = "."))) {
      call <- if (name == "boot_lr_test") list(fit, fit) else list(fit)
      expect_error(do.call(name, call), "Update the package", class = "tallyfit_error_version")
      reached <- c(reached, name)
    }
  }
  expect_gt(length(unique(reached)), 60)
  fit$format_version <- NULL
  expect_error(coef(fit), "damaged", class = "tallyfit_error_version")
})

test_that("results that hold a version 1 fit still print and plot", {
  ahead <- forecast(released$inar, h = 2)
  ahead$model <- released$inar
  expect_match(printed(ahead), "2009-05-01")
  expect_equal(nrow(on_null_device(plot(ahead))), 2)
  orders <- select_order(released$garma, c(1, 0))
  orders$best <- released$garma
  expect_match(printed(orders), "GARMA\\(1, 1\\)")
})

test_that("a version 1 fit counts its estimated loadings", {
  fit <- readRDS(test_path("fixtures", "corrected-v1.rds"))$estimated_loadings
  expect_equal(attr(logLik(fit), "df"), fit$df + 2 * nrow(fit$loadings) - 3)
  expect_near(AIC(fit), AIC(estimate(up_to_date(fit))), 1e-4)
})
