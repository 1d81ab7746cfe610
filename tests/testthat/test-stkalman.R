# KFAS gives the same likelihood at these values.
test_that("the Colorado fit reproduces the reference values", {
  fit <- rain_fit()
  expect_true(fit$converged)
  expect_near(c(logLik(fit), nobs(fit)), c(-10227.2877, 5262), 1e-4)
  expect_named(
    coef(fit, "all")[-(1:4)], c("sigma2_eps", "sigma2_omega", "theta", "G", "Sigma_eta", "mu0")
  )
  reference <- c(
    5.96160, 0.214711, -0.170044, 1.38362, 1.22478, 3.64257, 0.0035023, 0.51976, 0.39984, -4.400
  )
  expect_near(coef(fit, "all") / reference, 1, 1e-4)
  expect_length(coef(fit), 4)
  expect_near(summary(fit)$range, log(20) / 0.0035023, 0.1)
  for (start in list(
    list(sigma2_eps = 1e-6, sigma2_omega = 1e4, theta = 10, G = -0.9, Sigma_eta = 1e-8),
    list(sigma2_eps = 50, theta = 1e-7, G = 1.5, beta = numeric(4))
  )) {
    expect_near(logLik(rain_fit(start = start)), -10227.2877, 1e-4)
  }
})

# Two states, with single gaps, a time with one site, and a time with none.
tiny <- spatial_table(5, 12, 0.12, seed = 3)
tiny$z[tiny$month == 4 | tiny$month == 7 & tiny$station != "s02"] <- NA
tiny_start <- list(
  sigma2_eps = 0.3, sigma2_omega = 0.8, theta = 0.4, G = matrix(c(0.6, -0.2, 0.1, 0.4), 2),
  Sigma_eta = matrix(c(0.5, 0.1, 0.1, 0.3), 2), mu0 = c(0.5, -1), beta = c(1, 0.5)
)
tiny_fit <- function(..., steps = 0) {
  fit <- function(...) {
    plane_fit(
      tiny, loadings = two_loadings(5), transition = "full", method = "em", start = tiny_start,
      control = list(maxit = steps), ...
    )
  }
  expect_noted(fit(...), "convergence", also = if (steps > 0) "boundary")
}

