#' Bayesian INAR(1)
#'
#' Samples the posterior of the model of [inar1()]. It needs no tuning. The estimate is the
#' posterior mean; [logLik()] is the maximised conditional likelihood, so that [AIC()] means what it
#' usually does, and [waic_table()] gives WAIC and DIC.
#'
#' @section Samplers:
#' All draw from the same, exact posterior. Chains start scattered around the conditional least
#' squares estimate (with covariates, around the maximum likelihood one).
#'
#' * `"auto"`: independence Metropolis-Hastings, from a t distribution at the mode of
#'   \eqn{\mathrm{logit}\,\alpha}{logit(alpha)} and \eqn{\log(\lambda / (1 - \alpha))}{log(lambda /
#'   (1 - alpha))}, mixed with Gibbs sweeps as local moves. The worse the proposal fits, the more
#'   sweeps it makes.
#' * `"gibbs"`: each parameter in turn from its full conditional. That is by adaptive rejection
#'   sampling (ARS) where the conditional is known to be log-concave: with Poisson arrivals and no
#'   covariates, for \eqn{\lambda}{lambda} if its prior shape is at least 1, and for
#'   \eqn{\alpha}{alpha} if both of its are and there are no gaps; with `size`, \eqn{\beta}{beta} is
#'   as \eqn{\alpha}{alpha} is. Otherwise it is by adaptive rejection Metropolis sampling (ARMS).
#' * `"arms"`: as `"gibbs"`, with ARMS for every parameter.
#'
#' It is a warning if any R-hat is above 1.01, or any effective sample size below 100 per chain.
#'
#' @inheritSection inar1 Counts out of a total
#' @inheritSection inar1 Time and gaps
#' @inheritParams inar1
#' @inheritParams residuals.tallyfit
#' @param prior An object from [inar_prior()].
#' @param sampler A string: the sampler.
#' @param chains A whole number of chains, at most 1,000.
#' @param draws A whole number of draws to keep from each chain.
#' @param warmup A whole number of draws to discard first, at most 1e8; by default 100 for `"auto"`,
#'   which forgets its start at once, and otherwise 1,000.
#'
#' @return A fit of class `tallyfit_inar_bayes`; see [tallyfit-methods]. `draws` is an array of
#'   iterations by chains by parameters, and `samplers` says how each parameter's conditional was
#'   drawn.
#' @references Gilks, W. R. and Wild, P. (1992). Adaptive rejection sampling for Gibbs sampling.
#'   *Applied Statistics*, 41, 337-348.
#'
#'   Gilks, W. R., Best, N. G. and Tan, K. K. C. (1995). Adaptive rejection Metropolis sampling
#'   within Gibbs sampling. *Applied Statistics*, 44, 455-472.
#' @seealso [waic_table()], [predict.tallyfit_series()], [tallyfit-draws]
#' @examples
#' fit <- inar1_bayes(discoveries ~ 1, seed = 1)
#' summary(fit)
#' predict(fit, n_ahead = 3, interval = "prediction")
#' @export
inar1_bayes <- function(formula, data = NULL, prior = inar_prior(),
                        sampler = c("auto", "gibbs", "arms"), innovation = c("poisson", "negbin"),
                        chains = 4, draws = 2500, warmup = NULL, time = NULL, seed = NULL,
                        offset = NULL, na.action = NULL, contrasts = NULL, ...,
                        step = NULL, size = NULL) {
  check_dots()
  env <- parent.frame()
  settings <- new_sampler_settings(prior, check_choice(sampler), chains, draws, warmup)
  if (missing(innovation)) innovation <- NULL
  data <- series_data(
    plain_call(match.call(), "inar1_bayes"), check_formula(formula, env), data, env, time, step,
    contrasts, na.action, lead_in = inar_lead_in
  )
  fit <- new_inar(data, "tallyfit_inar_bayes", "bayes", innovation, size, NULL)
  fit <- with_fields(fit, settings)
  check_sampler_size(fit)
  warn_unused_priors(fit)
  finish_fit(with_seed(seed, estimate(fit)))
}

sampler_fields <- c(
  prior = "from inar_prior()",
  sampler = "the one asked for",
  chains = "the number of chains",
  n_draws = "the draws kept from each",
  warmup = "the draws discarded from each"
)

posterior_fields <- c(
  draws = "iterations by chains by the parameters that are not aliased",
  samplers = "how each one's conditional was drawn",
  acceptance = "the share of independence proposals accepted"
)

