# Profile-likelihood limits of a regression coefficient.

#' @export
profile_limits.tallyfit_regression <- function(fit, j, z) {
  centre <- all_parameters(fit)[[j]]
  if (is.na(centre)) return(c(NA, NA))
  variance <- full_covariance(fit)[j, j]
  excess <- function(value) {
    # The other estimates follow this one along their regression on it.
    warm <- all_parameters(fit) + fit$covariance[, j] / variance * (value - centre)
    refit <- profile_fit(fit, j, value, if (!is.na(variance)) warm)
    sqrt(2 * max(maximised_loglik(fit) - maximised_loglik(refit), 0)) - z
  }
  step <- if (is.na(variance)) max(abs(centre), 1e-8) / 4 else z * sqrt(variance)
  # A log dispersion has a limited range, within which a level profile must be recognised.
  if (fit$parameters$part[j] %in% dispersion_parts) step <- min(step, 3 / term_range(fit, j))
  vapply(c(-step, step), function(first) bracketed_root(excess, centre, first, -z), 0)
}

# The best fit with the j-th parameter at `value`.
profile_fit <- function(fit, j, value, warm) {
  # Aliased columns are held out, or they would take over from the one that is fixed.
  aliased <- which(is.na(all_parameters(fit)))
  refit_from <- function(warm) with_fixed(fit, c(j, aliased), c(value, 0 * aliased), warm)
  refit <- refit_from(warm)
  if (refit$converged || is.null(warm)) return(refit)
  cold <- refit_from(NULL)
  if (maximised_loglik(cold) > maximised_loglik(refit)) cold else refit
}

# By how much the column of the j-th parameter varies; 0 for an intercept.
term_range <- function(fit, j) {
  part <- fit$parameters$part[j]
  if (is.null(fit$parts[[part]])) return(0)
  diff(range(dense_columns(part_columns(fit, part))[[place_in_part(fit, j)]]))
}

# Walks out from `from`, where f is `at_from` < 0, in doubling steps until f changes sign. One that
# has risen and levelled off never will, though rounding far out might make it seem to.
bracketed_root <- function(f, from, step, at_from, precision = 1e-7) {
  tolerance <- precision * abs(step)
  first <- at_from
  for (i in 1:10) {
    at_next <- f(from + step)
    if (at_next > 0) {
      ends <- if (step > 0) 1:2 else 2:1
      values <- c(at_from, at_next)[ends]
      return(uniroot(
        f, c(from, from + step)[ends], f.lower = values[1L], f.upper = values[2L], tol = tolerance
      )$root)
    }
    if (at_from > first + 0.01 && abs(at_next - at_from) < 1e-5) break
    from <- from + step
    at_from <- at_next
    step <- 2 * step
  }
  sign(step) * Inf
}
