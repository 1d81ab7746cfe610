tiny <- latent_table(2, 6, 3, alpha = 0.3, missing = 0.25)
tiny$y[tiny$t == 3] <- NA
values <- c(
  `(Intercept)` = 0.8, x = 0.3, sd_time = 0.5, ar_time = -0.4, sd_site = 0.6, sd_field = 0.9,
  ar_field = 0.8
)

# KFAS gives the same likelihoods.
test_that("the measles counts give the values of two independent programs", {
  skip_if_not_installed("surveillance")
  measles <- get(utils::data("measlesWeserEms", package = "surveillance", envir = environment()))
  y <- measles@observed
  d <- data.frame(district = colnames(y)[col(y)], t = c(row(y)), y = c(y))
  d$population <- measles@map@data[d$district, "POPULATION"]
  model <- function(d, neighbours = measles@neighbourhood == 1, ...) {
    stkalman_count(
      y ~ sinpi(t / 26) + cospi(t / 26) + offset(log(population / 1e5)), d, ~district, ~t,
      neighbours = neighbours, dist = "poisson", ...
    )
  }
  fit <- expect_silent(model(d))
  expect_near(logLik(fit), -861.7175, 1e-4)
  expect_near(
    coef(fit, "all"),
    c(-4.4405, 1.2409, -1.0715, 0.66058, 0.96307, 1.5204, 2.0727, 0.89769, 0.22651), 2e-4
  )
  expect_near(logLik(fit_at(model, d, c(-4, 1, -1, 0.5, 0.8, 0.7, 1, 0.9, 0.5))), -928.13390, 1e-5)
  expect_near(sum(fitted(fit)) / sum(y), 1, 0.01)
  expect_bad_input(model(d, measles@neighbourhood), "different weights.*orders == 1")
  skip_if_not_installed("spdep")
  expect_near(logLik(suppressMessages(model(d, measles@map))), logLik(fit))
})

# The values are those of a separate program for the same Laplace approximation. The dense one of
# helper-latent.R checks the likelihood on fewer years.
test_that("the polio counts give the reference values", {
  fit <- expect_silent(polio_fit())
  expect_near(logLik(fit), -9159.3633, 1e-4)
  expect_near(
    coef(fit, "all")[1:7], c(2.0814, -0.42976, 0.7881, 0.96014, 0.16774, 0.77152, 0.23448), 2e-4
  )
  expect_near(1 / c(coef(fit, "all")[["theta"]], dispersion(fit)), c(945.2, 8.380), c(0.1, 1e-3))
  expect_equal(c(nobs(fit), fit$df), c(1617, 9))
  expect_snapshot(
    print(summary(fit), digits = 2), transform = function(x) sub("\\d+ iter", "iter", x)
  )
})

test_that("the polio counts' last years, on a plane, have the dense likelihood", {
  d <- with(subset(us_polio, year > 1956), data.frame(
    site = as.integer(factor(state)), t = year, east = lon, north = lat, x = year - 1954,
    exposure = population / 1e5, y = cases
  ))
  own <- c(
    `(Intercept)` = 2.0814, x = -0.42976, sd_time = 0.7881, ar_time = 0.96014, sd_site = 0.16774,
    sd_field = 0.77152, ar_field = 0.23448, theta = 100 / 945.2
  )
  fit <- fit_at(coords_fit, d, c(own, dispersion = 1 / 8.38))
  expect_near(logLik(fit), plain_laplace(d, own, 1 / 8.38)$loglik, 1e-6)
})

test_that("the likelihood is a dense Laplace's, with gaps, for every set of effects", {
  sets <- unlist(lapply(1:3, combn, x = c("time", "site", "field"), simplify = FALSE), FALSE)
  for (effects in sets) {
    for (on_graph in c(TRUE, FALSE)) {
      own <- values[c(TRUE, TRUE, sub("^.._", "", names(values)[-(1:2)]) %in% effects)]
      if ("field" %in% effects) own <- c(own, if (on_graph) c(mixing = 0.7) else c(theta = 0.6))
      model <- if (on_graph) graph_fit else coords_fit
      poisson <- fit_at(model, tiny, own, effects = effects, dist = "poisson")
      negbin <- fit_at(model, tiny, c(own, dispersion = 0.4), effects = effects)
      expect_near(
        c(logLik(poisson), logLik(negbin)),
        c(plain_laplace(tiny, own)$loglik, plain_laplace(tiny, own, 0.4)$loglik), 1e-8
      )
      at <- c(coef(negbin), as_hyper(negbin))
      slopes <- vapply(seq_along(at), function(j) {
        moved <- function(h) laplace_at(negbin, replace(at, j, at[j] + h))$value
        (moved(1e-5) - moved(-1e-5)) / 2e-5
      }, 0)
      expect_near(laplace_at(negbin)$gradient, slopes, 1e-6)
    }
  }
})

