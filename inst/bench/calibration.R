# The size of each test and the coverage of each interval, on data from the true model.
# An argument sets the number of replicates, 400 by default. A second and a third are regular
# expressions that pick tables by their titles and rows by their names, as in
#   Rscript inst/bench/calibration.R 200 "Random effects" "Residuals"
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
options(tallyfit.threads = 1L)
replicates <- as.integer(c(commandArgs(TRUE), 400L)[1L])
table_pattern <- c(commandArgs(TRUE)[-1L], "")[1L]
row_pattern <- c(commandArgs(TRUE)[-(1:2)], "")[1L]

# The named rows that were picked. The others are not computed.
chosen <- function(...) {
  picked <- grep(row_pattern, ...names())
  setNames(vapply(picked, function(i) as.double(...elt(i)), 0), ...names()[picked])
}

# The share of misses, which should be 5%. NA if the user was warned or refused.
outcome <- function(code) {
  tryCatch(mean(code), tallyfit_warning = function(w) NA, tallyfit_error = function(e) NA)
}
rejects <- function(test) outcome(test$p.value <= 0.05)
misses <- function(limits, truth) outcome(truth < limits[, 1L] | truth > limits[, 2L])
ends <- function(prediction) prediction[c("lwr", "upr")]

# A share of large residuals cannot see a shift. These tests can; they take the parameters as known,
# and so reject less than 5% of the time.
known_residuals <- function(fit) c(na.omit(residuals(fit, "quantile")))
shifted <- function(residuals) outcome(abs(sum(residuals)) > qnorm(0.975) * sqrt(length(residuals)))
not_normal <- function(residuals) rejects(ks.test(residuals, "pnorm"))
outside_qq <- function(fit) outcome(with(plot(fit, "qq"), sample < lwr | sample > upr))
outside_acf <- function(fit) outcome(with(plot(fit, "acf"), abs(correlation) > limit))

# Where few times make a boundary the usual result.
at_any_boundary <- function(code) suppressWarnings(code, classes = "tallyfit_warning_boundary")

# A function that gives the fit, or repeats its warning. The fit is made when it is first needed.
kept <- function(code) {
  delayedAssign("fit", tryCatch(code, tallyfit_warning = identity, tallyfit_error = identity))
  function() if (inherits(fit, "condition")) stop(fit) else fit
}

regression <- function(n, missing) {
  d <- data.frame(x = rnorm(n), z = rnorm(n), noise = rnorm(n))
  mu <- exp(1 + 0.4 * d$x)
  d$plain <- rpois(n, mu)
  d$large <- rpois(n, 6.7)
  d$spread <- rnbinom(n, 2, mu = mu)
  d$inflated <- rpois(n, mu) * rbinom(n, 1L, 0.7)
  d$hurdled <- qpois(runif(n, dpois(0, mu)), mu) * rbinom(n, 1L, plogis(0.5 + 0.5 * d$z))
  plain <- kept(count_glm(plain ~ x, d))
  inflated <- kept(zip(inflated ~ x | z, d))
  hurdled <- kept(hurdle(hurdled ~ x | z, d))
  new <- data.frame(x = 1, z = 0)
  chosen(
    `Wald: Poisson` = misses(confint(plain()), c(1, 0.4)),
    `Wald: negative binomial` =
      misses(confint(count_glm(spread ~ x, d, dist = "negbin")), c(1, 0.4)),
    `Wald: zero-inflated` = misses(confint(inflated()), c(1, 0.4, qlogis(0.3), 0)),
    `Wald: hurdle` = misses(confint(hurdled()), c(1, 0.4, 0.5, 0.5)),
    `Profile: zero-inflated` = misses(confint(inflated(), "count_x", method = "profile"), 0.4),
    `Bootstrap: Poisson` = misses(confint(boot_fit(plain(), 199L)), c(1, 0.4)),
    `Mean: zero-inflated` =
      misses(ends(predict(inflated(), new, interval = "confidence")), 0.7 * exp(1.4)),
    `Prediction: zero-inflated` = misses(
      ends(predict(inflated(), new, interval = "prediction")),
      rpois(200L, exp(1.4)) * rbinom(200L, 1L, 0.7)
    ),
    `lr_test: Poisson` = rejects(lr_test(count_glm(large ~ noise, d))),
    `lr_test: zero part` = rejects(lr_test(inflated(), "zero")),
    `lr_test: zero part, no inflation` = rejects(lr_test(zip(plain ~ x | z, d), "zero")),
    `drop1: hurdle` = outcome(drop1(hurdle(hurdled ~ x + noise | z, d))[3L, 4L] <= 0.05),
    `anova: dispersion` = outcome(
      anova(plain(), suppressWarnings(count_glm(plain ~ x, d, dist = "negbin")))[2L, 6L] <= 0.05
    ),
    `boot_lr_test: inflation` =
      rejects(boot_lr_test(plain(), suppressWarnings(zip(plain ~ x | 1, d)), 19L)),
    `overdispersion_test: Poisson` = rejects(overdispersion_test(plain())),
    `overdispersion_test: zero-inflated` = rejects(overdispersion_test(inflated())),
    `zero_test` = rejects(zero_test(plain())),
    `zero_test: few zeros` = rejects(zero_test(count_glm(large ~ 1, d)))
  )
}