test_that("likelihood, states and kriging equal conditioning in the joint Gaussian", {
  seen <- tiny[!is.na(tiny$z), ]
  new <- rbind(
    tiny[c(1, 17, 31, 32, 60), ], transform(tiny[1:2, ], month = 14),
    data.frame(station = "new", month = c(2, 4, 7, 13), lon = 4, lat = 6, x = 1, z = NA)
  )
  loadings <- rbind(two_loadings(5), new = c(1, 0.3))
  for (settings in list(
    list(), list(initial = "stationary", correlation = "matern32"), list(correlation = "matern52")
  )) {
    fit <- do.call(tiny_fit, settings)
    expect_near(logLik(fit), joint_loglik(fit, seen), 1e-9)
    rows <- rbind(seen, new)
    joint <- joint_gaussian(fit, rows, loadings[rows$station, ])
    o <- seq_len(nrow(seen))
    precision <- solve(joint$signal[o, o] + diag(0.3, nrow(seen)))
    pull <- precision %*% (seen$z - joint$mean[o])

    moments <- state_moments(fit)
    variance <- joint$states - joint$cross[, o] %*% precision %*% t(joint$cross[, o])
    expect_near(moments$smoothed$mean, (joint$state_mean + joint$cross[, o] %*% pull)[1:26], 1e-9)
    blocks <- function(lag) {
      do.call(cbind, lapply(1:12, function(t) variance[2 * t + 1:2, 2 * (t - lag) + 1:2]))
    }
    expect_near(moments$smoothed$variance[, -(1:2)], blocks(0), 1e-9)
    expect_near(moments$lag_one[, -(1:2)], blocks(1), 1e-9)
    table <- states(fit)
    expect_near(table$smoothed_se, sqrt(t(matrix(diag(variance)[3:26], 2))), 1e-9)
    expect_near(attr(table, "lag_one"), blocks(1), 1e-9)
    expect_near(table$lag_one, variance[cbind(3:26, 1:24)][order(rep(1:2, 12))], 1e-9)
    early <- which(seen$month <= 8)
    gain <- joint$cross[17:18, early] %*%
      solve(joint$signal[early, early] + diag(0.3, length(early)))
    expect_near(
      table$filtered[table$time == 8],
      joint$state_mean[17:18] + gain %*% (seen$z - joint$mean[o])[early], 1e-9
    )

    ours <- expect_noted(
      predict(fit, new, se.fit = TRUE, interval = "prediction", loadings = loadings), "convergence"
    )
    spread <- diag(joint$signal[-o, -o] - joint$signal[-o, o] %*% precision %*% joint$signal[o, -o])
    expect_near(ours$fit$fit, joint$mean[-o] + joint$signal[-o, o] %*% pull, 1e-9)
    expect_near(ours$se.fit, sqrt(spread), 1e-9)
    expect_near(ours$fit$upr - ours$fit$fit, qnorm(0.975) * sqrt(spread + 0.3), 1e-9)

    model <- residual_problem(fit)
    errors <- spatial_standardise_cpp(model$problem, model$parameters, engine_settings())
    root <- chol(joint$signal[o, o] + diag(0.3, nrow(seen)))
    expect_near(
      errors[!is.na(errors)], backsolve(root, seen$z - joint$mean[o], transpose = TRUE), 1e-9
    )
  }
  expect_bad_input(predict(fit, new), "new sites need theirs")
})

test_that("simulated data have the model's mean and covariance", {
  fit <- tiny_fit()
  draws <- t(simulate(fit, 4000, seed = 1))
  expect_equal(unname(is.na(draws[1, ])), is.na(tiny$z))
  seen <- which(!is.na(tiny$z))
  joint <- joint_gaussian(fit, tiny[seen, ])
  expect_near(colMeans(draws[, seen]), joint$mean, 0.12)
  expect_near(cov(draws[, seen]), joint$signal + diag(0.3, length(seen)), 0.25)
})

test_that("EM never lowers the likelihood, and says when it stops short", {
  for (initial in c("estimate", "stationary")) {
    expect_gt(min(diff(tiny_fit(initial = initial, steps = 40)$trace)), 0)
  }
  short <- expect_noted(rain_fit(method = "em", control = list(maxit = 15)), "convergence")
  expect_length(short$trace, 16)
  expect_gt(min(diff(short$trace)), 0)
  expect_match(printed(short), "did not converge")
  long <- plane_fit(method = "em", control = list(maxit = 20000))
  expect_true(long$converged)
  expect_near(logLik(long), logLik(plane_fit()))
})

