# Bayesian INAR(1): effective draws per second, which is the smaller bulk ESS of alpha and lambda
# over the time of the whole call. The peer is BayesINAR where it is already installed, else JAGS.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
source(file.path(dirname(script), "cases", "inar.R"))
need_peers(character())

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
  function(case, by_gibbs) {
    y <- case$data()
    auto <- rate(function() case$call(y))
    gibbs <- rate(function() by_gibbs$call(y))
    theirs <- rate(function() peer(y))
    data.frame(
      times = case$n, case[c("alpha", "lambda")], auto = auto$rate, gibbs = gibbs$rate,
      peer = theirs$rate, auto_ratio = auto$rate / theirs$rate,
      gibbs_ratio = gibbs$rate / theirs$rate, our_mean = auto$alpha, peer_mean = theirs$alpha
    )
  },
  cases$auto, cases$gibbs
))

report("The cost of a draw does not grow with T", Map(function(few, many) {
  y <- few$data()
  short <- time_case(few, y, budget = 1)
  long <- time_case(many, y, budget = 1)
  more_draws <- length(long$value$alpha) - length(short$value$alpha)
  data.frame(
    times = few$n, distinct = nrow(unique(cbind(y[-1L], y[-few$n]))),
    ns_per_draw = 1e9 * (long$seconds - short$seconds) / more_draws
  )
}, cases$few_draws, cases$many_draws))