# Draws from a Conway-Maxwell-Poisson with nu = 2, by its definition.
draw_compois <- function(mu) {
  y <- 0:60
  mass <- function(log_lambda) proportions(exp(log_lambda * y - 2 * lgamma(y + 1)))
  grid <- seq(-3, 7, 0.02)
  means <- vapply(grid, function(x) sum(y * mass(x)), 0)
  vapply(spline(log(means), grid, xout = log(mu))$y, function(x) sample(y, 1L, prob = mass(x)), 0)
}

dispersion <- function(n, missing) {
  d <- data.frame(x = rnorm(n), z = rnorm(n))
  mu <- exp(1 + 0.4 * d$x)
  d$plain <- rpois(n, mu)
  d$narrow <- draw_compois(mu)
  d$linear <- rnbinom(n, mu / 2, mu = mu)
  d$spread <- rnbinom(n, 1, mu = 3 * mu)
  d$positive <- qpois(runif(n, dpois(0, mu)), mu)
  d$inflated <- d$plain * rbinom(n, 1L, 0.7)
  plain <- kept(count_glm(plain ~ x, d))
  narrow <- kept(count_glm(narrow ~ x, d, "compois"))
  varying <- kept(count_glm(spread ~ x, d, "negbin", dispersion = ~z))
  penalised <- kept(zip(inflated ~ x | z, d, penalty = "jeffreys"))
  chosen(
    `Wald: compois` = misses(confint(narrow()), c(1, 0.4)),
    `Profile: its dispersion` =
      misses(confint(narrow(), component = "dispersion", method = "profile"), -log(2)),
    `Wald: negbin1` = misses(confint(count_glm(linear ~ x, d, "negbin1")), c(1, 0.4)),
    `Wald: dispersion formula` = misses(confint(varying(), component = "dispersion"), 0),
    `Wald: truncated` = misses(confint(count_glm(positive ~ x, d, truncated = TRUE)), c(1, 0.4)),
    `Wald: penalised zero-inflated` = misses(confint(penalised()), c(1, 0.4, qlogis(0.3), 0)),
    `lr_test: penalised zero part` = rejects(lr_test(penalised(), "zero")),
    `lr_test: dispersion formula` = rejects(lr_test(varying(), "dispersion")),
    `anova: compois` = outcome(anova(plain(), count_glm(plain ~ x, d, "compois"))[2L, 6L] <= 0.05),
    `overdispersion_test: less` = rejects(overdispersion_test(plain(), "less")),
    `overdispersion_test: two-sided` = rejects(overdispersion_test(plain(), "two.sided"))
  )
}

