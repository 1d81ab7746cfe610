#' Bayesian INAR(1)
#'
#' Samples the posterior of the model of [inar1()]. It needs no tuning. The estimate is the posterior
#' mean; [logLik()] is the maximised conditional likelihood, so that [AIC()] means what it usually
#' does, and [waic_table()] gives WAIC and DIC.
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
#'   \eqn{\alpha}{alpha} if both of its are and there are no gaps. Otherwise it is by adaptive
#'   rejection Metropolis sampling (ARMS).
#' * `"arms"`: as `"gibbs"`, with ARMS for every parameter.
#'
#' It is a warning if any R-hat is above 1.01, or any effective sample size below 100 per chain.
#'
#' @inheritSection inar1 Time and gaps
#' @inheritParams inar1
#' @inheritParams residuals.tallyfit
#' @param prior An object from [inar_prior()].
#' @param sampler A string: the sampler.
#' @param chains A whole number of chains.
#' @param draws A whole number of draws to keep from each chain.
#' @param warmup A whole number of draws to discard first; by default 100 for `"auto"`, which forgets
#'   its start at once, and otherwise 1,000.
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
                        offset = NULL, na.action = NULL, contrasts = NULL, ...) {
  check_dots()
  env <- parent.frame()
  if (!inherits(prior, "tallyfit_prior")) abort_argument("prior", "made by `inar_prior()`", prior)
  sampler <- check_choice(sampler)
  data <- series_data(
    plain_call(match.call(), "inar1_bayes"), check_formula(formula, env), data, env, time, contrasts,
    na.action
  )
  fit <- new_inar(
    data, "tallyfit_inar_bayes", "bayes", check_choice(innovation), NULL,
    prior = prior, sampler = sampler, chains = check_whole(chains), n_draws = check_whole(draws, 4L),
    warmup = check_whole(warmup %||% if (sampler == "auto") 100L else 1000L, 0L, name = "warmup")
  )
  finish_fit(with_seed(seed, estimate(fit)))
}

#' Priors for Bayesian INAR(1)
#'
#' Shapes near 0, such as 1e-4, are not vague: they pile mass on the end of the range, and the
#' posterior follows. They are sampled faithfully, with a warning.
#'
#' @param alpha Two positive numbers: the shapes of the Beta prior on the survival probability.
#' @param lambda Two positive numbers: the shape and rate of the Gamma prior on the arrival rate,
#'   when there are no covariates or offsets.
#' @param coefficients The normal prior on the terms of \eqn{\log\lambda}{log(lambda)}: two numbers,
#'   a mean and a standard deviation, or a matrix of those with a row per term. By default, the
#'   coefficients of the orthonormalised covariates each have a standard deviation of 10, centred on
#'   a typical \eqn{\lambda}{lambda} of 1; that prior does not depend on the covariates' units.
#' @param dispersion Two positive numbers: the shape and rate of the Gamma prior on the dispersion of
#'   negative binomial arrivals.
#' @param x An object that `inar_prior()` returned.
#' @param ... Not used.
#'
#' @return An object of class `tallyfit_prior`, for [inar1_bayes()].
#' @examples
#' inar_prior(alpha = c(2, 2), lambda = c(2, 1))
#' @export
inar_prior <- function(alpha = c(1, 1), lambda = c(1, 0.001), coefficients = NULL,
                       dispersion = c(1, 0.1)) {
  pair <- function(x, name) {
    if (!is_finite_numeric(x, 2L) || any(x <= 0)) abort_argument(name, "two positive numbers", x)
    as.double(x)
  }
  if (!is.null(coefficients)) {
    shaped <- is_finite_numeric(coefficients) && ncol(rbind(coefficients)) == 2L
    if (!shaped || any(rbind(coefficients)[, 2L] <= 0)) {
      abort_argument("coefficients", "means and positive standard deviations", coefficients)
    }
  }
  structure(list(
    alpha = pair(alpha, "alpha"), lambda = pair(lambda, "lambda"),
    coefficients = if (!is.null(coefficients)) unname(rbind(coefficients)),
    dispersion = pair(dispersion, "dispersion")
  ), class = "tallyfit_prior")
}

prior_lines <- function(prior) {
  normal <- if (is.null(prior$coefficients)) {
    "Normal(sd 10) when orthonormalised"
  } else {
    toString(sprintf("Normal(%g, sd %g)", prior$coefficients[, 1L], prior$coefficients[, 2L]))
  }
  c(
    alpha = sprintf("alpha ~ Beta(%g, %g)", prior$alpha[1L], prior$alpha[2L]),
    lambda = sprintf("lambda ~ Gamma(%g, rate %g)", prior$lambda[1L], prior$lambda[2L]),
    coefficients = paste("coefficients ~", normal),
    dispersion = sprintf("dispersion ~ Gamma(%g, rate %g)", prior$dispersion[1L], prior$dispersion[2L])
  )
}

#' @rdname inar_prior
#' @export
print.tallyfit_prior <- function(x, ...) {
  print_lines(prior_lines(x))
  invisible(x)
}

