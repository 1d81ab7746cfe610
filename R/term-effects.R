# The generics for a term whose columns multiply normal effects, one for each column in each group.
# By default it has an intercept, and its effects are independent, with a standard deviation for
# each column. The files R/groups-*.R integrate over the effects of all such terms together.

#' @export
term_prepare.tallyfit_effect_term <- function(term, fit) {
  if (!is.null(term$group) && nlevels(fit$model[[term$column]]) < 2L) {
    abort_input(
      "`", term$name, "` has only one group in the rows used, so its effects have no variance."
    )
  }
  term
}

#' @export
term_columns.tallyfit_effect_term <- function(term, fit, frame) {
  list(`(Intercept)` = rep(1, nrow(frame)))
}

# A new group's effects are a fresh draw from the prior.
#' @export
term_new_levels.tallyfit_effect_term <- function(term, fit, labels, allowed) {
  if (!allowed) {
    abort_input(
      "`", term$name, "` has the new level ", quoted(labels), " in `newdata`. Use ",
      "`allow.new.levels = TRUE` for a new group, or `marginal = TRUE` for the population."
    )
  }
  rep(NA_integer_, length(labels))
}

# The rows of the parameter table for its prior, in the part "random". Names begin with `prefix`.
term_parameters <- function(term, prefix) UseMethod("term_parameters")

#' @export
term_parameters.tallyfit_effect_term <- function(term, prefix) {
  names <- paste0(prefix, "sd_", term$columns, "|", term$name)
  new_parameters("random", names, scale = "positive", lower = 0, nuisance = TRUE)
}

# Its prior, as a list of the blocks that are independent of one another. A block has the places
# of its `columns`, and in `index` those of its parameters among the term's, beginning with each
# column's standard deviation. It goes to C++ with whatever else it has.
term_prior <- function(term) UseMethod("term_prior")

#' @export
term_prior.tallyfit_effect_term <- function(term) {
  lapply(seq_along(term$columns), function(j) list(columns = j, index = j))
}

# Whether its groups are independent under the prior, as quadrature needs them to be.
term_has_independent_groups <- function(term) UseMethod("term_has_independent_groups")

#' @export
term_has_independent_groups.tallyfit_term <- function(term) TRUE

# The prior covariance of one group's effects, at the `values` of its parameters.
term_covariance <- function(term, values) UseMethod("term_covariance")

#' @export
term_covariance.tallyfit_effect_term <- function(term, values) diag(values^2, length(values))

# What the `effects`, a matrix with a row for each group, add to the predictor of each row. `use`
# has the rows' columns and levels; see effect_uses().
term_predictor <- function(term, use, effects) UseMethod("term_predictor")

#' @export
term_predictor.tallyfit_effect_term <- function(term, use, effects) {
  dimnames(effects) <- NULL
  total <- 0
  for (j in seq_along(use$z)) {
    total <- total + use$z[[j]] * effects[use$level, j]
  }
  if (anyNA(use$level)) total[is.na(use$level)] <- 0
  total[use$lost] <- NA
  total
}

# A function that draws a matrix like its `modes` from the prior, at the `values` of its
# parameters. The columns that are `kept` stay at their modes.
term_simulator <- function(term, values, modes, kept) UseMethod("term_simulator")

#' @export
term_simulator.tallyfit_effect_term <- function(term, values, modes, kept) {
  force(modes)
  if (all(kept)) return(function() modes)
  covariance <- term_covariance(term, values)
  root <- if (any(covariance != 0)) t(matrix_root(covariance)) else covariance
  function() {
    fresh <- matrix(rnorm(nrow(modes) * nrow(root)), nrow(modes)) %*% root
    if (!any(kept)) return(fresh)
    fresh + tcrossprod(modes - fresh, kept_regression(covariance, kept))
  }
}

# For a term that was `asked` for in `re.form`: whether it keeps each column of each of the fit's
# terms with effects, as a list. NULL if the fit does not have it.
term_selection <- function(asked, fit) UseMethod("term_selection")

#' @export
term_selection.tallyfit_term <- function(asked, fit) {
  terms <- effect_terms(fit)
  same <- vapply(terms, function(term) identical(term$call, asked$call), NA)
  if (any(same)) whole_terms(terms, same)
}

# For each of the `terms`, its flag in `kept` once for each of its columns.
whole_terms <- function(terms, kept) {
  kept <- rep_len(kept, length(terms))
  lapply(seq_along(terms), function(i) rep(kept[i], length(terms[[i]]$columns)))
}

# The names of the inputs that its `kept` columns are made from.
term_kept_inputs <- function(term, fit, kept) UseMethod("term_kept_inputs")

#' @export
term_kept_inputs.tallyfit_effect_term <- function(term, fit, kept) {
  if (any(kept)) column_names(term_inputs(term))
}

# A sentence to end a message with, if the term looks miswritten; otherwise NULL.
term_hint <- function(term, fit) UseMethod("term_hint")

#' @export
term_hint.tallyfit_effect_term <- function(term, fit) NULL