# `n` groups of 5 rows, crossed with 8 others.
groups <- function(n, missing) {
  d <- data.frame(g = rep(seq_len(n), each = 5L), h = sample(8L, 5L * n, TRUE), x = rnorm(5L * n))
  b <- rnorm(n, 0, 0.7)
  mu <- exp(0.7 + 0.4 * d$x + b[d$g])
  d$y <- rpois(5L * n, mu)
  d$inflated <- d$y * rbinom(5L * n, 1L, 0.7)
  d$crossed <- rpois(5L * n, mu * exp(rnorm(8L, 0, 0.4)[d$h]))
  d$plain <- rpois(5L * n, 2)
  fit <- kept(count_glm(y ~ x + (1 | g), d))
  inflated <- kept(zip(inflated ~ x + (1 | g) | 1, d))
  known <- data.frame(g = seq_len(n), x = 0)
  new <- data.frame(g = 0, x = 0)
  limits <- function(...) ends(predict(fit(), ...))
  tested <- function(small, large) outcome(anova(small, suppressWarnings(large))[2L, 6L] <= 0.05)
  chosen(
    `Wald: Poisson` = misses(confint(fit()), c(0.7, 0.4)),
    `Wald: zero-inflated` = misses(confint(inflated()), c(0.7, 0.4, qlogis(0.3))),
    `Wald: crossed, slope` = misses(
      confint(count_glm(crossed ~ x + (1 | g) + (1 | h), d), "x"), 0.4
    ),
    `Wald: SD` = misses(confint(fit(), component = "random"), 0.7),
    `Profile: SD` = misses(confint(fit(), component = "random", method = "profile"), 0.7),
    `Mean: known group` = misses(limits(known, interval = "confidence"), exp(0.7 + b)),
    `Mean: population` = misses(
      limits(new, interval = "confidence", marginal = TRUE), exp(0.7 + 0.245)
    ),
    `Prediction: known group` = misses(
      limits(known, interval = "prediction"), rpois(n, exp(0.7 + b))
    ),
    `Prediction: new group` = misses(
      limits(new, interval = "prediction", allow.new.levels = TRUE),
      rpois(200L, exp(rnorm(200L, 0.7, 0.7)))
    ),
    `Quantile residuals` = outcome(abs(residuals(fit(), "quantile")) > qnorm(0.975)),
    `Residuals: mean` = shifted(known_residuals(fit())),
    `Residuals: KS` = not_normal(known_residuals(fit())),
    `anova: intercept` = tested(count_glm(plain ~ x, d), count_glm(plain ~ x + (1 | g), d)),
    `anova: slope` = tested(fit(), count_glm(y ~ x + (x | g), d))
  )
}

# `n` groups of 3 rows, whose effects are far from normal given their counts.
small_groups <- function(n, missing) {
  d <- data.frame(g = rep(seq_len(n), each = 3L))
  d$y <- rpois(3L * n, exp(rnorm(n))[d$g])
  residuals <- kept(known_residuals(count_glm(y ~ 1 + (1 | g), d)))
  chosen(`Residuals: mean` = shifted(residuals()), `Residuals: KS` = not_normal(residuals()))
}

series <- function(n, missing) {
  garma <- inar <- rep(4, n + 52L)
  e <- 0
  for (t in seq_along(garma)[-1L]) {
    eta <- 1.4 + 0.5 * (log(max(garma[t - 1L], 0.1)) - 1.4) + 0.25 * e
    garma[t] <- rnbinom(1L, 5, mu = exp(eta))
    e <- log(max(garma[t], 0.1)) - eta
    inar[t] <- rbinom(1L, inar[t - 1L], 0.5) + rpois(1L, 2)
  }
  past <- 50L + seq_len(n)
  d <- data.frame(garma = garma[past], inar = inar[past], noise = rpois(n, 4))
  d[1L + which(runif(n - 1L) < missing), ] <- NA
  d$t <- seq_len(n)
  arma <- kept(garma_nb(garma ~ 1, d))
  thinned <- kept(inar1(inar ~ 1, d))
  ahead <- function(fit, ...) {
    ends(predict(fit, n_ahead = 2L, interval = "prediction", ...))
  }
  outside <- function(acf) abs(acf$correlation[-(1:2)]) > acf$limit[-(1:2)]
  chosen(
    `Wald: GARMA` = misses(confint(arma()), c(1.4, 0.5, 0.25)),
    `Wald: INAR` = misses(confint(thinned()), c(0.5, 2)),
    `Credible: INAR` = misses(confint(inar1_bayes(inar ~ 1, d, draws = 500L)), c(0.5, 2)),
    `Forecast: GARMA` = misses(ahead(arma(), n_paths = 2000L), garma[n + 51:52]),
    `Forecast: INAR` = misses(ahead(thinned()), inar[n + 51:52]),
    `Forecast mean: INAR` = misses(
      ends(predict(thinned(), n_ahead = 30L, interval = "confidence"))[30L, ], 4
    ),
    `Ljung-Box: GARMA` = rejects(summary(arma())$ljung_box),
    `Ljung-Box: INAR` = rejects(summary(thinned())$ljung_box),
    `ACF band: INAR` = outcome(outside(plot(thinned(), "acf"))),
    `lr_test: GARMA(1, 0)` = rejects(lr_test(garma_nb(noise ~ 1, d, c(1, 0), dist = "poisson"))),
    `lr_test: GARMA(1, 1)` = rejects(lr_test(garma_nb(noise ~ 1, d, dist = "poisson"))),
    `lr_test: INAR` = rejects(lr_test(suppressWarnings(inar1(noise ~ 1, d)))),
    `adf_test` = rejects(adf_test(replace(cumsum(rnorm(n)), is.na(d$noise), NA)))
  )
}

