# Which of a fit's random effects a prediction or a simulation keeps at their modes.

# For each random term, whether a user's `re.form` keeps each of its columns.
kept_effects <- function(fit, re_form) {
  terms <- effect_terms(fit)
  if (is.null(re_form)) return(whole_terms(terms, TRUE))
  kept <- whole_terms(terms, FALSE)
  if (is.atomic(re_form) && length(re_form) == 1L && is.na(re_form)) return(kept)
  if (!inherits(re_form, "formula") || length(re_form) != 2L) {
    abort_argument("re.form", "NULL, NA or a one-sided formula such as `~ (1 | site)`", re_form)
  }
  asked <- read_specials(fit$formula, list(count = re_form[[2L]]))
  selections <- lapply(asked$terms, term_selection, fit)
  other_variables <- all.vars(asked$fixed$count %||% re_form)
  if (any(lengths(selections) == 0L) || length(other_variables) > 0L) {
    abort_argument("re.form", "made of the fit's own random terms, or of their effects", re_form)
  }
  for (selection in selections) {
    kept <- Map(`|`, kept, selection)
  }
  kept
}

# For each random term, whether a user's `re.form` keeps any of it.
kept_terms <- function(fit, re_form) {
  if (!has_random_effects(fit)) return(logical())
  vapply(kept_effects(fit, re_form), any, NA)
}

# The columns of the fit's frame that serve only effects which are not `kept`.
idle_columns <- function(fit, kept) {
  if (all(unlist(kept))) return(character())
  inputs <- function(terms) column_names(unlist(lapply(terms, term_inputs)))
  needed <- c(
    Map(term_kept_inputs, effect_terms(fit), list(fit), kept), lapply(fit$parts, variable_names),
    inputs(terms_in_role(fit, "columns"))
  )
  setdiff(inputs(effect_terms(fit)), unlist(needed))
}

# The matrix that takes a term's effects to their expectations given those that are `kept`.
kept_regression <- function(covariance, kept) {
  root <- effect_root(covariance[kept, kept, drop = FALSE])
  out <- diag(as.double(kept), length(kept))
  if (ncol(root) == 0L) return(out)
  # Scaled, so that the units of a slope do not matter.
  sd <- sqrt(rowSums(root^2))
  scale <- replace(sd, sd == 0, 1)
  inverse <- qr.solve(root / scale, diag(1 / scale, length(scale)))
  out[!kept, kept] <- covariance[!kept, kept, drop = FALSE] %*% crossprod(inverse)
  out
}

# `uses` in which each term that is kept in part also has its other effects, at their expectations
# given the kept ones. `values` are the fit's standard deviations and correlations.
with_expected_effects <- function(fit, uses, values = part_values(fit, "random")) {
  Map(function(use, covariance) {
    if (is.null(use$whole)) return(use)
    z <- use$whole %*% kept_regression(covariance, use$kept)
    use$z[] <- as.list(as.data.frame(z))
    use$averaged <- TRUE
    use
  }, uses, effect_covariances(fit, values))
}
