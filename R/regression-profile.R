# Profile-likelihood limits of a regression coefficient.

# Refits whose log-likelihoods are this close have reached one maximum.
same_maximum <- 1e-3

#' @export
profile_limits.tallyfit_regression <- function(fit, j, z) {
  estimate <- all_parameters(fit)[[j]]
  if (is.na(estimate)) return(c(NA, NA))
  variance <- full_covariance(fit)[j, j]
  step <- if (is.na(variance)) max(abs(estimate), 1e-8) / 4 else z * sqrt(variance)
  # A log dispersion has a limited range, within which a level profile must be recognised.
  if (fit$parameters$part[j] %in% dispersion_parts) step <- min(step, 3 / term_range(fit, j))
  vapply(c(-step, step), profile_limit, 0, fit = fit, j = j, z = z)
}

# One limit, on the side of the first `step`. A refit that stops at a lower maximum would make the
# interval too short. So under zero inflation, which has several, a value counts as outside only if
# it is so from the last estimates inside as well, and the limit only if a whole search agrees.
profile_limit <- function(fit, j, z, step) {
  estimates <- all_parameters(fit)
  variance <- full_covariance(fit)[j, j]
  multimodal <- has_structural_zeros(fit)
  inside <- estimates
  excess_of <- function(refit) {
    sqrt(2 * max(maximised_loglik(fit) - maximised_loglik(refit), 0)) - z
  }
  excess <- function(value) {
    # The other estimates follow this one along their regression on it.
    warm <- estimates + fit$covariance[, j] / variance * (value - estimates[[j]])
    refit <- profile_fit(fit, j, value, if (!is.na(variance)) warm)
    if (multimodal) {
      if (excess_of(refit) > 0) refit <- higher_fit(refit, held_fit(fit, j, value, inside))
      if (excess_of(refit) <= 0) inside <<- estimates_of(refit, estimates)
    }
    excess_of(refit)
  }
  limit <- bracketed_root(excess, estimates[[j]], step, -z)
  if (!multimodal) return(limit)
  for (attempt in 1:5) {
    if (is.infinite(limit)) break
    searched <- held_fit(fit, j, limit, NULL)
    if (maximised_loglik(searched) < maximised_loglik(fit) - z^2 / 2 + same_maximum) break
    inside <- estimates_of(searched, estimates)
    limit <- bracketed_root(excess, limit, step, excess_of(searched))
  }
  limit
}

# The best fit with the j-th parameter at `value`.
profile_fit <- function(fit, j, value, warm) {
  refit <- held_fit(fit, j, value, warm)
  if (refit$converged || is.null(warm)) return(refit)
  higher_fit(refit, held_fit(fit, j, value, NULL))
}

# A fit with the j-th parameter at `value`, from the start `warm`, or if that is NULL from a search.
held_fit <- function(fit, j, value, warm) {
  # Aliased columns are held out, or they would take over from the one that is fixed.
  aliased <- which(is.na(all_parameters(fit)))
  with_fixed(fit, c(j, aliased), c(value, 0 * aliased), warm)
}

higher_fit <- function(a, b) if (maximised_loglik(b) > maximised_loglik(a)) b else a

# `estimates`, with the refit's own in place of those that it has.
estimates_of <- function(refit, estimates) {
  own <- all_parameters(refit)
  shared <- intersect(names(own), names(estimates))
  replace(estimates, shared, own[shared])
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
  at_start <- at_from
  for (i in 1:10) {
    to <- from + step
    at_to <- f(to)
    if (at_to > 0) {
      found <- if (step > 0) {
        uniroot(f, c(from, to), f.lower = at_from, f.upper = at_to, tol = tolerance)
      } else {
        uniroot(f, c(to, from), f.lower = at_to, f.upper = at_from, tol = tolerance)
      }
      return(found$root)
    }
    has_risen <- at_from > at_start + 0.01
    is_level <- abs(at_to - at_from) < 1e-5
    if (has_risen && is_level) break
    from <- to
    at_from <- at_to
    step <- 2 * step
  }
  sign(step) * Inf
}