sparse <- function(n, missing) {
  d <- data.frame(
    x = rnorm(n + 3L), y = 0, inflated = 0, bounded = 5, noise = rbinom(n + 3L, 10L, 0.3)
  )
  level <- exp(0.3 * d$x)
  r <- c(1, 1)
  for (t in seq_len(n + 3L)) {
    d$y[t] <- rnbinom(1L, 3, mu = level[t] * r[1L])
    d$inflated[t] <- rpois(1L, 3 * r[2L]) * rbinom(1L, 1L, 0.7)
    r <- 0.25 + 0.35 * c(d$y[t] / level[t], d$inflated[t] / 2.1) + 0.4 * r
    if (t > 1L) {
      d$bounded[t] <- rbinom(1L, d$bounded[t - 1L], 0.7) + rbinom(1L, 10 - d$bounded[t - 1L], 0.2)
    }
  }
  future <- d[n + 1:3, ]
  d <- d[seq_len(n), ]
  d[1L + which(runif(n - 1L) < missing), -1L] <- NA
  fed <- kept(ingarch(y ~ x, d))
  bounded <- kept(inar1(bounded ~ 1, d, size = 10))
  ahead <- function(fit, ...) {
    ends(predict(fit, future, interval = "prediction", n_paths = 2000L, ...))
  }
  chosen(
    `Wald: INGARCH's covariate` = misses(confint(fed(), "x"), 0.3),
    `Wald: its intercept` = misses(confint(fed(), 1L), 0),
    `Wald: its lags` = misses(confint(fed(), 3:4), c(0.35, 0.4)),
    `Wald: zero-inflated INGARCH` = misses(
      confint(ingarch(inflated ~ 1 | 1, d, dist = "poisson")), c(log(3), 0.35, 0.4, qlogis(0.3))
    ),
    `Wald: INAR out of 10` = misses(confint(bounded()), c(0.7, 0.2)),
    `Forecast: INGARCH` = misses(ahead(fed()), future$y),
    `Total: INGARCH` = misses(ahead(fed(), cumulative = TRUE)[3L, ], sum(future$y)),
    `Total: INAR out of 10` = misses(
      ahead(bounded(), cumulative = TRUE)[3L, ], sum(future$bounded)
    ),
    `Ljung-Box: INGARCH` = rejects(summary(fed())$ljung_box),
    `lr_test: INGARCH(1, 0)` = rejects(
      lr_test(suppressWarnings(ingarch(noise ~ 1, d, c(1, 0), dist = "compois")))
    ),
    `lr_test: INAR out of 10` = rejects(lr_test(inar1(noise ~ 1, d, size = 10)))
  )
}

# A Poisson INGARCH(1, 1) with a mean of 0.15, so that about 87% of the counts are 0.
rare <- function(n, missing) {
  y <- numeric(n)
  ratio <- 1
  for (t in seq_len(n)) {
    y[t] <- rpois(1L, 0.15 * ratio)
    ratio <- 0.4 + 0.2 * y[t] / 0.15 + 0.4 * ratio
  }
  fit <- kept(at_any_boundary(ingarch(y ~ 1, data.frame(y), dist = "poisson")))
  chosen(`Ljung-Box: sparse INGARCH` = rejects(summary(fit())$ljung_box))
}

