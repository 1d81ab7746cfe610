# The models in space and time, as whole calls: that of measurements against the same likelihood in
# KFAS, maximised by nlminb, and that of counts against glmmTMB and hhh4. The argument
# `measurements` or `counts` runs one part alone.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
need_peers(c("KFAS", "glmmTMB", "surveillance"))
suppressMessages(library(KFAS))

make_data <- function(sites, times, missing = 0) {
  set.seed(1)
  places <- matrix(runif(2L * sites, 0, 100), sites)
  root <- chol(exp(-0.03 * as.matrix(dist(places))) + diag(0.3, sites))
  state <- as.double(arima.sim(list(ar = 0.7), times, sd = 0.7))
  d <- data.frame(
    station = seq_len(sites), month = rep(seq_len(times), each = sites), lon = places[, 1L],
    lat = places[, 2L], x1 = rnorm(sites * times), x2 = rnorm(sites)
  )
  errors <- crossprod(root, matrix(rnorm(sites * times), sites))
  d$z <- 2 + 0.5 * d$x1 - 0.3 * d$x2 + state[d$month] + c(errors)
  d$z[runif(nrow(d)) < missing] <- NA
  d
}

# On the large data a KFAS fit is very slow, so it is stopped after this many seconds.
# Its ratio is then a lower bound.
patience <- 150

# The regression is taken off the response, so that KFAS filters a single state.
kfas_problem <- function(formula, data, distances) {
  frame <- model.frame(formula, data, na.action = na.pass)
  x <- model.matrix(formula, frame)
  z <- model.response(frame)
  cells <- cbind(
    as.integer(factor(data$month)),
    match(data$station, sort(unique(data$station), method = "radix"))
  )
  panel <- function(values) {
    replace(matrix(NA_real_, max(cells[, 1L]), nrow(distances)), cells, values)
  }
  least_squares <- lm(z ~ x - 1)
  spread <- summary(least_squares)$sigma^2
  template <- KFAS::SSModel(
    panel(z) ~ -1 +
      SSMcustom(Z = matrix(1, nrow(distances)), T = 0.5, R = 1, Q = 1, a1 = 0, P1 = 1, P1inf = 0),
    H = diag(nrow(distances))
  )
  objective <- function(p) {
    model <- template
    model$y[] <- panel(z - x %*% p[-(1:6)])
    model$H[, , 1L] <- exp(p[2L] - exp(p[3L]) * distances) + diag(exp(p[1L]), nrow(distances))
    model$T[] <- p[4L]
    model$Q[] <- exp(p[5L])
    model$a1[] <- p[4L] * p[6L]
    model$P1[] <- p[4L]^2 + exp(p[5L])
    -logLik(model, check.model = FALSE)
  }
  start <- c(
    log(spread * c(0.25, 0.5)), -log(mean(distances)), 0.5, log(spread / 4), 0, coef(least_squares)
  )
  list(start = start, objective = objective)
}

# The maximum, or NA if there was no time to reach it.
kfas_fit <- function(formula, data, distances) {
  deadline <- Sys.time() + patience
  problem <- kfas_problem(formula, data, distances)
  objective <- function(p) {
    if (Sys.time() > deadline) stop(errorCondition("Out of time", class = "late"))
    problem$objective(p)
  }
  control <- list(iter.max = 500L, eval.max = 1000L)
  tryCatch(-nlminb(problem$start, objective, control = control)$objective, late = function(e) NA)
}

compare <- function(name, formula, data, distance = "euclidean") {
  own <- time_call(function() stkalman_em(formula, data, distance = distance, initial_var = 1))
  places <- own$value$places
  distances <- getFromNamespace("distance_matrix", "tallyfit")(places, places, distance)
  theirs <- time_call(function() kfas_fit(formula, data, distances))
  v <- own$value$nuisance
  estimate <- c(log(v[1:3]), v[4L], log(v[5L]), v[6L], coef(own$value))
  at_ours <- -kfas_problem(formula, data, distances)$objective(estimate)
  data.frame(
    data = name, ms = 1000 * own$seconds, kfas_s = theirs$seconds,
    ratio = theirs$seconds / own$seconds, gap = own$value$loglik - theirs$value,
    gap_at_ours = own$value$loglik - at_ours
  )
}

