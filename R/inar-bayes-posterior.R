# Summaries of a Bayesian fit's draws.

# A row per draw, chain after chain.
draws_matrix <- function(fit) {
  variables <- dimnames(fit$draws)[[3L]]
  matrix(fit$draws, ncol = length(variables), dimnames = list(NULL, variables))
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
  batches <- 20L
  size <- nrow(x) %/% batches
  kept <- if (nrow(x) == batches * size) x else x[seq_len(batches * size), ]
  means <- .colMeans(kept, size, batches * ncol(x))
  effective_per_batch <- var(c(x)) / var(means)
  isTRUE(effective_per_batch > 25)
}

# Chains have mixed if R-hat is at most this, with at least this effective size for each chain.
largest_rhat <- 1.01
least_effective_size <- 100

mixing_note <- function(draws, sampler) {
  if (all(by_variable(draws, clearly_mixed, NA))) return(NULL)
  table <- by_variable(draws, mixing_diagnostics, numeric(4L))
  rhat <- table["rhat", ]
  ess <- pmin(table["ess_bulk", ], table["ess_tail", ], na.rm = TRUE)
  poor <- which(rhat > largest_rhat | ess < least_effective_size * ncol(draws))
  if (length(poor) == 0L) return(NULL)
  new_note(
    "convergence", "The chains did not converge for ", backticked(colnames(table)[poor]),
    ": R-hat up to ", sprintf("%.3f", max(rhat[poor])), ", effective sample size down to ",
    round(min(ess[poor])), ". Use more `draws`",
    if (sampler != "auto") ", or `sampler = \"auto\"`", "."
  )
}

#' @export
parameter_limits.tallyfit_inar_bayes <- function(fit, probabilities) {
  quantiles <- function(x) quantile(x, probabilities, names = FALSE)
  limits <- t(by_variable(fit$draws, quantiles, c(0, 0)))
  # An aliased coefficient has no draws, and gets a row of NA.
  known <- !is.na(all_parameters(fit))
  rows <- match(seq_along(known), which(known))
  limits <- limits[rows, , drop = FALSE]
  logged <- fit$parameters$scale == "log"
  limits[logged, ] <- log(limits[logged, ])
  limits
}

#' @export
summary_details.tallyfit_inar_bayes <- function(fit) {
  describe <- function(x) {
    c(mean = mean(x), sd = sd(x), quantile(x, c(0.025, 0.975)), mixing_diagnostics(x))
  }
  table <- t(by_variable(fit$draws, describe, numeric(8L)))
  shown <- table
  sizes <- c("ess_bulk", "ess_tail")
  shown[, sizes] <- round(shown[, sizes])
  priors <- prior_lines(fit$prior)[used_priors(fit)]
  details <- series_details(fit, 1L)
  details$lines <- c(
    paste("Priors:", paste(priors, collapse = "; ")),
    sampler_line(fit),
    sprintf("%d chains of %d draws, after %d of warm-up", fit$chains, fit$n_draws, fit$warmup),
    details$lines
  )
  c(details, list(coefficients = table, tables = list(shown), headings = "Posterior"))
}

sampler_line <- function(fit) {
  if (fit$sampler == "auto") {
    return(sprintf(
      "Sampler: independence Metropolis-Hastings (%.0f%% accepted), with Gibbs sweeps",
      100 * fit$acceptance
    ))
  }
  conditionals <- paste(names(fit$samplers), "by", fit$samplers)
  paste0("Sampler: Gibbs (", toString(conditionals), ")")
}