space <- function(n, missing) {
  places <- expand.grid(lon = 0:3 * 2, lat = 0:2 * 2)
  d <- data.frame(station = 1:12, month = rep(seq_len(n + 1L), each = 12L), places)
  d[c("x", "noise")] <- matrix(rnorm(2L * nrow(d)), ncol = 2L)
  root <- chol(exp(-0.3 * as.matrix(dist(places))) + diag(0.3, 12L))
  state <- c(arima.sim(list(ar = 0.7), n + 1L, sd = sqrt(0.5)))
  d$z <- 1 + 0.5 * d$x + state[d$month] + c(crossprod(root, matrix(rnorm(nrow(d)), 12L)))
  past <- d[d$month <= n & runif(nrow(d)) >= missing, ]
  future <- d[d$month > n, ]
  fit <- kept(stkalman_em(z ~ x, past, distance = "euclidean"))
  limits <- function(parm) confint(fit(), parm, component = "all")
  weights <- spatial_weights(c(5L, n %/% 5L))
  chosen(
    `Wald: slope` = misses(limits("x"), 0.5),
    `Wald: intercept` = misses(limits("(Intercept)"), 1),
    `Wald: G` = misses(limits("G"), 0.7),
    `Wald: variances` = misses(
      limits(c("sigma2_eps", "sigma2_omega", "theta", "Sigma_eta")), c(0.3, 1, 0.3, 0.5)
    ),
    `Forecast` = misses(ends(predict(fit(), future, interval = "prediction")), future$z),
    `Residuals: KS` = not_normal(known_residuals(fit())),
    `Residuals: QQ band` = outside_qq(fit()),
    `Residuals: ACF band` = outside_acf(fit()),
    `lr_test` = rejects(lr_test(stkalman_em(z - 0.5 * x ~ noise, past, distance = "euclidean"))),
    `moran_test` = if (missing == 0) rejects(moran_test(rnorm(n), weights)) else NA
  )
}

# Counts on a 5 by 5 grid of neighbours, at a mean of about 4.
space_counts <- function(n, missing) {
  adjacent <- spatial_weights(c(5L, 5L), "rook", standardise = FALSE)
  root <- chol(solve(0.4 * (diag(rowSums(adjacent)) - adjacent) + diag(0.6, 25L)))
  series <- function(ar) c(arima.sim(list(ar = ar), n + 1L, sd = sqrt(1 - ar^2)))
  d <- data.frame(site = 1:25, t = rep(seq_len(n + 1L), each = 25L), x = rnorm(25L * (n + 1L)))
  local <- 0.4 * rnorm(25L) + 0.7 * c(t(replicate(25L, series(0.6)) %*% root))
  d$mu <- exp(1 + 0.4 * d$x + 0.5 * series(0.5)[d$t] + local)
  d$y <- rpois(nrow(d), d$mu)
  past <- d[d$t <= n, ]
  future <- d[d$t > n, ]
  past$y[runif(nrow(past)) < missing] <- NA
  fit <- kept(stkalman_count(y ~ x, past, ~site, ~t, neighbours = adjacent, dist = "poisson"))
  limits <- function(parm) confint(fit(), parm, component = "all")
  ahead <- function(...) ends(predict(fit(), future, interval = "prediction", ...))
  chosen(
    `Wald: slope` = misses(limits("x"), 0.4),
    `Wald: intercept` = misses(limits("(Intercept)"), 1),
    `Wald: trend` = misses(limits(c("sd_time", "ar_time")), 0.5),
    `Wald: sites and field` = misses(
      limits(c("sd_site", "sd_field", "ar_field")), c(0.4, 0.7, 0.6)
    ),
    `Wald: mixing` = misses(limits("mixing"), 0.4),
    `Smoothed mean` = misses(ends(predict(fit(), interval = "confidence")), past$mu),
    `Forecast` = misses(ahead(), future$y),
    `Forecast total` = misses(ahead(total = TRUE), sum(future$y)),
    `Quantile residuals` = outcome(abs(na.omit(residuals(fit(), "quantile"))) > qnorm(0.975)),
    `Residuals: mean` = shifted(known_residuals(fit())),
    `Residuals: KS` = not_normal(known_residuals(fit()))
  )
}

