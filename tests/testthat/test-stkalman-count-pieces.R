d <- in_pieces(latent_table(3, 6, 2, c(2, 0.4), missing = 0.1))
values <- c(
  `(Intercept)` = 2, x = 0.3, sd_time = 0.3, ar_time = 0.5, sd_site = 0.2, sd_field = 0.5,
  ar_field = 0.6, mixing = 0.9
)

# What version 2 saved: no `mainland`, and the estimates of the unanchored precision.
saved_by_version_2 <- function(fit) {
  fit$mainland[] <- TRUE
  fit <- estimate(fit)
  fit$notes <- Filter(function(note) !is_note(note, "outdated"), fit$notes)
  fit$mainland <- NULL
  fit$format_version <- 2L
  fit
}

test_that("a map in pieces has the dense likelihood, smoother and filter of the anchored field", {
  past <- d$t < 6
  fit <- fit_at(graph_fit, d[past, ], values, dist = "poisson")
  plain <- plain_laplace(transform(d, y = replace(y, !past, NA)), values)
  expect_near(logLik(fit), plain$loglik, 1e-8)
  link <- expect_noted(predict(fit, d, "link", se.fit = TRUE), "approximation", "only 5 times")
  expected <- list(plain$mean, sqrt(diag(plain$covariance)))
  expect_near(take_rows(link, past), take_rows(expected, past), 1e-7)
  expect_near(take_rows(link, !past), take_rows(expected, !past), 0.02)
  expect_match(printed(summary(fit)), "8 pairs of neighbours, in 3 pieces, with 1 island ")
})

test_that("an island's simulated field has the standard deviation sd_field", {
  own <- replace(values, "(Intercept)", 12)[c(1:2, 6:8)]
  whole <- transform(d, y = 1e5)
  fit <- fit_at(graph_fit, whole, own, dist = "poisson", effects = "field")
  draws <- log(as.matrix(simulate(fit, 3000, seed = 1)))[whole$t == 2, ]
  expected <- sqrt(diag(plain_covariance(whole, own)))[whole$t == 2]
  expect_near(expected[9], 0.5)
  expect_near(apply(draws, 1, sd) / expected, 1, 0.05)
})

test_that("an island without counts adds about its expected count to the total", {
  whole <- island_table(30, NA)
  fit <- expect_silent(island_fit(whole))
  mainland <- island_fit(whole[whole$site < 50, ])
  expect_near(coef(fit, "all"), coef(mainland, "all"), 1e-4)
  island <- 30 * exp(coef(fit)[[1]] + coef(fit, "all")[["sd_field"]]^2 / 2)
  expect_near(predict(fit, total = TRUE), predict(mainland, total = TRUE) + island, 0.01)
  expect_no_match(printed(summary(mainland)), "piece")
})

test_that("the names of the sites do not choose between two pieces of one size", {
  halves <- transform(latent_table(4, 5, 3, c(2, 0.4)), east = east + 10 * (east > 2))
  loglik <- function(d) logLik(fit_at(graph_fit, d, values, dist = "poisson"))
  expect_near(loglik(transform(halves, site = 17 - site)), loglik(halves), 1e-8)
})

test_that("a version 2 fit on a map in pieces keeps its precision, and says to fit it again", {
  d <- in_pieces(latent_table(3, 10, 2, c(2, 0.4)))
  map <- rook_matrix(d[1:9, ])
  fit <- stkalman_count(
    y ~ x + offset(log(exposure)), d, ~site, ~t, neighbours = map, dist = "poisson",
    effects = "field"
  )
  old <- saved_by_version_2(fit)
  plain <- plain_laplace(d, c(coef(old, "all"), unanchored = 1))
  expect_near(logLik(old), plain$loglik)
  expect_near(expect_noted(predict(old, type = "link"), "outdated", "update"), plain$mean)
  again <- estimate(up_to_date(old))
  expect_near(logLik(again), logLik(old))
  expect_equal(sum(vapply(again$notes, is_note, NA, "outdated")), 1)
  larger <- allowing(graph_fit(d, dist = "poisson", effects = c("site", "field")), "boundary")
  expect_bad_input(anova(old, larger), "not nested")
  expect_near(logLik(update(old)), logLik(fit))
})

test_that("a version 2 fit on a connected map is today's", {
  fit <- graph_fit(latent_table(3, 10, 2), dist = "poisson", effects = "field")
  expect_mapequal(unclass(up_to_date(saved_by_version_2(fit))), unclass(fit))
})