test_that("the accelerated fit is a direct optimiser's maximum, with its observed information", {
  skip_if_not_installed("numDeriv")
  waved <- function(sites, times, sd, seed) {
    d <- spatial_table(sites, times, 0.15, seed)
    waves <- withr::with_seed(1, replicate(2, arima.sim(list(ar = 0.6), times, sd = sd)))
    d$z <- d$z + rowSums(two_loadings(sites)[d$station, ] * waves[d$month, ]) +
      withr::with_seed(2, rnorm(nrow(d), 0, 0.7))
    transform(d, z = replace(z, month == 9 & station > "s02", NA))
  }
  full <- list(loadings = two_loadings(7), transition = "full", initial = "stationary")
  expect_noted(do.call(plane_fit, c(list(waved(7, 25, 1, 1)), full)), "boundary", "singular")
  for (settings in list(
    list(), list(initial = "stationary", correlation = "matern52"),
    list(loadings = two_loadings(10), transition = "full", initial = "stationary"),
    list(loadings = two_loadings(10), correlation = "matern32")
  )) {
    d <- if (is.null(settings$loadings)) waved(7, 25, 1, 1) else waved(10, 20, 2, 3)
    fit <- do.call(plane_fit, c(list(d), settings))
    loglik <- function(p) {
      moved <- with_parameters(fit, p)
      valid <- all(moved$nuisance[1:3] > 0, eigen(spatial_parameters(moved)$Sigma_eta)$values > 0)
      if (valid) tryCatch(joint_loglik(moved, d), error = function(e) -1e6) else -1e6
    }
    estimate <- all_parameters(fit)
    expect_near(logLik(fit), loglik(estimate), 1e-8)
    logged <- is_positive_parameter(fit)
    start <- ifelse(logged, log(abs(estimate)) - 0.3, 0.8 * estimate)
    direct <- nlminb(start, function(p) -loglik(ifelse(logged, exp(p), p)))
    expect_near(logLik(fit), -direct$objective, 1e-4)
    # In units of our standard errors, the numerical ones should all be 1.
    scaled <- function(u) loglik(estimate + u * standard_errors(fit, "all"))
    information <- -numDeriv::hessian(scaled, 0 * estimate, method.args = list(eps = 2e-3, r = 2))
    expect_near(sqrt(diag(solve(information))), 1, 2e-3)
  }
})

test_that("units rescale the estimates, and row order and threads change nothing", {
  d <- spatial_table()
  fit <- plane_fit(d)
  scaled <- plane_fit(transform(d, z = 1e5 * z, lon = 1e3 * lon, lat = 1e3 * lat))
  factors <- c(1e5, 1e5, 1e10, 1e10, 1e-3, 1, 1e10, 1e5)
  expect_near(coef(scaled, "all") / coef(fit, "all") / factors, 1, 1e-5)
  expect_near(logLik(scaled), logLik(fit) - nobs(fit) * log(1e5))
  shuffled <- d[withr::with_seed(1, sample(which(!is.na(d$z)))), ]
  expect_near(coef(plane_fit(shuffled), "all"), coef(fit, "all"))
  expect_near(fitted(plane_fit(shuffled)), fitted(fit)[rownames(shuffled)])
  expect_equal(unname(is.na(residuals(fit))), is.na(d$z))
  expect_near(
    logLik(plane_fit(transform(d, x = ifelse(is.na(z), NA, x), z = replace(z, is.na(z), 99)))),
    logLik(fit)
  )

  wide <- spatial_table(90, 200)
  on_threads <- function(n) {
    withr::with_options(list(tallyfit.threads = n), plane_fit(wide)$covariance)
  }
  expect_identical(on_threads(1), on_threads(2))
})

test_that("many covariates give the likelihood of the direct computation", {
  d <- spatial_table(6, 30)
  fit <- expect_noted(plane_fit(d, formula = z ~ x + poly(seq_along(x), 24)), "boundary")
  expect_near(logLik(fit), state_moments(fit)$loglik, 1e-8)
})

test_that("intervals cover in a simulation", {
  covered <- vapply(1:200, function(seed) {
    d <- spatial_table(12, 301, 0, seed)
    hidden <- d$station == "s01" | d$month == 301
    fit <- plane_fit(d[!hidden, ], initial = "stationary")
    limits <- allowing(confint(fit, component = "all"), "approximation")
    truth <- c(1, 0.5, 0.3, 1, 0.3, 0.7, 0.5)
    ahead <- predict(fit, d[hidden, ], interval = "prediction")
    inside <- ahead$lwr < d$z[hidden] & d$z[hidden] < ahead$upr
    c(limits[, 1] < truth & truth < limits[, 2], mean(inside[1:300]), mean(inside[-(1:300)]))
  }, numeric(9))
  expect_near(rowMeans(covered, na.rm = TRUE), 0.95, 0.05)
})

