# A special term is an object that answers for itself through these generics. It is a plain list,
# with no function or environment in it, and has:
#
# * `kind` and `role`: see register_term_kind().
# * `part`: the linear predictor that it adds to.
# * `call`: how it is written.
# * `inputs`: the expressions for its covariates, which go into the frame as any others do.
# * `group`: an expression for ids, or NULL. Unlike a factor's levels, new ones may be allowed.
# * `name`: that of its groups, or else its label.
# * `column`: the frame's column of its groups, once there is a frame.
# * `columns`: the names of its columns, once it is prepared.
#
# Here are the generics for every term. Those for a term with effects are in term-effects.R.

# `...` are the kind's own fields. The dots in the first names keep such a field as `k` from
# abbreviating one.
new_term <- function(.kind, .part, .call, ..., inputs = list(), group = NULL) {
  role <- term_registry$kinds[[.kind]]$role
  term <- list(
    kind = .kind, role = role, part = .part, call = .call, inputs = inputs, group = group,
    name = deparse1(group %||% .call), column = NULL, columns = NULL
  )
  if (role == "effects") term$correlated <- FALSE
  term[...names()] <- list(...)
  class(term) <- c(
    paste0("tallyfit_term_", .kind), if (role == "effects") "tallyfit_effect_term", "tallyfit_term"
  )
  term
}

# The expressions for its covariates, as a list.
term_inputs <- function(term) UseMethod("term_inputs")

#' @export
term_inputs.tallyfit_term <- function(term) term$inputs

# The values of those in a frame, by name.
input_values <- function(term, frame) .subset(frame, column_names(term_inputs(term)))

# Its text, for messages.
term_label <- function(term) UseMethod("term_label")

#' @export
term_label.tallyfit_term <- function(term) deparse1(as_written(term$call))

term_call <- function(term) term$call

# The term, checked against the fitted rows and with whatever it takes from them, such as knots.
# That stays as it is in a refit to other rows.
term_prepare <- function(term, fit) UseMethod("term_prepare")

#' @export
term_prepare.tallyfit_term <- function(term, fit) term

# Its columns at the rows of a frame, fitted or new, as a named list of vectors. For the role
# "columns", `frame[[term$column]]` has any groups, as a factor with the levels that were fitted.
term_columns <- function(term, fit, frame) UseMethod("term_columns")

# Those as doubles, since integers would pass for indicators.
formed_columns <- function(term, fit, frame = fit$model) {
  lapply(term_columns(term, fit, frame), as.double)
}

term_matrix <- function(term, fit, frame = fit$model) {
  columns_matrix(formed_columns(term, fit, frame), nrow(frame))
}

# The group of each of the `rows` rows of `data`, as a factor.
term_groups <- function(term, data, env, rows) UseMethod("term_groups")

#' @export
term_groups.tallyfit_term <- function(term, data, env, rows) {
  if (is.null(term$group)) return(new_factor(rep(1L, rows), "all"))
  group_factor(term, data, env)
}

# For the rows of `newdata`: the `level` of each one's group among the fitted ones, which is NA for
# a new or a missing group, and its `labels`, which are NA for a missing one.
term_levels <- function(term, fit, newdata) UseMethod("term_levels")

#' @export
term_levels.tallyfit_term <- function(term, fit, newdata) {
  if (!is.null(term$group)) return(new_group_levels(fit, term, newdata))
  list(level = rep(1L, nrow(newdata)), labels = rep("all", nrow(newdata)))
}

# What new levels mean. For each of their distinct `labels`, the fitted level that stands for it,
# or NA for none; or else an error. `allowed` is the user's `allow.new.levels`.
term_new_levels <- function(term, fit, labels, allowed) UseMethod("term_new_levels")

#' @export
term_new_levels.tallyfit_term <- function(term, fit, labels, allowed) {
  abort_new_levels(term$name, labels, levels(fit$model[[term$column]]))
}

# As term_levels(), with the term's own answer for the new levels.
resolved_levels <- function(term, fit, newdata, allowed = FALSE) {
  groups <- term_levels(term, fit, newdata)
  if (!anyNA(groups$level)) return(groups)
  new <- which(is.na(groups$level) & !is.na(groups$labels))
  if (length(new) > 0L) {
    labels <- unique(groups$labels[new])
    stand_ins <- term_new_levels(term, fit, labels, allowed)
    groups$level[new] <- stand_ins[match(groups$labels[new], labels)]
  }
  groups
}

# What there is to say of it in an estimated fit, from new_note(); or NULL.
term_notes <- function(term, fit) UseMethod("term_notes")

#' @export
term_notes.tallyfit_term <- function(term, fit) NULL