if (wanted("measurements")) {
  f <- z ~ x1 + x2
  rain <- sqrt(precipitation) ~ tmin + tmax + I(elevation / 1000)
  rows <- list(
    compare("22 x 366", f, make_data(22, 366)),
    compare("colorado_rain", rain, colorado_rain, "greatcircle")
  )
  if (!"--quick" %in% commandArgs()) {
    rows$complete <- compare("100 x 1000", f, make_data(100, 1000))
    rows$missing <- compare("100 x 1000, 5% missing", f, make_data(100, 1000, 0.05))
  }
  report(
    "The gap is our log-likelihood less KFAS's: at its maximum (NA if stopped), and at ours.", rows
  )

  fit <- stkalman_em(rain, colorado_rain, distance = "greatcircle", initial_var = 1)
  seconds <- time_call(function() suppressWarnings(boot_fit(fit, 500, seed = 1)))$seconds
  report("500 bootstrap replicates of colorado_rain", list(
    data.frame(seconds, in_kfas_fits = seconds / rows[[2L]]$kfas_s)
  ))

  report("Scaling, with 5% missing", Map(function(sites, times) {
    d <- make_data(sites, times, 0.05)
    memory <- peak_memory(
      seconds <- system.time(stkalman_em(f, d, distance = "euclidean"))[["elapsed"]]
    )
    data.frame(sites, times, seconds, ms_per_time = 1000 * seconds / times, peak_mb = memory)
  }, c(100, 100, 100, 500), c(1000, 4000, 16000, 3650)))
}

# Poisson counts on a grid of neighbours, drawn from the model.
make_counts <- function(rows, columns, times) {
  set.seed(1)
  adjacent <- spatial_weights(c(rows, columns), "rook", standardise = FALSE)
  sites <- nrow(adjacent)
  root <- chol(solve(0.6 * (diag(rowSums(adjacent)) - adjacent) + diag(0.4, sites)))
  series <- function(ar) c(arima.sim(list(ar = ar), times, sd = sqrt(1 - ar^2)))
  d <- data.frame(
    site = seq_len(sites), t = rep(seq_len(times), each = sites), share = runif(sites)
  )
  effects <- 0.5 * series(0.8)[d$t] + 0.4 * rnorm(sites) +
    0.8 * c(t(replicate(sites, series(0.7)) %*% root))
  d$y <- rpois(nrow(d), d$share * exp(1 + 0.5 * sinpi(d$t / 26) + effects))
  list(data = d, adjacent = adjacent)
}

count_fit <- function(case) {
  stkalman_count(seasonal, case$data, ~site, ~t, neighbours = case$adjacent, dist = "poisson")
}

# glmmTMB's nearest model has a field without spatial correlation, so its maximum is lower.
against_glmmtmb <- function(name, case) {
  own <- time_call(function() count_fit(case))
  nearest <- update(seasonal, . ~ . + (1 | site) + ar1(when + 0 | all) + ar1(when + 0 | site))
  d <- cbind(case$data, when = factor(case$data$t), all = 1)
  theirs <- time_call(function() glmmTMB::glmmTMB(nearest, d, poisson))
  data.frame(
    data = name, seconds = own$seconds, glmmtmb_s = theirs$seconds,
    ratio = theirs$seconds / own$seconds, gap = own$value$loglik - c(logLik(theirs$value))
  )
}

if (wanted("counts")) {
  measles <- surveillance_data("measlesWeserEms")
  report("Counts: the gap is our log-likelihood less glmmTMB's", list(
    against_glmmtmb(
      "measles, 17 x 104",
      list(data = district_table(measles), adjacent = measles@neighbourhood == 1)
    ),
    against_glmmtmb("50 x 200", make_counts(5L, 10L, 200L))
  ))

  flu <- surveillance_data("fluBYBW")
  peer <- time_call(function() hhh4_fit(flu))$seconds
  memory <- peak_memory(seconds <- system.time(district_fit(flu))[["elapsed"]])
  report("fluBYBW, 140 x 416, negative binomial", list(
    data.frame(seconds, hhh4_s = peer, in_hhh4_fits = seconds / peer, peak_mb = memory)
  ))

  report("Scaling of counts, at 50 sites", lapply(c(200L, 800L, 3200L), function(times) {
    case <- make_counts(5L, 10L, times)
    memory <- peak_memory(seconds <- system.time(count_fit(case))[["elapsed"]])
    data.frame(times, seconds, ms_per_time = 1000 * seconds / times, peak_mb = memory)
  }))
}