# A 4 by 4 grid with a pair of areas and two islands beside it, under a trend with an SD of 0.8. The
# first island has no counts, and the second expects 0.02 cases a time.
islands <- function(n, missing) {
  adjacent <- matrix(0, 20L, 20L)
  adjacent[1:16, 1:16] <- spatial_weights(c(4L, 4L), "rook", standardise = FALSE)
  adjacent[cbind(17:18, 18:17)] <- 1
  anchors <- c(numeric(16L), 0.5, 0.5, 1, 1)
  root <- chol(solve(0.9 * (diag(rowSums(adjacent) + anchors) - adjacent) + diag(0.1, 20L)))
  series <- function(ar) c(arima.sim(list(ar = ar), n + 1L, sd = sqrt(1 - ar^2)))
  d <- data.frame(site = 1:20, t = rep(seq_len(n + 1L), each = 20L), size = c(rep(10, 19L), 0.02))
  d$risk <- exp(c(t(replicate(20L, series(0.7)) %*% root)))
  d$y <- rpois(nrow(d), d$size * d$risk * exp(0.8 * series(0.3))[d$t])
  past <- d[d$t <= n, ]
  future <- d[d$t > n, ]
  counted <- transform(past, y = replace(past$y, past$site == 19L, NA))
  fit <- kept(at_any_boundary(stkalman_count(
    y ~ offset(log(size)), counted, ~site, ~t, neighbours = adjacent, dist = "poisson",
    effects = c("time", "field")
  )))
  risk <- function(site) {
    rows <- past[past$site == site, ]
    misses(ends(predict(fit(), rows, "risk", interval = "confidence")), rows$risk)
  }
  total <- function() predict(fit(), future, interval = "prediction", total = TRUE, n_paths = 2000L)
  chosen(
    `Risk: island without counts` = risk(19L),
    `Risk: small island` = risk(20L),
    `Forecast total` = misses(ends(total()), sum(future$y)),
    `Residuals: mean` = shifted(known_residuals(fit())),
    `Residuals: KS` = not_normal(known_residuals(fit())),
    `Residuals: QQ band` = outside_qq(fit()),
    `Residuals: ACF band` = outside_acf(fit())
  )
}

# Each cell has the percentage of misses among the silent results, starred if it is over 5 by more
# than twice its Monte Carlo error, and in brackets the percentage that warned, if 10 or more.
calibrate <- function(title, one, sizes, missing = 0) {
  if (!grepl(table_pattern, title)) return(invisible())
  cases <- expand.grid(missing = missing, n = sizes)
  cells <- Map(function(n, missing) {
    runs <- do.call(rbind, parallel::mclapply(seq_len(replicates), function(seed) {
      set.seed(seed)
      grDevices::pdf(NULL)
      on.exit(grDevices::dev.off())
      one(n, missing)
    }, mc.cores = if (.Platform$OS.type == "unix") 2L else 1L))
    if (!is.numeric(runs)) stop(runs[1L])
    silent <- colSums(!is.na(runs))
    rate <- colMeans(runs, na.rm = TRUE)
    warned <- 100 * (1 - silent / replicates)
    setNames(paste0(
      ifelse(silent > 0, sprintf("%.1f", 100 * rate), "-"),
      ifelse(silent > 0 & rate > 0.05 + 2 * sqrt(0.05 * 0.95 / silent), "*", ""),
      ifelse(warned >= 10, sprintf(" (%.0f)", warned), "")
    ), colnames(runs))
  }, cases$n, cases$missing)
  if (length(cells[[1L]]) == 0L) return(invisible())
  names(cells) <- paste0("n = ", cases$n, ifelse(cases$missing > 0, ", gaps", ""))
  cat("\n", title, "\n", sep = "")
  print(do.call(cbind, cells), quote = FALSE)
}

calibrate("Regression", regression, c(50L, 500L))
calibrate("Dispersion, truncation and the penalty", dispersion, c(50L, 500L))
calibrate("Random effects; n is the number of groups", groups, c(15L, 100L))
calibrate("Small groups; n is their number", small_groups, c(200L, 2000L))
calibrate("Series; 30% are missing with gaps", series, c(60L, 500L), c(0, 0.3))
calibrate("Sparse and bounded counts", sparse, c(100L, 500L), c(0, 0.3))
calibrate("Rare counts", rare, c(166L, 1000L))
calibrate("Space and time, at 12 sites", space, c(30L, 200L), c(0, 0.3))
calibrate("Counts in space and time, at 25 sites", space_counts, c(30L, 120L), c(0, 0.3))
calibrate("A map with islands, at 20 sites", islands, c(5L, 30L))
