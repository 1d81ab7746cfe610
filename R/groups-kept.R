# Which of a fit's random effects a prediction or a simulation keeps at their modes.

# For each random term, whether a user's `re.form` keeps each of its columns.
kept_effects <- function(fit, re_form) {
  every <- function(kept) lapply(fit$random, function(term) rep(kept, length(term$columns)))
  if (is.null(re_form)) return(every(TRUE))
  if (is.atomic(re_form) && length(re_form) == 1L && is.na(re_form)) return(every(FALSE))
  if (!inherits(re_form, "formula") || length(re_form) != 2L) {
    abort_argument("re.form", "NULL, NA or a one-sided formula such as `~ (1 | site)`", re_form)
  }
  asked <- split_random(fit$formula, list(count = re_form[[2L]]))
  each <- lapply(asked$random, asked_effects, fit = fit)
  if (any(lengths(each) == 0L) || length(all.vars(asked$fixed[[1L]] %||% re_form)) > 0L) {
    abort_argument("re.form", "made of the fit's own random terms, or of their effects", re_form)
  }
  Reduce(function(a, b) Map(`|`, a, b), each, every(FALSE))
}

# For each random term, whether a user's `re.form` keeps any of it.
kept_terms <- function(fit, re_form) {
  if (!has_random_effects(fit)) return(logical())
  vapply(kept_effects(fit, re_form), any, NA)
}

# As kept_effects(), for one `asked` term: the fit's terms that it spells or, if there are none,
# its effects wherever their groups have them. NULL if the fit lacks any of them.
asked_effects <- function(asked, fit) {
  groups <- function(term) vapply(joined_columns(term$group, ":"), deparse1, "")
  labels <- function(term) {
    c(if (attr(term$terms, "intercept") == 1L) "1", attr(term$terms, "term.labels"))
  }
  same_groups <- vapply(fit$random, function(term) setequal(groups(term), groups(asked)), NA)
  same_labels <- vapply(fit$random, function(term) setequal(labels(term), labels(asked)), NA)
  spelt <- same_groups & same_labels
  if (any(spelt)) return(Map(function(term, own) rep(own, length(term$columns)), fit$random, spelt))
  if (!all(labels(asked) %in% unlist(lapply(fit$random[same_groups], labels)))) return(NULL)
  # A factor has other columns without an intercept than with one.
  columns <- names(terms_columns(fit, asked$terms, frame_rows(fit$model, 1L)))
  if (!all(columns %in% unlist(lapply(fit$random[same_groups], `[[`, "columns")))) return(NULL)
  Map(function(term, own) own & term$columns %in% columns, fit$random, same_groups)
}

# The columns of the fit's frame that serve only effects which are not `kept`.
idle_columns <- function(fit, kept) {
  needed <- Map(function(term, kept) {
    variables <- variable_names(term$terms)
    if (all(kept) || !any(kept)) return(variables[any(kept)])
    assign <- attr(terms_matrix(fit, term$terms, frame_rows(fit$model, 1L)), "assign")
    variables[rowSums(attr(term$terms, "factors")[, assign[kept], drop = FALSE]) > 0]
  }, fit$random, kept)
  all <- lapply(fit$random, function(term) variable_names(term$terms))
  setdiff(unlist(all), unlist(c(needed, lapply(fit$parts, variable_names))))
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
