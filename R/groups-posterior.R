# What is known of a fit's random effects, given its data.

# The likelihoods that have effects, with every row of the frame and the fit's `values`.
posterior_parts <- function(fit) {
  design <- regression_design(fit)
  parts <- grouped_parts(
    fit, regression_parts(fit, design, fit$parameters), fit$parameters, whole = TRUE
  )
  lapply(Filter(function(part) !is.null(part$blocks), parts), function(part) {
    part$dispersion <- held_dispersion(fit, part$parts[["dispersion"]])
    part$values <- replace(all_parameters(fit), is.na(all_parameters(fit)), 0)[part$index]
    part$weights <- prior_weights(fit) * (part$zeros != "truncated" | part$y > 0)
    if (part$zeros == "truncated") part$y <- pmax(part$y, 1)
    part
  })
}

ask_posterior <- function(fit, part, what) {
  modes <- lapply(
    part$blocks, function(block) fit$effects[[block$term]][, block$columns, drop = FALSE]
  )
  tryCatch(
    effect_posterior_cpp(part, what, part$values, modes, nrow(fit$model), engine_settings()),
    `std::runtime_error` = function(e) {
      abort(
        "estimation",
        "The random effects have no clear mode at these estimates, and so no uncertainty."
      )
    }
  )
}

# For each term, as `fit$effects`: `what` is their conditional "sd", or one "draw" of them.
posterior_effects <- function(fit, what) {
  parts <- posterior_parts(fit)
  by_term(fit, parts, lapply(parts, ask_posterior, fit = fit, what = what))
}

# For the sum of the known effects in each of the rows of `uses` (see effect_uses()): its `variance`
# by part, their covariance as `both`, and if asked its `slopes` in all the parameters, by part.
posterior_rows <- function(fit, uses, with_slopes) {
  n <- length(uses[[1L]]$level)
  out <- list(variance = list(), both = 0, slopes = list())
  if (all(vapply(uses, function(use) all(is.na(use$level)), NA))) return(out)
  for (part in posterior_parts(fit)) {
    own <- ask_posterior(
      fit, with_idle_rows(part, uses, n), if (with_slopes) "slopes" else "variance"
    )
    out$both <- out$both + own$both
    for (predictor in unique(vapply(part$blocks, `[[`, "", "predictor"))) {
      name <- part$parts[[predictor]]
      out$variance[[name]] <- own[[predictor]]
      if (!with_slopes) next
      out$slopes[[name]] <- matrix(0, n, nrow(fit$parameters))
      out$slopes[[name]][, part$index] <- own[[paste0(predictor, "_slopes")]]
    }
  }
  out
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
