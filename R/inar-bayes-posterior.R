# Summaries of a Bayesian fit's draws.

# A row per draw, chain after chain.
draws_matrix <- function(fit) {
  matrix(fit$draws, ncol = dim(fit$draws)[3L], dimnames = list(NULL, dimnames(fit$draws)[[3L]]))
}

# f(iterations by chains) for each parameter, as vapply() gives it.
by_variable <- function(draws, f, value) {
  each <- setNames(seq_len(dim(draws)[3L]), dimnames(draws)[[3L]])
  vapply(each, function(j) f(matrix(draws[, , j], nrow(draws))), value)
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
  known <- !is.na(all_parameters(fit))
  limits <- limits[replace(cumsum(known), !known, NA), , drop = FALSE]
  logged <- fit$parameters$scale == "log"
  limits[logged, ] <- log(limits[logged, ])
  limits
}

#' @export
summary_details.tallyfit_inar_bayes <- function(fit) {
  table <- t(by_variable(fit$draws, function(x) {
    c(mean = mean(x), sd = sd(x), quantile(x, c(0.025, 0.975)), mixing_diagnostics(x))
  }, numeric(8L)))
  shown <- table
  shown[, c("ess_bulk", "ess_tail")] <- round(shown[, c("ess_bulk", "ess_tail")])
  conditionals <- toString(paste(names(fit$samplers), "by", fit$samplers))
  details <- series_details(fit, 1L)
  details$lines <- c(
    paste("Priors:", paste(prior_lines(fit$prior)[used_priors(fit)], collapse = "; ")),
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
