# Bayesian INAR(1): effective draws per second, which is the smaller bulk ESS of alpha and lambda
# over the time of the whole call. The peer is BayesINAR where it is already installed, else JAGS.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
need_peers(character())

make_series <- function(n, alpha, lambda) {
  set.seed(1)
  step <- function(y, t) rbinom(1L, y, alpha) + rpois(1L, lambda)
  Reduce(step, seq_len(n - 1L), rpois(1L, lambda / (1 - alpha)), accumulate = TRUE)
}

bayesinar_draws <- function(y) {
  prior <- list(a_alpha = 1, b_alpha = 1, a_lambda = 1, b_lambda = 0.001)
  inar <- getExportedValue("BayesINAR", "inar")
  utils::capture.output(fit <- inar(y, prior = prior, verbose = FALSE), type = "message")
  list(alpha = c(fit$chain$alpha), lambda = c(fit$chain$lambda))
}

jags_draws <- function(y) {
  code <- "model {
    for (t in 2:n) {
      k[t] ~ dbin(alpha, y[t - 1])
      zero[t] ~ dpois(1000 - logdensity.pois(max(y[t] - k[t], 0), lambda) + 1e4 * (k[t] > y[t]))
    }
    alpha ~ dbeta(1, 1)
    lambda ~ dgamma(1, 0.001)
  }"
  model <- rjags::jags.model(
    textConnection(code), list(y = y, n = length(y), zero = 0 * y),
    list(k = c(NA, 0 * y[-1L]), alpha = 0.5, lambda = mean(y) / 2), quiet = TRUE
  )
  draws <- rjags::coda.samples(model, c("alpha", "lambda"), 2000L, progress.bar = "none")[[1L]]
  as.list(as.data.frame(as.matrix(draws)))
}

use_bayesinar <- is_installed("BayesINAR") && !"--jags" %in% commandArgs()
if (!use_bayesinar) need_peers("rjags")
peer <- if (use_bayesinar) bayesinar_draws else jags_draws
own <- function(y, sampler) {
  draws <- inar1_bayes(y ~ 1, sampler = sampler)$draws
  list(alpha = draws[, , "alpha"], lambda = draws[, , "lambda"])
}

# The effective size is itself noisy, so it is averaged over three runs.
rate <- function(draw) {
  runs <- replicate(3L, simplify = FALSE, time_call(function() suppressWarnings(draw()), 0.7, 1L))
  ess <- vapply(runs, function(run) min(vapply(run$value, posterior::ess_bulk, 0)), 0)
  list(
    rate = mean(ess) / median(vapply(runs, `[[`, 0, "seconds")),
    alpha = mean(runs[[1L]]$value$alpha)
  )
}

peer_name <- if (use_bayesinar) "BayesINAR" else "JAGS"
report(paste("Effective draws per second, against", peer_name), Map(
  function(n, alpha, lambda) {
    y <- make_series(n, alpha, lambda)
    auto <- rate(function() own(y, "auto"))
    gibbs <- rate(function() own(y, "gibbs"))
    theirs <- rate(function() peer(y))
    data.frame(
      times = n, alpha, lambda, auto = auto$rate, gibbs = gibbs$rate, peer = theirs$rate,
      auto_ratio = auto$rate / theirs$rate, gibbs_ratio = gibbs$rate / theirs$rate,
      our_mean = auto$alpha, peer_mean = theirs$alpha
    )
  },
  c(144, 1000, 1000), c(0.3, 0.5, 0.8), c(2, 2, 10)
))

report("The cost of a draw does not grow with T", lapply(c(1e3, 1e4, 1e5), function(n) {
  y <- make_series(n, 0.5, 2)
  seconds <- function(draws) time_call(function() inar1_bayes(y ~ 1, draws = draws), 1)$seconds
  data.frame(
    times = n, distinct = nrow(unique(cbind(y[-1L], y[-n]))),
    ns_per_draw = 1e9 * (seconds(52500) - seconds(2500)) / 2e5
  )
}))