# The `sampler_fields`, from the user's arguments.
new_sampler_settings <- function(prior, sampler, chains, draws, warmup) {
  if (!inherits(prior, "tallyfit_prior")) abort_argument("prior", "made by `inar_prior()`", prior)
  # A prior that was saved before there was a `beta` has none.
  prior$beta <- prior$beta %||% inar_prior()$beta
  if (is.null(warmup)) warmup <- if (sampler == "auto") 100L else 1000L
  list(
    prior = prior,
    sampler = sampler,
    chains = check_whole(chains),
    n_draws = check_whole(draws, 4L),
    warmup = check_whole(warmup, 0L)
  )
}

check_sampler_size <- function(fit) {
  most_parameters <- length(part_columns(fit, "count")) + 2L
  cells <- as.double(fit$n_draws) * fit$chains * most_parameters
  check_cells(cells, "`draws` by `chains` by the parameters")
  check_size(fit$chains, "chains", 1000)
  check_size(fit$warmup, "warmup", 1e8)
}

#' @export
estimate.tallyfit_inar_bayes <- function(fit, ...) {
  if (never_varies(fit)) return(constant_inar(without_fields(fit, posterior_fields)))
  series <- working_series(fit)
  fit <- estimate_inar(fit, series)
  peak_at_zero <- fit$coefficients[[1L]] == 0 && !is_bounded(fit)
  chains <- run_chains(fit, series)
  fit <- set_posterior(fit, series, chains)
  mixing <- mixing_note(fit$draws, fit$sampler)
  fit$converged <- is.null(mixing)
  fit$notes <- c(
    inar_offset_note(fit, series),
    mixing,
    prior_shape_note(fit),
    prior_rate_note(fit),
    if (peak_at_zero) {
      new_note(
        "boundary", "The likelihood is highest at `alpha` = 0: `", response_name(fit),
        "` shows no positive autocorrelation, which is the only kind that INAR(1) has."
      )
    }
  )
  fit
}

# The sampler's output, in working coordinates, for a fit that has its classical estimate.
run_chains <- function(fit, series) {
  start <- NULL
  if (has_covariates(fit) && !any(fit$parameters$unbounded)) {
    start <- replace(fit$coefficients, is.na(fit$coefficients), 0)
  }
  centre <- inar_start(fit, series, start)
  spec <- list(
    sampler = if (fit$sampler == "auto") "auto" else "gibbs",
    force_arms = fit$sampler == "arms",
    chains = fit$chains,
    iterations = fit$n_draws,
    warmup = fit$warmup
  )
  report <- progress_reporter("Sampling", fit$chains * (fit$n_draws + fit$warmup))
  inar_sample_cpp(series, working_prior(fit, series), centre, spec, report, engine_settings())
}

# Puts the posterior means, covariance and draws in the maximum likelihood fit, which keeps its
# log-likelihood. A dispersion's estimate is the mean of its draws, and not of their logs.
set_posterior <- function(fit, series, chains) {
  parameters <- bind_parameters(
    inar_coefficients(fit, series$names[-1L]), log_dispersion_parameter(fit)
  )
  logged <- parameters$scale == "log"
  draws <- chains$draws
  basis <- inar_basis(series, ncol(draws))
  if (has_covariates(fit)) {
    draws <- tcrossprod(draws, basis)
  } else {
    draws[, 2L] <- arrival_parameter(fit)$inverse(draws[, 2L])
  }
  draws[, 1L] <- 1 / (1 + exp(-draws[, 1L]))
  covariance <- cov(draws)
  draws[, logged] <- exp(draws[, logged])

  estimated <- rowSums(basis^2) > 0
  means <- colMeans(draws)
  means[!estimated] <- NA
  means[logged] <- log(means[logged])
  result <- list(
    parameters = means,
    covariance = covariance,
    loglik = fit$loglik,
    iterations = fit$n_draws,
    held_dispersion = 0
  )
  fit <- set_estimates(fit, result, parameters)
  variables <- ifelse(logged, parameters$part, parameters$name)[estimated]
  with_fields(fit, new_posterior(fit, draws[, estimated], variables, chains))
}

# The `posterior_fields`, from the `draws` of the `variables` and the sampler's record of `chains`.
new_posterior <- function(fit, draws, variables, chains) {
  shape <- c(fit$n_draws, fit$chains, length(variables))
  list(
    draws = array(draws, shape, list(NULL, NULL, variables)),
    samplers = setNames(ifelse(chains$uses_ars > 0, "ARS", "ARMS"), variables),
    acceptance = chains$acceptance
  )
}
