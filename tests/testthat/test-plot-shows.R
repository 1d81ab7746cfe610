# A plot shows what it is for.

# What `code` draws: the `text` on the page, the limits `usr` of the last panel, and its `value`.
page_of <- function(code, ...) {
  file <- withr::local_tempfile()
  grDevices::pdf(file, compress = FALSE, useKerning = FALSE, ...)
  page <- tryCatch(list(value = code, usr = graphics::par("usr")), finally = grDevices::dev.off())
  lines <- iconv(readLines(file, warn = FALSE), sub = "")
  text <- sub(".*Tm \\((.*)\\) Tj$", "\\1", grep("Tj$", lines, value = TRUE))
  c(page, list(text = gsub("\\\\", "", text)))
}

gg_page <- function(...) page_of(print(ggplot2::autoplot(...)))

test_that("zero has its own bar in a rootogram", {
  y <- c(rep(0, 30), qnbinom(ppoints(300), size = 1, mu = 25))
  fit <- count_glm(y ~ 1, dist = "negbin")
  drawn <- on_null_device(plot(fit, "rootogram"))
  expect_gt(drawn$to[2], drawn$count[2])
  expect_near(drawn[1, ], c(0, 0, sum(y == 0), sum(predict(fit, type = "prob", at = 0))))
  expect_equal(sum(drawn$observed), length(y))
})

test_that("a map across the date line covers the sites and no more", {
  d <- spatial_table()
  map <- function(shift) {
    moved <- transform(d, lon = (lon + shift + 180) %% 360 - 180)
    on_null_device(plot(stkalman_em(z ~ x, moved, distance = "greatcircle"), "map"))
  }
  expect_near(map(175), transform(map(0), x = x + 175), 1e-3)
})

test_that("a rootogram keeps its peak, and says when it pools counts", {
  geometric <- function(mean) {
    y <- qnbinom(ppoints(300), size = 1, mu = mean)
    count_glm(y ~ 1, dist = "geometric")
  }
  single <- page_of(plot(geometric(12), "rootogram"))
  expect_gt(nrow(single$value), 50)
  expect_equal(single$value$to, single$value$count)
  expect_false(any(grepl("pooled", single$text)))

  fit <- geometric(25)
  peak <- sqrt(300 * dnbinom(0, size = 1, mu = exp(coef(fit))))
  pooled <- page_of(plot(fit, "rootogram", yaxs = "i"))
  expect_near(pooled$usr[4], peak)
  expect_true("y, pooled in bins of 4" %in% pooled$text)
  skip_if_not_installed("ggplot2")
  drawn <- ggplot2::autoplot(fit, "rootogram")
  expect_near(max(ggplot2::layer_data(drawn)$ymax), peak)
  expect_true("y, pooled in bins of 4" %in% page_of(print(drawn))$text)
})

test_that("a coefficient without a finite estimate is named, and not drawn", {
  d <- transform(inflated_data(), y = y * (g != "c"))
  fit <- expect_noted(count_glm(y ~ x + g, d), "separation")
  page <- page_of(plot(fit, "coefficients"))
  expect_near(page$value$estimate, c(coef(fit)[c("x", "gb")], NA))
  expect_lt(max(abs(page$usr[1:2])), 2)
  expect_true("gc (no finite estimate)" %in% page$text)
  skip_if_not_installed("ggplot2")
  expect_true("gc (no finite estimate)" %in% gg_page(fit, "coefficients")$text)
})

test_that("a basis made beforehand is held where the same basis in the formula is", {
  skip_if_not_installed("splines")
  d <- withr::with_seed(1, data.frame(t = rexp(203), x = c(NA, NA, rnorm(201))))
  d$y <- withr::with_seed(2, rpois(203, exp(1 + sin(3 * d$t))))
  effect <- function(fit) on_null_device(plot(fit, "effects", variable = "x"))$fit
  for (term in c("splines::ns(t, 6)", "splines::bs(t, 6)", "poly(t, 6)")) {
    basis <- eval(str2lang(term), d)
    expect_near(
      effect(count_glm(y ~ x + basis, d)), effect(count_glm(reformulate(c("x", term), "y"), d))
    )
  }
  expect_bad_input(plot(count_glm(y ~ basis, d), "effects"), "`basis` is a matrix")
})