test_that("awkward sites are fitted, or named", {
  d <- spatial_table()
  at_first <- function(d, station) {
    `[<-`(d, d$station == station, c("lon", "lat"), d[1, c("lon", "lat")])
  }
  one_value <- d[d$station != "s03" | d$month == 5, ]
  for (table in list(at_first(d, "s02"), one_value, d[d$month != 9, ])) {
    fit <- plane_fit(table)
    expect_near(logLik(fit), joint_loglik(fit, table), 1e-8)
  }
  expect_bad_input(
    plane_fit(transform(d, lon = replace(lon, 11, 0))), "\"s03\" has two positions \\(row 11"
  )
  expect_bad_input(plane_fit(d[c(1:320, 10), ]), "repeated: s02 at 2")
  expect_bad_input(
    plane_fit(transform(d, station = replace(station, 9, "S01 "))), "\"S01 \", \"s01\""
  )
  expect_noted(
    plane_fit(transform(d, station = sub("s02", "S01", station))), "input", "case or spaces"
  )
  expect_message(stkalman_em(z ~ x, d), "greatcircle", class = "tallyfit_message")
  expect_bad_input(
    stkalman_em(z ~ x, transform(d, lat = lat + 90), distance = "greatcircle"), "latitudes"
  )
  expect_bad_input(plane_fit(d, loadings = two_loadings(7)), "no row for the site \"s08\"")
  expect_bad_input(
    plane_fit(transform(d, month = rep(c("03/04/2020", "03/05/2020"), 160))), "day or the month"
  )
  many <- data.frame(station = 1:5001, month = 1, lon = 1:5001, lat = 0, x = 0, z = 0)
  expect_error(plane_fit(many), "5,000", class = "tallyfit_error_limit")
})

test_that("a variance that goes to 0 is a boundary warning", {
  d <- spatial_table(missing = 0)
  smooth <- transform(
    d, z = withr::with_seed(1, rnorm(40)[month] * lon + rnorm(40)[month] * lat + rnorm(40)[month])
  )
  fit <- expect_noted(plane_fit(smooth), "boundary", "`sigma2_eps`.*gone to 0")
  expect_true(all(is.finite(fitted(fit))))
  stateless <- transform(d, z = z - ave(z, month))
  fit <- expect_noted(plane_fit(stateless, initial = "stationary"), "boundary", "Sigma_eta")
  expect_true(all(is.finite(standard_errors(fit))))
})

test_that("great-circle distances are in km", {
  places <- rbind(c(0, 0), c(90, 0), c(45, 90), c(180, 0))
  expect_near(
    distance_matrix(places, places, "greatcircle")[1, ], 6371.0088 * pi * c(0, 0.5, 0.5, 1)
  )
})

test_that("cross-validation predicts each site from a fit without it", {
  d <- spatial_table()
  fit <- plane_fit(d, initial_var = 1)
  result <- cross_validate(fit)
  held <- d[d$station == "s03" & !is.na(d$z), ]
  direct <- predict(
    plane_fit(d[d$station != "s03", ], initial_var = 1), held, interval = "prediction"
  )
  expect_near(subset(result$forecasts, site == "s03")[c("fit", "lwr", "upr")], direct, 1e-3)
  expect_equal(nrow(result$by_site), 8)
  level <- plane_fit(d, formula = z ~ 1)
  expect_near(predict(level, n_ahead = 2), predict(level, transform(d[1:16, ], month = month + 40)))
})

test_that("an sf table gives the coordinates and the distance", {
  skip_if_not_installed("sf")
  points <- sf::st_as_sf(colorado_rain, coords = c("lon", "lat"), crs = 4326)
  plain <- rain_fit()
  fit <- expect_silent(stkalman_em(formula(plain), points, initial_var = 1))
  expect_equal(coef(fit, "all"), coef(plain, "all"))
  new <- transform(colorado_rain[1:2, ], station = "new", lon = -105)
  projected <- sf::st_transform(sf::st_as_sf(new, coords = c("lon", "lat"), crs = 4326), 32613)
  expect_equal(predict(fit, projected), predict(plain, new))
  planar <- stkalman_em(formula(plain), sf::st_transform(points, 32613), initial_var = 1)
  expect_equal(planar$distance, "euclidean")
  expect_near(1000 * coef(planar, "all")[["theta"]] / 0.0035023, 1, 0.01)
})

