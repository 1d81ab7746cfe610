# Summaries of a Bayesian fit's draws.

# A row per draw, chain after chain.
draws_matrix <- function(fit) {
  matrix(fit$draws, ncol = dim(fit$draws)[3L], dimnames = list(NULL, dimnames(fit$draws)[[3L]]))
}

by_variable <- function(draws, f, value) {
  vapply(dimnames(draws)[[3L]], function(name) f(matrix(draws[, , name], nrow(draws))), value)
}

mixing_diagnostics <- function(x) {
  # posterior warns when it caps the effective size of antithetic chains, which is no fault here.
  suppressWarnings(c(
    mcse = posterior::mcse_mean(x), rhat = posterior::rhat(x), ess_bulk = posterior::ess_bulk(x),
    ess_tail = posterior::ess_tail(x)
  ))
}

# Whether batch means show such good mixing that the full diagnostics, which take longer than the
# sampling, cannot object. Batches and chains that disagree both inflate their variance.
clearly_mixed <- function(x) {
  if (nrow(x) < 1000L) return(FALSE)
  size <- nrow(x) %/% 20L
  kept <- if (nrow(x) == 20L * size) x else x[seq_len(20L * size), ]
  batches <- .colMeans(kept, size, 20L * ncol(x))
  isTRUE(var(c(x)) / var(batches) > 25)
}

mixing_note <- function(draws, sampler) {
  if (all(by_variable(draws, clearly_mixed, NA))) return(NULL)
  table <- by_variable(draws, mixing_diagnostics, numeric(4L))
  ess <- pmin(table["ess_bulk", ], table["ess_tail", ], na.rm = TRUE)
  poor <- which(table["rhat", ] > 1.01 | ess < 100 * ncol(draws))
  if (length(poor) == 0L) return(NULL)
  new_note(
    "convergence", "The chains did not converge for ", backticked(colnames(table)[poor]),
    ": R-hat up to ", sprintf("%.3f", max(table["rhat", poor])), ", effective sample size down to ",
    round(min(ess[poor])), ". Use more `draws`",
    if (sampler != "auto") ", or `sampler = \"auto\"`", "."
  )
}

#' @export
parameter_limits.tallyfit_inar_bayes <- function(fit, probabilities) {
  limits <- t(
    by_variable(fit$draws, function(x) quantile(x, probabilities, names = FALSE), c(0, 0))
  )
  limits[match(names(fit$coefficients), rownames(limits)), , drop = FALSE]
}

#' @export
summary_details.tallyfit_inar_bayes <- function(fit) {
  table <- t(by_variable(fit$draws, function(x) {
    c(mean = mean(x), sd = sd(x), quantile(x, c(0.025, 0.975)), mixing_diagnostics(x))
  }, numeric(8L)))
  shown <- table
  shown[, c("ess_bulk", "ess_tail")] <- round(shown[, c("ess_bulk", "ess_tail")])
  priors <- c(
    "alpha", if (has_covariates(fit)) "coefficients" else "lambda",
    if (fit$dist == "negbin") "dispersion"
  )
  conditionals <- toString(paste(names(fit$samplers), "by", fit$samplers))
  details <- series_details(fit, 1L)
  details$lines <- c(
    paste("Priors:", paste(prior_lines(fit$prior)[priors], collapse = "; ")),
    if (fit$sampler == "auto") {
      sprintf(
        "Sampler: independence Metropolis-Hastings (%.0f%% accepted), with Gibbs sweeps",
        100 * fit$acceptance
      )
    } else {
      paste0("Sampler: Gibbs (", conditionals, ")")
    },
    sprintf("%d chains of %d draws, after %d of warm-up", fit$chains, fit$n_draws, fit$warmup),
    details$lines
  )
  c(details, list(coefficients = table, tables = list(shown), headings = "Posterior"))
}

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
  fits <- name_fits(list(fit, ...), substitute(list(fit, ...)))
  for (other in fits) check_same_rows(fit, check_bayesian(other))
  do.call(rbind, lapply(fits, information_criteria))
}

check_bayesian <- function(fit) check_fit(fit, "tallyfit_inar_bayes", "a fit from `inar1_bayes()`")

information_criteria <- function(fit) {
  series <- observed_series(fit)
  draws <- inar_parameters(fit, draws_matrix(fit))
  distinct <- seq_along(series$count)
  terms <- do.call(rbind, lapply(split(distinct, distinct %/% 500L), function(some) {
    logs <- inar_pointwise_cpp(some_transitions(series, some), draws, engine_settings())
    cbind(lppd = log_mean_exp(logs), mean = colMeans(logs), variance = apply(logs, 2L, var))
  }))[series$index, , drop = FALSE]
  at_mean <- sum(series$count * inar_pointwise_cpp(series, inar_parameters(fit), engine_settings()))
  waic <- -2 * (terms[, "lppd"] - terms[, "variance"])
  p_dic <- 2 * (at_mean - sum(terms[, "mean"]))
  data.frame(
    waic = sum(waic), se_waic = sqrt(length(waic) * var(waic)), p_waic = sum(terms[, "variance"]),
    lppd = sum(terms[, "lppd"]), dic = 2 * (p_dic - at_mean), p_dic = p_dic
  )
}

log_mean_exp <- function(logs) {
  top <- pmax(apply(logs, 2L, max), -1e300)
  top + log(colMeans(exp(logs - rep(top, each = nrow(logs)))))
}

#' @rdname waic_table
#' @export
pointwise_loglik <- function(fit) {
  series <- observed_series(check_bayesian(fit))
  draws <- inar_parameters(fit, draws_matrix(fit))
  if (as.double(nrow(draws)) * fit$nobs > 1e8) {
    abort("limit", "The matrix would be over the limit of 1e8 cells. Use fewer `draws`.")
  }
  inar_pointwise_cpp(series, draws, engine_settings())[, series$index, drop = FALSE]
}
