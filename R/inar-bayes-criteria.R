#' Information criteria of a Bayesian fit
#'
#' WAIC and DIC from the conditional likelihood of each transition, both on the scale of [AIC()].
#' `pointwise_loglik()` gives those likelihoods, in the form that the loo package takes.
#'
#' @param fit A fit from [inar1_bayes()].
#' @param ... More such fits, to the same series.
#'
#' @return `waic_table()`: a data frame with a row per fit, and the columns `waic`, its standard
#'   error `se_waic`, the effective number of parameters `p_waic`, the log pointwise predictive
#'   density `lppd`, `dic` and `p_dic`. `pointwise_loglik()`: a matrix with a row per draw and a
#'   column per transition; it may have at most 1e8 cells.
#' @examples
#' poisson <- inar1_bayes(discoveries ~ 1, draws = 1000, seed = 1)
#' waic_table(poisson, negbin = update(poisson, innovation = "negbin"))
#' @export
waic_table <- function(fit, ...) {
  fits <- lapply(name_fits(list(fit, ...), substitute(list(fit, ...))), check_bayesian)
  for (other in fits) check_same_rows(fits[[1L]], other)
  do.call(rbind, lapply(fits, information_criteria))
}

check_bayesian <- function(fit) {
  if (is_fit(fit)) check_estimated(up_to_date(fit), "posterior draws")
  check_fit(fit, has_draws, "a fit from `inar1_bayes()`")
}

# One row of waic_table().
information_criteria <- function(fit) {
  series <- observed_series(fit)
  terms <- pointwise_summaries(series, inar_parameters(fit, draws_matrix(fit)))
  logs_at_mean <- inar_pointwise_cpp(series, inar_parameters(fit), engine_settings())
  at_mean <- sum(series$count * logs_at_mean)
  waic <- -2 * (terms[, "lppd"] - terms[, "variance"])
  p_dic <- 2 * (at_mean - sum(terms[, "mean"]))
  data.frame(
    waic = sum(waic),
    se_waic = sqrt(length(waic) * var(waic)),
    p_waic = sum(terms[, "variance"]),
    lppd = sum(terms[, "lppd"]),
    dic = 2 * (p_dic - at_mean),
    p_dic = p_dic
  )
}

# So many transitions are taken at once, which bounds the size of their matrix.
transitions_per_batch <- 500L

# A row for each transition: the log of its mean likelihood over the `draws`, and the mean and
# variance of its log-likelihood.
pointwise_summaries <- function(series, draws) {
  distinct <- seq_along(series$count)
  batches <- lapply(split(distinct, distinct %/% transitions_per_batch), function(batch) {
    logs <- inar_pointwise_cpp(some_transitions(series, batch), draws, engine_settings())
    cbind(lppd = log_mean_exp(logs), mean = colMeans(logs), variance = apply(logs, 2L, var))
  })
  do.call(rbind, batches)[series$index, , drop = FALSE]
}

#' @rdname waic_table
#' @export
pointwise_loglik <- function(fit) {
  fit <- check_bayesian(fit)
  series <- observed_series(fit)
  draws <- inar_parameters(fit, draws_matrix(fit))
  check_cells(as.double(nrow(draws)) * fit$nobs, "The matrix", "Use fewer `draws`.")
  inar_pointwise_cpp(series, draws, engine_settings())[, series$index, drop = FALSE]
}