# The prior, with the mean and precision of the working coefficients when there are covariates.
working_prior <- function(fit, series) {
  prior <- unclass(fit$prior)
  if (!has_covariates(fit)) return(prior)
  if (is.null(prior$coefficients)) {
    level <- colMeans(series$x[series$needed, , drop = FALSE])
    return(c(prior, list(
      mean = -mean(series$offset[series$needed]) * level, precision = diag(0.01, length(level))
    )))
  }
  terms <- series$names[-1L]
  if (!nrow(prior$coefficients) %in% c(1L, length(terms))) {
    abort_input("The prior's `coefficients` needs one row, or one for each of ", backticked(terms), ".")
  }
  given <- prior$coefficients[rep_len(seq_len(nrow(prior$coefficients)), length(terms)), , drop = FALSE]
  basis <- series$design$basis
  mean <- series$design$inverse_basis %*% (given[, 1L] * (rowSums(basis^2) > 0))
  c(prior, list(mean = c(mean), precision = crossprod(basis / given[, 2L])))
}

#' @export
estimate.tallyfit_inar_bayes <- function(fit, ...) {
  series <- observed_series(fit)
  fit$nobs <- length(series$index)
  check_enough_rows(fit, fit$nobs, 1L + ncol(series$x) + (fit$dist == "negbin"), "transitions")
  series <- working_series(series)
  fit <- estimate_inar(fit, series)
  centre <- inar_start(fit, series)
  if (has_covariates(fit) && length(fit$unbounded) == 0L) {
    centre <- inar_start(fit, series, replace(fit$coefficients, is.na(fit$coefficients), 0))
  }
  spec <- list(
    sampler = if (fit$sampler == "auto") "auto" else "gibbs", force_arms = fit$sampler == "arms",
    chains = fit$chains, iterations = fit$n_draws, warmup = fit$warmup
  )
  report <- progress_reporter("Sampling", fit$chains * (fit$n_draws + fit$warmup))
  chains <- inar_sample_cpp(series, working_prior(fit, series), centre, spec, report, engine_settings())
  at_zero <- fit$coefficients[[1L]] == 0
  fit <- set_posterior(fit, series, chains)
  mixing <- mixing_note(fit$draws)
  fit$converged <- is.null(mixing)
  fit$notes <- c(
    offset_note(part_offset(fit, "count"), series$to), mixing, prior_note(fit),
    if (at_zero) {
      new_note(
        "boundary", "The likelihood is highest at `alpha` = 0: `", response_name(fit), "` shows no ",
        "positive autocorrelation, which is the only kind that INAR(1) has."
      )
    }
  )
  fit
}

set_posterior <- function(fit, series, chains) {
  negbin <- fit$dist == "negbin"
  names <- c(series$names, if (negbin) "log(dispersion)")
  draws <- chains$draws
  basis <- inar_basis(series, ncol(draws))
  if (has_covariates(fit)) draws <- tcrossprod(draws, basis) else draws[, 2L] <- exp(draws[, 2L])
  draws[, 1L] <- 1 / (1 + exp(-draws[, 1L]))
  estimated <- rowSums(basis^2) > 0
  result <- list(
    covariance = cov(draws), flat = matrix(0, length(names), 0L), unbounded = FALSE,
    loglik = fit$loglik, iterations = fit$n_draws, converged = TRUE, dispersion = 0
  )
  if (negbin) draws[, ncol(draws)] <- exp(draws[, ncol(draws)])
  result$parameters <- replace(colMeans(draws), !estimated, NA)
  if (negbin) {
    result$dispersion <- result$parameters[[ncol(draws)]]
    result$parameters[ncol(draws)] <- log(result$dispersion)
  }
  fit <- set_estimates(fit, result, names, fit$component)
  variables <- c(series$names, if (negbin) "dispersion")[estimated]
  fit$draws <- array(
    draws[, estimated], c(fit$n_draws, fit$chains, length(variables)), list(NULL, NULL, variables)
  )
  fit$samplers <- setNames(ifelse(chains$uses_ars > 0, "ARS", "ARMS"), variables)
  fit$acceptance <- chains$acceptance
  fit
}

prior_note <- function(fit) {
  shapes <- c(
    alpha = min(fit$prior$alpha), lambda = if (!has_covariates(fit)) fit$prior$lambda[1L],
    dispersion = if (fit$dist == "negbin") fit$prior$dispersion[1L]
  )
  # A small Gamma shape matters only if the data let the parameter near 0.
  piled <- vapply(names(shapes), function(name) name == "alpha" || any(fit$draws[, , name] < 1e-6), NA)
  spiked <- names(shapes)[shapes < 0.05 & piled]
  if (length(spiked) == 0L) return(NULL)
  at_end <- mean(fit$draws[, , spiked[1L]] < 1e-6 | spiked[1L] == "alpha" & fit$draws[, , 1L] > 1 - 1e-6)
  new_note(
    "prior", "The prior on ", backticked(spiked), " has a shape near 0, which is not vague: it piles ",
    "mass on the end of the range, where ", round(100 * at_end), "% of the draws lie. Shapes of 0.5 ",
    "or 1 say less."
  )
}
