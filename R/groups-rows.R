# What the terms with effects add to the predictors of some rows, and to their variance.

# For each term, in the rows of a frame: its columns `z`, and each row's `level`. That is NA for a
# new group, and throughout unless the term is `kept`. `lost` has the rows without a group. A term
# that is kept in part has 0 in its other columns, and the matrix of them all as `whole`.
effect_uses <- function(fit, frame = fit$model, newdata = NULL, kept = TRUE, allow_new = FALSE) {
  terms <- effect_terms(fit)
  kept <- rep_len(kept, length(terms))
  lapply(seq_along(terms), function(i) {
    effect_use(terms[[i]], fit, frame, newdata, kept[[i]], allow_new)
  })
}

effect_use <- function(term, fit, frame, newdata, kept, allow_new) {
  use <- list(z = formed_columns(term, fit, frame))
  if (!any(kept)) {
    use$level <- rep(NA_integer_, nrow(frame))
    return(use)
  }
  if (!all(kept)) {
    use$kept <- kept
    use$whole <- columns_matrix(use$z, nrow(frame))
    use$z[!kept] <- list(numeric(nrow(frame)))
  }
  if (is.null(newdata)) {
    use$level <- as.integer(.subset2(fit$model, term$column))
    return(use)
  }
  groups <- resolved_levels(term, fit, newdata, allow_new)
  use$level <- groups$level
  if (!allow_new) use$lost <- which(is.na(groups$labels))
  use
}

# Of the `uses` from effect_uses(), the rows at `index`.
uses_rows <- function(uses, index) {
  lapply(uses, function(use) take_rows(use[c("z", "level")], index))
}

# For each of the `uses`, whether any row's group is known.
has_known_groups <- function(uses) vapply(uses, function(use) !all(is.na(use$level)), NA)

# `rows` with the `effects` of their known groups in their predictors.
add_effects <- function(fit, rows, uses, effects = fit$effects) {
  terms <- effect_terms(fit)
  for (i in seq_along(uses)) {
    part <- terms[[i]]$part
    rows$eta[[part]] <- rows$eta[[part]] + term_predictor(terms[[i]], uses[[i]], effects[[i]])
  }
  rows
}

# By part, the variance of the effects of the `open` terms that are not known. `values` are the
# parameters of their priors.
prior_variances <- function(fit, uses, open = TRUE, values = part_values(fit, "random")) {
  each <- Map(function(part, use, covariance, open) {
    variance <- if (open) unknown_variance(use, covariance) else numeric(length(use$level))
    setNames(list(variance), part)
  }, term_parts(fit), uses, effect_covariances(fit, values), open)
  Reduce(add_variances, each)
}

unknown_variance <- function(use, covariance) {
  z <- columns_matrix(use$z, length(use$level))
  known <- z
  known[is.na(use$level), ] <- 0
  all <- if (isTRUE(use$averaged)) use$whole else z
  unknown <- all - known
  pmax(rowSums(unknown %*% covariance * unknown), 0)
}

# The sum of two lists of variances by part.
add_variances <- function(a, b) {
  for (part in names(b)) {
    a[[part]] <- (a[[part]] %||% 0) + b[[part]]
  }
  a
}