test_that("blocks larger than a tile or the cache give the dense likelihood too", {
  skip_on_cran()
  for (side in c(4, 15)) {
    d <- latent_table(side, 3, missing = 0.1)
    own <- c(values, theta = 0.5)
    problem <- list(
      y = matrix(d$y, side^2), dist = "negbin", correlation = "exponential",
      effects = list(time = TRUE, site = TRUE, field = TRUE),
      distances = unname(as.matrix(dist(d[seq_len(side^2), c("east", "north")])))
    )
    seen <- which(!is.na(d$y))
    rows <- list(x = cbind(1, d$x[seen]), offset = log(d$exposure[seen]), cells = seen)
    at <- unname(c(values, log(0.5), 0))
    runs <- lapply(list(c(1, 1), c(2, 1), c(1, 0)), function(settings) {
      latent_laplace_cpp(problem, rows, at, list(threads = settings[1], simd = settings[2]))
    })
    expect_identical(runs[[1]], runs[[2]])
    expect_near(runs[[3]], runs[[1]], 1e-8)
    expect_near(runs[[1]]$value, plain_laplace(d, own)$loglik, 1e-6)
  }
})

test_that("a trend alone, and site effects alone, are glmmTMB's", {
  skip_if_not_installed("glmmTMB")
  d <- transform(latent_table(4, 25, 4, alpha = 0.2, missing = 0.1), when = factor(t), all = 1)
  for (dist in c("poisson", "negbin")) {
    family <- if (dist == "poisson") poisson else glmmTMB::nbinom2
    for (effect in c("time", "site")) {
      random <- c(time = "ar1(when + 0 | all)", site = "(1 | site)")[[effect]]
      peer <- glmmTMB::glmmTMB(reformulate(c("x", "offset(log(exposure))", random), "y"), d, family)
      fit <- stkalman_count(
        y ~ x + offset(log(exposure)), d, ~site, ~t, dist = dist, effects = effect
      )
      spread <- glmmTMB::VarCorr(peer)$cond[[1]]
      expect_near(c(logLik(fit), AIC(fit)), c(logLik(peer), AIC(peer)), 1e-5)
      expect_near(
        coef(fit, "all"),
        c(glmmTMB::fixef(peer)$cond, sqrt(spread[1]), if (effect == "time") spread[2] / spread[1]),
        1e-3
      )
      expect_near(standard_errors(fit) / sqrt(diag(vcov(peer)$cond)), 1, 1e-3)
    }
  }
})

test_that("standard errors are those of the dense likelihood's Hessian", {
  skip_if_not_installed("numDeriv")
  d <- latent_table(3, 8, 8, c(2.5, 0.4), c(0.7, 0.7, 0.8), c(0.3, 0.6), theta = 0.7, alpha = 0.15)
  fit <- coords_fit(d)
  loglik <- function(p) plain_laplace(d, p, exp(p[[9]]))$loglik
  hessian <- numDeriv::hessian(loglik, all_parameters(fit), method.args = list(d = 0.01, r = 2))
  expect_near(sqrt(diag(fit$covariance) / diag(solve(-hessian))), 1, 2e-3)
})

test_that("estimates centre on the truth, and intervals cover it", {
  skip_on_cran()
  # With `mixing` near 1 on a small map, the field's mean could stand in for the trend.
  truth <- c(1, 0.4, 0.5, 0.5, 0.4, 0.7, 0.6, 0.3)
  runs <- vapply(1:40, function(seed) {
    fit <- graph_fit(latent_table(5, 60, seed, ar = c(0.5, 0.6), mixing = 0.3), dist = "poisson")
    limits <- allowing(confint(fit, component = "all"), "approximation")
    cbind(
      (coef(fit, "all") - truth) / standard_errors(fit, "all"),
      limits[, 1] < truth & truth < limits[, 2]
    )
  }, cbind(truth, truth))
  expect_near(rowMeans(runs[, 1, ]), 0, 0.75)
  expect_near(mean(runs[, 2, ]), 0.95, 0.045)
})

test_that("sparse counts with little persistence warn of the approximation, and others do not", {
  sparse <- function(ar, intercept = -3.5) {
    graph_fit(
      latent_table(4, 60, 2, c(intercept, 0.3), c(0.4, 0.4, 2), c(0.7, ar), 0.3), dist = "poisson"
    )
  }
  fit <- expect_noted(
    sparse(0.3), "approximation", "Laplace.*above the filter's", also = "boundary"
  )
  expect_noted(predict(fit), "approximation")
  expect_false(has_note(sparse(0.3, 1), "approximation"))
})

test_that("an effect that vanishes is a boundary, with the smaller model's fit", {
  d <- latent_table(3, 30, 3, sd = c(0.6, 0, 0))
  fit <- expect_noted(
    graph_fit(d, effects = c("time", "site")), "boundary", "`sd_site` is 0.*\"time\""
  )
  small <- graph_fit(d, effects = "time", dist = "poisson")
  expect_near(c(logLik(fit), dispersion(fit)), c(logLik(small), 0))
  expect_near(standard_errors(fit, "all"), c(standard_errors(small, "all"), NA), 1e-4)
  expect_equal(fit$df, small$df + 2)
  expect_near(predict(fit, se.fit = TRUE), predict(small, se.fit = TRUE), 1e-3)
  against <- function(...) anova(small, expect_noted(graph_fit(d, ...), "boundary"))
  expect_equal(against(effects = c("time", "site"), dist = "poisson")$Df[2], 1)
  expect_noted(against(dist = "poisson"), "approximation", "boot_lr_test")
  expect_bad_input(against(effects = "field"), "not nested")
})

