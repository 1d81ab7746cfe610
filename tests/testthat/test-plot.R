test_that("every plot of every family draws, returns its data, and leaves par() as it was", {
  settings <- function() {
    all <- graphics::par(no.readonly = TRUE)
    all[!names(all) %in% c("usr", "xaxp", "yaxp")]
  }
  on_null_device(for (fit_with in families) {
    fit <- fit_with(y ~ 1, family_table())
    graphics::par(cex = 0.9, mar = c(3, 3, 3, 3))
    graphics::plot.new()
    before <- settings()
    for (which in names(plot_catalogue(fit)$plots)) {
      # The short chains repeat their warning in a forecast.
      data <- allowing(expect_invisible(plot(fit, which)), "convergence")
      expect_s3_class(data, "data.frame")
      expect_gt(nrow(data), 1)
    }
    expect_named(plot(fit), plot_catalogue(fit)$default)
    expect_equal(settings(), before)
    expect_bad_input(plot(fit, "nonsense"), "`which` must be one of")
  })
})

test_that("the plotted numbers are the fit's", {
  d <- inflated_data(2000)
  fit <- zip(y ~ x + g + offset(log(exposure)) | z, d)
  drawn <- on_null_device(plot(fit, c("qq", "rootogram", "pit"), seed = 1))
  expect_near(drawn$qq$sample, sort(residuals(fit, "quantile", seed = 1)))
  expect_near(drawn$rootogram$expected, colSums(predict(fit, type = "prob")))
  expect_near(drawn$rootogram$observed, tabulate(d$y + 1))
  expect_near(drawn$pit$density, 1, 0.15)
  expect_gt(on_null_device(plot(count_glm(y ~ x, d), "pit"))$density[1], 2)

  series <- garma_nb(discoveries ~ 1)
  r <- residuals(series, "quantile", seed = 1)[-1]
  expect_near(
    on_null_device(plot(series, "acf", seed = 1))$correlation[1], acf(r, plot = FALSE)$acf[2], 0.005
  )

  spatial <- plane_fit(formula = z ~ 1)
  map <- on_null_device(plot(spatial, "map", time = 7))[c(1, 900), ]
  direct <- predict(spatial, data.frame(lon = map$x, lat = map$y, month = 7), se.fit = TRUE)
  expect_near(map[c("fit", "se")], direct)
})

test_that("on many rows, the QQ band is still that of the order statistics", {
  drawn <- on_null_device(plot(zip(y ~ x | z, inflated_data(20000)), "qq", 0.9))
  expect_near(drawn$lwr, qnorm(qbeta(0.05, 1:20000, 20000:1)), 1e-7)
  expect_near(drawn$upr, qnorm(qbeta(0.95, 1:20000, 20000:1)), 1e-7)
})