test_that("sites may have names outside ASCII, in any encoding", {
  d <- spatial_table(5, 20, 0)
  names <- paste0("Ca\u00f1on ", d$station)
  loglik <- function(d) logLik(expect_noted(plane_fit(d), "boundary", "sigma2_eps"))
  unmarked <- `Encoding<-`(names, "unknown")
  for (station in list(names, unmarked, iconv(names, "UTF-8", "latin1"))) {
    renamed <- replace(d, "station", list(station))
    expect_near(loglik(renamed), loglik(d))
  }
})

test_that("times before the first observation change nothing, and are not predicted", {
  d <- spatial_table(times = 80)
  early <- d$month <= 40
  fit <- expect_noted(plane_fit(transform(d, z = replace(z, early, NA))), "boundary")
  later <- expect_noted(plane_fit(d[!early, ]), "boundary")
  expect_near(c(coef(fit, "all"), logLik(fit)), c(coef(later, "all"), logLik(later)))
  padded <- function(x) replace(rep(NA, nrow(d)), !early, unlist(x))
  expect_near(fitted(fit), padded(fitted(later)))
  expect_near(residuals(fit, "pearson"), padded(residuals(later, "pearson")))
  expect_near(simulate(fit, seed = 1), padded(simulate(later, seed = 1)))
  expect_near(states(fit)$smoothed, c(rep(NA, 40), states(later)$smoothed))
  expect_named(on_null_device(plot(fit)), c("state", "fit", "trace", "correlation", "map"))
  expect_equal(predict(fit, d), fitted(fit))
  stationary <- expect_noted(update(fit, initial = "stationary"), "boundary")
  expect_false(anyNA(fitted(stationary)))
})

test_that("a barely determined nugget leaves the other standard errors", {
  skip_if_not_installed("numDeriv")
  d <- spatial_table(6, 30, seed = 30)
  fit <- expect_noted(
    plane_fit(d, correlation = "matern32"), "boundary", "determine `sigma2_eps`\\."
  )
  loglik <- function(p) joint_loglik(with_parameters(fit, p), d)
  dense <- sqrt(diag(solve(-numDeriv::hessian(loglik, coef(fit, "all")))))
  expect_near((standard_errors(fit, "all") / dense)[-3], 1, 0.02)
})

test_that("numbered sites can be a term of a forecast", {
  d <- transform(spatial_table(5, 30, 0), station = as.integer(factor(station)))
  fit <- stkalman_em(z ~ station, d, distance = "euclidean")
  expect_near(predict(fit, n_ahead = 1), predict(fit, data.frame(station = 1:5, month = 31)))
  expect_bad_input(forecast(fit), "n_ahead")
  expect_bad_input(stkalman_em(z ~ x, d, site = station), "`site` must be a formula")
})

test_that("a search that ends at a singular Sigma_eta returns its fit, with a warning", {
  rain <- subset(colorado_rain, month < "1986-01-01" & lat > 39)
  places <- unique(rain[c("station", "lat")])
  loadings <- `rownames<-`(cbind(1, scale(places$lat)), places$station)
  fit <- expect_noted(stkalman_em(
    sqrt(precipitation) ~ tmax, rain, distance = "greatcircle", loadings = loadings,
    transition = "full", initial = "stationary"
  ), "boundary", also = "convergence")
  expect_gt(fit$loglik, expect_noted(update(fit, transition = "diagonal"), "boundary")$loglik)
})
