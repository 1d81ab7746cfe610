# Site 2 never has a population, and site 5 has none at first or at the last time.
d <- latent_table(3, 12, 5, c(2, 0.4))
empty <- d$site == 2 | d$site == 5 & d$t %in% c(1:3, 12)
d$exposure[empty] <- 0
d$y[empty] <- c(0, NA, 0, 0)
d$x[which(empty)[3]] <- NA
values <- c(2, 0.4, 0.5, 0.7, 0.4, 0.7, 0.6, 0.6, 0.1)
fit <- fit_at(graph_fit, d, values)
gaps <- transform(d, y = replace(y, empty, NA), exposure = replace(exposure, empty, 1))
gapped <- fit_at(graph_fit, gaps, values)

test_that("rows without a population say nothing", {
  expect_near(c(logLik(fit), nobs(fit)), c(logLik(gapped), nobs(gapped)))
  expect_near(fitted(fit)[!empty], fitted(gapped)[!empty])
  for (type in c("rate", "risk")) {
    expect_near(predict(fit, type = type), predict(gapped, type = type))
  }
  expect_near(residuals(fit, "quantile", seed = 1), residuals(gapped, "quantile", seed = 1))
  for (which in c("qq", "pit", "rootogram", "acf")) {
    drawn <- function(fit) on_null_device(plot(fit, which, seed = 1))
    expect_equal(drawn(fit), drawn(gapped))
  }
  scores <- function(fit) backtest(fit, 2, refit = FALSE)$scores
  expect_equal(allowing(scores(fit), "convergence"), allowing(scores(gapped), "convergence"))
  expect_equal(cross_validate(fit, FALSE)$scores, cross_validate(gapped, FALSE)$scores)
})

test_that("their counts are predicted as exactly 0", {
  rows <- rbind(d[empty, ], transform(d[2, ], t = 14))
  for (total in c(FALSE, TRUE)) {
    own <- function(...) unname(unlist(predict(fit, rows, ..., total = total)))
    expect_setequal(own(se.fit = TRUE, interval = "confidence", parameter_uncertainty = TRUE), 0)
    expect_setequal(own(interval = "prediction"), 0)
    expect_setequal(own("median"), 0)
    expect_near(own("exceedance", threshold = 0), 0, 1e-12)
    expect_near(own("prob"), 1, 1e-12)
  }
  expect_setequal(unlist(predict(fit, rows, "link", interval = "confidence")), -Inf)
  zeros <- which(empty & d$y == 0)
  expect_setequal(c(residuals(fit)[zeros], residuals(fit, "pearson")[zeros]), 0)
  for (conditional in c(FALSE, TRUE)) {
    expect_setequal(unlist(simulate(fit, 2, conditional = conditional)[zeros, ]), 0)
  }
  expect_setequal(unlist(on_null_device(plot(fit, "fit", site = 2))[c("fit", "lwr", "upr")]), 0)
})

test_that("they add nothing to a total", {
  for (type in c("response", "rate", "risk")) {
    expect_near(
      predict(fit, type = type, total = TRUE, se.fit = TRUE),
      predict(gapped, gaps[!empty, ], type, total = TRUE, se.fit = TRUE)
    )
  }
  expect_identical(unname(predict(fit, d[2, ], "rate", total = TRUE)), NA_real_)
})

test_that("a measurement cannot have an infinite offset", {
  rows <- transform(spatial_table(), o = replace(x, 1, -Inf), z = replace(z, 1, 0))
  expect_bad_input(plane_fit(rows, formula = z ~ offset(o)), "infinite")
})
