# How the rows of data and of new data are placed in space.
d <- latent_table(3, 12, 2)

test_that("an sf table's `coords` columns place new rows too", {
  skip_if_not_installed("sf")
  in_metres <- function(d) {
    d <- transform(d, mx = 1000 * east, my = 1000 * north)
    sf::st_as_sf(d, coords = c("mx", "my"), crs = 32613)
  }
  fit <- coords_fit(in_metres(d), dist = "poisson", effects = "field")
  new <- transform(d[1:3, ], site = 11:13, east = east + 0.5)
  expect_equal(expect_silent(predict(fit, in_metres(new))), predict(fit, new))
  expect_near(predict(fit, in_metres(d)), fitted(fit))
  without_columns <- function(d) in_metres(d)[c("site", "t", "x", "exposure")]
  expect_near(predict(fit, without_columns(d)), fitted(fit))
  expect_noted(predict(fit, without_columns(new)), "input", "far outside the map in rows 1, 2, 3")
})

test_that("new places are doubted when far outside the map, or named nearly as a site is", {
  table <- spatial_table()
  fit <- plane_fit(table)
  new <- data.frame(station = c("near", "far"), month = 1, lon = c(14, 5000), lat = 5, x = 0)
  expect_silent(predict(fit, new[1, ]))
  expect_noted(predict(fit, new), "input", "far outside the map in row 2, such as \\(5000, 5\\)")
  expect_noted(predict(fit, transform(new[1, ], station = "s01 ")), "input", "\"s01 \", \"s01\"")
})

test_that("sites, loadings and new rows are matched by value", {
  table <- spatial_table()
  right <- plane_fit(table, loadings = two_loadings(8)[, 2, drop = FALSE] + 2)
  table$station <- 1e5 * match(table$station, rownames(right$loadings))
  loadings <- right$loadings
  rownames(loadings) <- sprintf("%07d", 1e5 * 1:8)
  fit <- plane_fit(table, loadings = loadings[8:1, , drop = FALSE])
  expect_near(logLik(fit), logLik(right))
  new <- transform(table[c("station", "month", "x")], station = as.integer(station))
  expect_near(predict(fit, new), fitted(right))
})

test_that("pasted numbers are different sites, and padded ones are named", {
  fit_sites <- function(labels) {
    stkalman_count(y ~ x, d, ~ labels[site], ~t, dist = "poisson", effects = "site")
  }
  expect_silent(fit_sites(c("1 12", "11 2", letters[3:9])))
  expect_noted(fit_sites(c("01", "1", letters[3:9])), "input", "\"01\", \"1\".*different sites")
  expect_bad_input(fit_sites(c("s1", "S1 ", letters[3:9])), "differ only in case or spaces")
})

test_that("rows without exposure say nothing", {
  closed <- d$site == 2 & d$t < 5
  empty <- transform(d, exposure = exposure * !closed, y = y * !closed)
  fits <- lapply(list(empty, d[!closed, ]), graph_fit, dist = "poisson", effects = "field")
  expect_near(c(logLik(fits[[1]]), nobs(fits[[1]])), c(logLik(fits[[2]]), sum(!closed)))
})

test_that("a table of incidents without its zeros gets a warning, and a panel with gaps none", {
  fit_rows <- function(rows) {
    stkalman_count(y ~ 1, rows, ~site, ~t, dist = "poisson", effects = "site")
  }
  all <- latent_table(3, 21, 2, beta = c(0.3, 0), sd = c(0, 1, 0))
  expect_noted(fit_rows(all[all$y > 0, ]), "input", paste(sum(all$y == 0), "of the 189"))
  expect_silent(fit_rows(all))
  expect_silent(fit_rows(transform(all, y = replace(y, y == 0, NA))))
  expect_silent(fit_rows(transform(all, y = 20 + 5 * y)[all$x > -0.5, ]))
  open_days <- transform(all, y = y + 1, t = as.Date("2023-01-01") + t)[all$t %% 7 != 0, ]
  expect_silent(fit_rows(open_days))
})

test_that("a rate needs no exposure", {
  d$exposure <- d$exposure * (1 + d$t / 100)
  fit <- graph_fit(d, formula = y ~ offset(log(exposure)), dist = "poisson", effects = "site")
  ahead <- data.frame(site = 1:9, t = 13)
  per_unit <- predict(fit, cbind(ahead, exposure = 1))
  expect_near(predict(fit, ahead, "rate"), per_unit)
  expect_near(predict(fit, type = "rate", n_ahead = 1), per_unit)
  expect_bad_input(predict(fit, ahead), "`exposure`")
})

test_that("new sites on coordinates keep their names", {
  d <- withr::with_seed(1, {
    table <- data.frame(id = 1:9, east = 0:8 %% 3, north = 0:8 %/% 3, t = rep(1:6, each = 9))
    transform(table, y = rpois(54, exp(2 + rnorm(9, 0, 0.7)[id])))
  })
  fit <- stkalman_count(y ~ 1, d, ~id, ~t, ~ east + north, dist = "poisson", effects = "site")
  new <- data.frame(id = c(101, 102, 103), east = c(0.5, 0.5, 1.5), north = 1.5, t = 6)
  named <- c(`103` = 20, `101` = 2, `102` = 9)
  expect_near(
    predict(fit, new, "exceedance", threshold = named),
    predict(fit, new, "exceedance", threshold = c(2, 9, 20))
  )
  each <- predict(fit, new, se.fit = TRUE)
  regions <- c(`103` = "b", `101` = "a", `102` = "a")
  totals <- predict(fit, new, total = regions, se.fit = TRUE)
  expect_near(totals$fit, c(sum(each$fit[1:2]), each$fit[3]))
  # Two sites at one place have independent effects.
  expect_near(totals$se.fit[1], sqrt(sum(each$se.fit[1:2]^2)))
})
