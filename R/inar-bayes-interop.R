#' Posterior draws for other packages
#'
#' A Bayesian fit works with `posterior::as_draws()` and its relatives, `coda::as.mcmc.list()`,
#' bayesplot's `mcmc_` plots, `loo::loo()` and `loo::waic()`. Leave-one-out here leaves out one
#' transition; for forecasting skill, use [backtest()].
#'
#' @param x A fit from [inar1_bayes()].
#' @param ... Arguments for `loo::loo()` or `loo::waic()`; otherwise not used.
#'
#' @return What each generic returns. `as.array()` has iterations by chains by parameters, and
#'   `as.matrix()` a row per draw.
#' @seealso [pointwise_loglik()]
#' @examples
#' fit <- inar1_bayes(discoveries ~ 1, seed = 1)
#' posterior::summarise_draws(posterior::as_draws(fit))
#' @name tallyfit-draws
#' @exportS3Method posterior::as_draws
as_draws.tallyfit_inar_bayes <- function(x, ...) {
  x <- check_estimated(up_to_date(x), "posterior draws")
  posterior::as_draws_array(x$draws)
}

#' @rdname tallyfit-draws
#' @export
as.array.tallyfit_inar_bayes <- function(x, ...) {
  x <- check_estimated(up_to_date(x), "posterior draws")
  x$draws
}

#' @rdname tallyfit-draws
#' @export
as.matrix.tallyfit_inar_bayes <- function(x, ...) {
  x <- check_estimated(up_to_date(x), "posterior draws")
  draws_matrix(x)
}

#' @rdname tallyfit-draws
as.mcmc.list.tallyfit_inar_bayes <- function(x, ...) {
  x <- check_estimated(up_to_date(x), "posterior draws")
  coda::mcmc.list(lapply(seq_len(x$chains), function(chain) {
    coda::mcmc(x$draws[, chain, ], start = x$warmup + 1L)
  }))
}

#' @rdname tallyfit-draws
loo.tallyfit_inar_bayes <- function(x, ...) {
  x <- check_estimated(up_to_date(x), "posterior draws")
  logs <- pointwise_loglik(x)
  efficiency <- loo::relative_eff(exp(logs), chain_id = rep(seq_len(x$chains), each = x$n_draws))
  loo::loo(logs, r_eff = efficiency, ...)
}

#' @rdname tallyfit-draws
waic.tallyfit_inar_bayes <- function(x, ...) {
  x <- check_estimated(up_to_date(x), "posterior draws")
  loo::waic(pointwise_loglik(x), ...)
}
