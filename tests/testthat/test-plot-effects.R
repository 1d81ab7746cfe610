d <- inflated_data()

test_that("the coefficient plot has the Wald intervals of each part's slopes", {
  fit <- zip(y ~ x + g | z, d)
  drawn <- on_null_device(plot(fit, "coefficients", level = 0.8))
  slopes <- !grepl("Intercept", names(coef(fit)))
  expect_near(drawn[3:5], cbind(coef(fit), confint(fit, level = 0.8))[slopes, ])
  expect_equal(unique(drawn$part), c("Count part", "Zero part"))
})

test_that("the effect plot follows each part's own covariates, with the others held", {
  fit <- hurdle(y ~ poly(x, 2) + g + offset(log(exposure)) | z, d)
  drawn <- on_null_device(plot(fit, "effects"))
  expect_equal(unique(paste(drawn$part, drawn$variable)), c("count x", "count g", "zero z"))
  held <- data.frame(x = median(d$x), z = median(d$z), exposure = median(d$exposure))
  expect_near(
    drawn[drawn$variable == "g", c("fit", "lwr", "upr")],
    predict(fit, cbind(held, g = levels(factor(d$g))), "count", interval = "confidence")
  )
  zero <- on_null_device(plot(fit, "effects", variable = "z"))
  expect_near(zero$fit, plogis(-coef(fit, "zero")[[1]] - coef(fit, "zero")[[2]] * zero$value))
  expect_bad_input(plot(fit, "effects", variable = "exposure"), "`variable` must be one of")
  coded <- on_null_device(
    plot(count_glm(y ~ factor(period) + (1 | subject), MASS::epil), "effects")
  )
  expect_equal(coded$level, as.character(1:4))
  d$side <- d$x > 0
  empty <- count_glm(y ~ g * side + cut(z, c(-9, 0, 9)), d[!d$side | d$g != "b", ])
  drawn <- on_null_device(plot(empty, "effects", log = "y"))
  expect_equal(sum(drawn$variable == "z"), 60)
  aliased <- count_glm(y ~ x + twice, transform(d, twice = 2 * x))
  expect_true(all(is.na(on_null_device(plot(aliased, "effects"))$fit)))
})

test_that("plot() heeds graphical arguments, names the model, and leaves no trace", {
  fit <- zip(y ~ x | z, d)
  page <- function(...) {
    file <- withr::local_tempfile()
    grDevices::pdf(file, compress = FALSE, useKerning = FALSE)
    plot(fit, "qq", seed = 1, ...)
    limits <- graphics::par(c("usr", "las"))
    grDevices::dev.off()
    c(limits, text = paste(iconv(readLines(file, warn = FALSE), sub = ""), collapse = " "))
  }
  styled <- page(col = "red", xlab = "Expected", ylim = c(-10, 10), las = 1, main = "Mine")
  expect_match(styled$text, "Expected.*1.000 0.000 0.000.*Mine")
  expect_near(c(styled$usr[3:4], styled$las), c(-10.8, 10.8, 0))
  plain <- page()
  expect_match(plain$text, "Zero-inflated Poisson regression")
  expect_false(grepl("1.000 0.000 0.000", plain$text))
  expect_bad_input(plot(fit, levl = 0.9), "Did you mean `level`")
})

test_that("autoplot() draws every plot of every family, from plot()'s data", {
  skip_on_cran()
  for (package in c("ggplot2", "spdep")) skip_if_not_installed(package)
  in_time <- families[c("ingarch", "inar_bayes", "stkalman", "stkalman_count")]
  fits <- lapply(in_time, function(model) model(y ~ 1, family_table()))
  fits$zip <- families$zip(y ~ x + g, family_table())
  fits$grouped <- count_glm(y ~ lbase + (1 | subject), MASS::epil)
  fits$polygons <- expect_noted(stkalman_count(y ~ 1, polygon_table(), ~site, ~t), "boundary")
  fits$no_map <- stkalman_count(y ~ 1, latent_table(), ~site, ~t, effects = "site")
  seen <- character()
  for (name in names(fits)) {
    fit <- fits[[name]]
    for (which in setdiff(names(all_plots(fit)$plots), setdiff(seen, c("fit", "map", "trace")))) {
      drawn <- ggplot2::autoplot(fit, which, seed = 1)
      expect_silent(on_null_device(ggplot2::ggplotGrob(drawn)))
      data <- on_null_device(plot(fit, which, seed = 1))
      shared <- setdiff(names(data), "time")
      expect_equal(drawn$data[shared], data[shared], ignore_attr = TRUE)
      seen <- union(seen, which)
    }
  }
  expect_setequal(seen, names(gg_plots))
})