test_that("awkward counts fit, or are named", {
  d <- latent_table(3, 25, 5)
  fit <- graph_fit(transform(d, y = y * (site != 2)), dist = "poisson")
  expect_true(fit$converged && !anyNA(fitted(fit)))
  expect_equal(unique(backtest(fit, 2, refit = FALSE)$scores$n), 18)
  expect_noted(
    graph_fit(transform(d, y = y * (t > 2)), formula = y ~ x + I(t <= 2)), "separation", "t <= 2",
    also = "boundary"
  )
  expect_bad_input(graph_fit(transform(d, exposure = exposure * (site != 2))), "log of 0")
  together <- coords_fit(
    transform(d, north = ifelse(site == 2, 1, north)), correlation = "matern52"
  )
  expect_true(together$converged)
  large <- graph_fit(latent_table(3, 25, 5, c(20, 0.4)), dist = "poisson")
  expect_true(large$converged)
  expect_near(coef(large)[["x"]], 0.4, 0.1)
  expect_bad_input(graph_fit(d, start = c(ar_time = 1)), "ar_time.*below 1")
  expect_bad_input(graph_fit(d, effects = "space"), "`effects` must be one of")
  expect_bad_input(stkalman_count(y ~ x, d, ~site, ~t), "`coords` or `neighbours`")
  expect_bad_input(coords_fit(d, neighbours = c(3, 3)), "not both")
  expect_noted(
    graph_fit(d, correlation = "matern32"), "input", "`correlation` has no effect",
    also = "boundary"
  )
  wide <- data.frame(site = 1:3000, t = 1:30, east = 1:3000, north = 0, y = 5)
  expect_error(coords_fit(wide, formula = y ~ 1), "2e8", class = "tallyfit_error_limit")
})

test_that("the order of the rows, absent rows and empty times at the end change nothing", {
  d <- latent_table(3, 15, 7, missing = 0.2)
  fit <- expect_noted(graph_fit(d), "boundary")
  shuffled <- d[withr::with_seed(1, sample(which(!is.na(d$y)))), ]
  other <- expect_noted(graph_fit(shuffled), "boundary")
  expect_near(c(logLik(other), predict(other, d)), c(logLik(fit), fitted(fit)), 1e-5)
  future <- transform(d[d$t == 1, ], t = 17, y = NA)
  longer <- expect_noted(graph_fit(rbind(d, future)), "boundary")
  expect_near(tail(fitted(longer), 9), predict(fit, future), 1e-5)
})

test_that("separated sites leave the effects' standard errors as they are without them", {
  d <- transform(latent_table(3, 25, 5), y = y * (site != 2))
  f <- y ~ x + factor(site)
  fit <- expect_noted(coords_fit(d, formula = f, effects = "field", dist = "poisson"), "separation")
  rest <- coords_fit(d[d$site != 2, ], formula = f, effects = "field", dist = "poisson")
  expect_equal(fit$unbounded, "factor(site)2")
  expect_near(tail(standard_errors(fit, "all"), 3) / tail(standard_errors(rest, "all"), 3), 1, 0.01)
})

test_that("site effects alone forecast what they smooth, however the counts surprise them", {
  d <- latent_table(3, 40, 1, sd = c(1.5, 1, 1), ar = c(0.95, 0.9))
  fit <- expect_silent(stkalman_count(y ~ 1, d, ~site, ~t, dist = "poisson", effects = "site"))
  expect_near(predict(fit, n_ahead = 1, se.fit = TRUE), take_rows(predict(fit, se.fit = TRUE), 1:9))
})

test_that("a backtest passes over an empty time, and takes a site that starts late", {
  d <- latent_table(3, 20, 5)
  d <- transform(d[d$site != 3 | d$t > 18, ], y = replace(y, t == 19, NA))
  fit <- graph_fit(d, dist = "poisson")
  expect_length(expect_silent(backtest(fit, 3, refit = FALSE))$failures, 0)
})

test_that("expected counts can stand for the whole regression", {
  d <- latent_table(3, 12, 2, c(0, 0))
  fit <- coords_fit(d, formula = y ~ 0 + offset(log(exposure)), dist = "poisson")
  expect_near(logLik(fit), plain_laplace(d, c(0, 0, coef(fit, "all")))$loglik)
  expect_match(printed(summary(fit)), "Regression: \\(none\\)")
  expect_length(predict(fit, n_ahead = 1), 9)
  d$y <- 1
  none <- expect_noted(
    stkalman_count(y ~ 0, d, ~site, ~t, dist = "poisson", effects = "site"), "boundary", "count_glm"
  )
  expect_near(c(logLik(none), fitted(none)), c(-nrow(d), rep(1, nrow(d))))
})
