# Bayesian INAR(1). Each call gives the draws of alpha and lambda.

inar_counts <- function(n, alpha, lambda) {
  set.seed(1)
  step <- function(y, t) rbinom(1L, y, alpha) + rpois(1L, lambda)
  Reduce(step, seq_len(n - 1L), rpois(1L, lambda / (1 - alpha)), accumulate = TRUE)
}

sampler_case <- function(n, alpha, lambda, sampler, draws = 2500) {
  speed_case(
    sprintf("%s, %.0f times, alpha %g, lambda %g, %.0f draws", sampler, n, alpha, lambda, draws),
    function() inar_counts(n, alpha, lambda),
    function(y) {
      fit <- suppressWarnings(inar1_bayes(y ~ 1, sampler = sampler, draws = draws))
      list(alpha = fit$draws[, , "alpha"], lambda = fit$draws[, , "lambda"])
    },
    n = n, alpha = alpha, lambda = lambda
  )
}

sampler_cases <- function(sampler) {
  Map(sampler_case, c(144, 1000, 1000), c(0.3, 0.5, 0.8), c(2, 2, 10), sampler)
}

cases <- list(
  auto = sampler_cases("auto"),
  gibbs = sampler_cases("gibbs"),
  few_draws = lapply(10^(3:5), sampler_case, 0.5, 2, "auto"),
  many_draws = lapply(10^(3:5), sampler_case, 0.5, 2, "auto", draws = 52500)
)
