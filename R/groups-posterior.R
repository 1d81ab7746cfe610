# What is known of a fit's random effects, given its data. After Laplace's approximation that is the
# normal distribution at their mode, and after quadrature the exact posterior of R/groups-exact.R.

# The likelihoods that have effects, with every row of the frame and the fit's `values`.
posterior_parts <- function(fit) {
  design <- regression_design(fit)
  parts <- grouped_parts(
    fit, regression_parts(fit, design, fit$parameters), fit$parameters, whole = TRUE
  )
  lapply(Filter(has_blocks, parts), function(part) {
    part$dispersion <- held_dispersion(fit, part$parts[["dispersion"]])
    part$values <- known_parameters(fit)[part$index]
    part$weights <- prior_weights(fit)
    if (part$zeros == "truncated") {
      # The zeros stay as rows, with no weight and a count that is possible.
      part$weights[part$y == 0] <- 0
      part$y <- pmax(part$y, 1)
    }
    part
  })
}

ask_posterior <- function(fit, part, what) {
  modes <- lapply(
    part$blocks, function(block) fit$effects[[block$term]][, block$columns, drop = FALSE]
  )
  with_posterior_errors(
    effect_posterior_cpp(part, what, part$values, modes, nrow(fit$model), engine_settings())
  )
}

with_posterior_errors <- function(code) {
  tryCatch(code, `std::runtime_error` = function(e) {
    abort(
      "estimation",
      "The random effects have no clear mode at these estimates, and so no uncertainty."
    )
  })
}

# Whether one of posterior_parts() was fitted by quadrature.
is_exact_part <- function(part, fit) exact_terms(fit)[part$blocks[[1L]]$term]

# For each term, as `fit$effects`: `what` is their "sd", or one "draw" of them. It is 0 for a term
# that was fitted by quadrature.
laplace_effects <- function(fit, what) {
  parts <- if (!all(exact_terms(fit))) posterior_parts(fit)
  parts <- Filter(function(part) !is_exact_part(part, fit), parts)
  by_term(fit, parts, lapply(parts, ask_posterior, fit = fit, what = what))
}

# One draw of the effects from their posterior, as `fit$effects`.
draw_effects <- function(fit) {
  Reduce(draw_exact_effects, exact_parts(fit), laplace_effects(fit, "draw"))
}

# For each term, an array by group and effect: the posterior standard deviation, and then the
# quantiles `p`.
effect_summaries <- function(fit, p = numeric()) {
  out <- Map(function(modes, sd) {
    quantiles <- c(modes) + outer(c(sd), qnorm(p))
    array(c(sd, quantiles), c(dim(sd), 1L + length(p)))
  }, fit$effects, laplace_effects(fit, "sd"))
  for (part in exact_parts(fit)) {
    out[part$terms] <- exact_effect_summaries(part, p)
  }
  out
}

# For the sum of the known effects in each of the rows of `uses` (see effect_uses()): if asked, its
# `slopes` in all the parameters, by part. Of those that are taken as normal, also its `variance` by
# part, and their covariance as `both`.
posterior_rows <- function(fit, uses, with_slopes) {
  n <- length(uses[[1L]]$level)
  out <- list(variance = list(), both = 0, slopes = list())
  known <- has_known_groups(uses)
  if (!any(known & (with_slopes | !exact_terms(fit)))) return(out)
  for (part in posterior_parts(fit)) {
    normal <- !is_exact_part(part, fit)
    if (!normal && !with_slopes) next
    own <- ask_posterior(
      fit, with_idle_rows(part, uses, n), if (with_slopes) "slopes" else "variance"
    )
    if (normal) out$both <- out$both + own$both
    for (predictor in unique(vapply(part$blocks, `[[`, "", "predictor"))) {
      name <- part$parts[[predictor]]
      if (normal) out$variance[[name]] <- own[[predictor]]
      if (!with_slopes) next
      out$slopes[[name]] <- matrix(0, n, nrow(fit$parameters))
      damping <- if (normal) 1 else flat_top_damping(fit, uses, name, own[[predictor]])
      out$slopes[[name]][, part$index] <- damping * own[[paste0(predictor, "_slopes")]]
    }
  }
  out
}

# A mode moves with the estimates in proportion to its `variance`, which has no bound where zero
# inflation flattens the top. The posterior as a whole does not follow it there. So this is the
# factor, for each row, that lets the effects of a `part` move no more than at their prior variance.
flat_top_damping <- function(fit, uses, part, variance) {
  known <- has_known_groups(uses)
  unseen <- lapply(uses, function(use) list(z = use$z, level = NA * use$level))
  prior <- prior_variances(fit, unseen, open = known)[[part]]
  ifelse(variance > prior, prior / variance, 1)
}

# The part with `n` more rows, of no weight, that have the effects in `uses`. A row that has none of
# the first factor's gets a level of its own, so that it ties no others together.
with_idle_rows <- function(part, uses, n) {
  fitted <- seq_along(part$y)
  part <- part_rows(part, c(fitted, rep(1L, n)))
  part$weights[-fitted] <- 0
  levels <- rep(list(rep(NA_integer_, n)), length(part$factors))
  for (k in seq_along(part$blocks)) {
    block <- part$blocks[[k]]
    use <- uses[[block$term]]
    part$blocks[[k]]$z <- Map(function(old, new) {
      c(old[fitted], replace(new, is.na(new + use$level), 0))
    }, block$z, use$z[block$columns])
    levels[[block$factor]] <- pmin(levels[[block$factor]], use$level, na.rm = TRUE)
  }
  idle <- which(is.na(levels[[1L]]))
  levels[[1L]][idle] <- part$factors[[1L]]$levels + seq_along(idle)
  part$factors[[1L]]$levels <- part$factors[[1L]]$levels + length(idle)
  for (k in seq_along(levels)) {
    part$factors[[k]]$codes[-fitted] <- replace(levels[[k]], is.na(levels[[k]]), 1L)
  }
  part
}
