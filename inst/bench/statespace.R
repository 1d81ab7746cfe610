# The models in space and time, as whole calls: that of measurements against the same likelihood in
# KFAS, maximised by nlminb, and that of counts against glmmTMB and hhh4. The argument
# `measurements` or `counts` runs one part alone.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
source(file.path(dirname(script), "cases", "statespace.R"))
need_peers(c("KFAS", "glmmTMB", "surveillance"))
suppressMessages(library(KFAS))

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

compare <- function(case) {
  data <- case$data()
  own <- time_case(case, data)
  places <- own$value$places
  distances <- getFromNamespace("distance_matrix", "tallyfit")(places, places, case$distance)
  theirs <- time_call(function() kfas_fit(case$formula, data, distances))
  v <- own$value$nuisance
  estimate <- c(log(v[1:3]), v[4L], log(v[5L]), v[6L], coef(own$value))
  at_ours <- -kfas_problem(case$formula, data, distances)$objective(estimate)
  data.frame(
    data = case$name, ms = 1000 * own$seconds, kfas_s = theirs$seconds,
    ratio = theirs$seconds / own$seconds, gap = own$value$loglik - theirs$value,
    gap_at_ours = own$value$loglik - at_ours
  )
}

# The seconds and the memory of a single call.
one_call <- function(case, input = case$data()) {
  force(input)
  peak_mb <- peak_memory(seconds <- system.time(case$call(input))[["elapsed"]])
  data.frame(seconds, peak_mb)
}

scaling <- function(case) {
  run <- one_call(case)
  data.frame(data = case$name, run, ms_per_time = 1000 * run$seconds / case$times)
}

if (wanted("measurements")) {
  rows <- lapply(cases$measurements, compare)
  if (!"--quick" %in% commandArgs()) rows <- c(rows, lapply(cases$large_measurements, compare))
  report(
    "The gap is our log-likelihood less KFAS's: at its maximum (NA if stopped), and at ours.", rows
  )

  seconds <- time_case(cases$bootstrap[[1L]])$seconds
  report("500 bootstrap replicates of colorado_rain", list(
    data.frame(seconds, in_kfas_fits = seconds / rows[[2L]]$kfas_s)
  ))

  report("Scaling", lapply(cases$measurement_scaling, scaling))
}

# glmmTMB's nearest model has a field without spatial correlation, so its maximum is lower.
against_glmmtmb <- function(case) {
  input <- case$data()
  own <- time_case(case, input)
  nearest <- update(seasonal, . ~ . + (1 | site) + ar1(when + 0 | all) + ar1(when + 0 | site))
  d <- cbind(input$data, when = factor(input$data$t), all = 1)
  theirs <- time_call(function() glmmTMB::glmmTMB(nearest, d, poisson))
  data.frame(
    data = case$name, seconds = own$seconds, glmmtmb_s = theirs$seconds,
    ratio = theirs$seconds / own$seconds, gap = own$value$loglik - c(logLik(theirs$value))
  )
}

if (wanted("counts")) {
  report(
    "Counts: the gap is our log-likelihood less glmmTMB's", lapply(cases$counts, against_glmmtmb)
  )

  flu <- cases$influenza[[1L]]$data()
  peer <- time_call(function() hhh4_fit(flu))$seconds
  run <- one_call(cases$influenza[[1L]], flu)
  report("fluBYBW, 140 x 416, negative binomial", list(
    data.frame(run, hhh4_s = peer, in_hhh4_fits = run$seconds / peer)
  ))

  report("Scaling of counts", lapply(cases$count_scaling, scaling))
}