test_that("the plot of effects names every level, and shows dates as dates", {
  d <- data.frame(month = factor(month.name, month.name), y = rep_len(1:7, 120))
  d$day <- as.Date("2001-01-01") + 20 * (1:120)
  d$k <- rep_len(c(1:3, 1, 2), 120)
  fit <- count_glm(y ~ month + factor(k, labels = c("low", "mid", "top")) + day, d)
  wanted <- c(month.name, "low", "mid", "top")
  expect_labelled <- function(page) {
    expect_equal(setdiff(wanted, page$text), character())
    expect_true(any(2002:2007 %in% page$text))
  }
  expect_labelled(page_of(plot(fit, "effects")))
  skip_if_not_installed("ggplot2")
  expect_labelled(gg_page(fit, "effects"))
})

test_that("a season over many years is drawn as a wave", {
  d <- data.frame(t = 1:3000)
  d$y <- withr::with_seed(1, rpois(3000, exp(2 + sinpi(d$t / 50) / 2)))
  for (scale in c(1, 0.37)) {
    d$time <- d$t * scale
    fit <- count_glm(y ~ sinpi(time / scale / 50), d)
    drawn <- on_null_device(plot(fit, "effects"))
    expect_near(approx(drawn$value, drawn$fit, d$time, rule = 2)$y / fitted(fit), 1, 0.01)
  }
  weekly <- count_glm(y ~ factor(t %% 7), d[1:100, ])
  expect_near(on_null_device(plot(weekly, "effects"))$fit, fitted(weekly))
})

test_that("the default site has cases, and a code is no abbreviation", {
  d <- transform(latent_table(2, 8), y = y * (site != 1), site = site * 1e5)
  fit <- stkalman_count(y ~ 1, d, ~site, ~t, dist = "poisson", effects = "site")
  page <- page_of(plot(fit, "fit"))
  expect_equal(page$value$observed, d$y[d$site == 2e5])
  expect_true("Smoothed mean at 200000" %in% page$text)
  for (site in list(3e5, 300000L, "0300000", factor(3e5))) {
    expect_equal(on_null_device(plot(fit, "fit", site = site))$observed, d$y[d$site == 3e5])
  }
  expect_bad_input(plot(fit, "fit", site = "3"), "`site` must be one of")
  skip_if_not_installed("ggplot2")
  expect_true("Smoothed mean at 200000" %in% gg_page(fit, "fit")$text)
})

test_that("polygons across the date line are neighbours, and fill the map", {
  for (package in c("sf", "spdep", "ggplot2")) skip_if_not_installed(package)
  d <- latent_table(3, 8, 2)
  fit_from <- function(west) {
    squares <- lapply(sf::st_geometry(polygon_table(d[1:9, ])), function(square) {
      ring <- square[[1]]
      ring[, 1] <- ring[, 1] - 1 + west
      ring[, 1] <- ring[, 1] - 360 * (ring[, 1] > 180 | min(ring[, 1]) == 180)
      sf::st_polygon(list(ring))
    })
    map <- sf::st_sf(site = 1:9, geometry = sf::st_sfc(squares, crs = 4326))
    fit_at(function(d, ...) {
      stkalman_count(y ~ 1, d, ~site, ~t, neighbours = map, dist = "poisson", effects = "site", ...)
    }, d, c(1, 0.5))
  }
  plain <- fit_from(10)
  width <- function(fit) diff(page_of(plot(fit, "map"))$usr[1:2])
  # The line runs between two columns of squares, or through one.
  for (west in c(179, 178.5)) {
    fit <- fit_from(west)
    expect_equal(fit$neighbours, plain$neighbours)
    expect_near(width(fit), width(plain))
    expect_near(range(ggplot2::layer_data(ggplot2::autoplot(fit, "map"))$x), west + c(0, 3))
  }
})
