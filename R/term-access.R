# A fit's special terms, `fit$specials`: how they are kept, and what shared code asks of them.

special_fields <- c(specials = "the special terms, as objects; absent if there are none")

# A fit that was saved without that field has its random terms in `random` alone.
special_terms <- function(fit) {
  terms <- .subset2(fit, "specials")
  if (!is.null(terms)) return(terms)
  random <- .subset2(fit, "random")
  if (is.null(random)) list() else lapply(random, term_from_random)
}

# The fit with these special terms. Its field `random` is written from them, for users.
with_special_terms <- function(fit, terms) {
  random <- lapply(terms[term_roles(terms) == "effects"], term_as_random, environment(fit$terms))
  fit[["specials"]] <- if (length(terms) > 0L) terms
  fit[["random"]] <- if (length(random) > 0L) random
  fit
}

term_as_random <- function(term, env) {
  fields <- c("part", "terms", "correlated", "group", "name", "column", "zone", "columns")
  random <- unclass(term)[intersect(fields, names(term))]
  if (!is.null(random[["terms"]])) environment(random$terms) <- env
  random
}

term_from_random <- function(random) {
  term <- groups_term(random$part, random$terms, random$correlated, random$group)
  found <- intersect(c("column", "zone", "columns"), names(random))
  term[found] <- random[found]
  term
}

# For the migration from format 2, which had no `specials`.
add_special_terms <- function(fit) {
  if (!is_regression(fit)) return(fit)
  terms <- c(special_terms(fit), found_terms(fit))
  if (length(terms) > 0L) fit$specials <- terms
  fit
}

# Every method asks often, and for so few terms a loop is quicker than vapply().
term_roles <- function(terms) {
  roles <- character(length(terms))
  for (i in seq_along(terms)) {
    roles[i] <- .subset2(terms[[i]], "role")
  }
  roles
}

terms_in_role <- function(fit, role) {
  terms <- special_terms(fit)
  if (length(terms) == 0L) terms else terms[term_roles(terms) == role]
}

# The terms that have normal effects, in the order of `fit$effects`; or those of one `part`.
effect_terms <- function(fit, part = NULL) {
  terms <- terms_in_role(fit, "effects")
  if (is.null(part)) terms else terms[term_parts(fit) == part]
}

# The part of each of those.
term_parts <- function(fit) vapply(effect_terms(fit), .subset2, "", "part")

has_random_effects <- function(fit) length(effect_terms(fit)) > 0L

# Whether some columns of the design are too many to form without need.
has_unformed_columns <- function(fit) length(terms_in_role(fit, "unformed")) > 0L

# The variables that say which group each row is in.
grouping_variables <- function(fit) group_variables(effect_terms(fit))

group_variables <- function(terms) unlist(lapply(terms, function(term) all.vars(term$group)))

# The terms of the kinds that are found in a regression's design, and not written.
found_terms <- function(fit) {
  terms <- list()
  for (kind in term_registry$kinds) {
    if (!is.null(kind$find)) terms <- c(terms, kind$find(fit))
  }
  terms
}

# The fit with those found afresh, since a refit may have other rows or parts.
with_found_terms <- function(fit) {
  terms <- special_terms(fit)
  found <- found_terms(fit)
  if (length(terms) + length(found) == 0L) return(fit)
  written <- vapply(terms, function(term) is.null(term_registry$kinds[[term$kind]]$find), NA)
  if (identical(terms[!written], found)) return(fit)
  with_special_terms(fit, c(terms[written], found))
}

# A new fit with its terms prepared, and in its frame the columns of those that have coefficients.
prepare_terms <- function(fit) {
  terms <- special_terms(fit)
  if (length(terms) == 0L) return(fit)
  warn_if_similar_groups(fit, terms)
  terms <- lapply(terms, function(term) {
    term <- term_prepare(term, fit)
    term$columns <- term$columns %||% column_labels(term, fit)
    term
  })
  fit <- with_special_terms(fit, terms)
  check_effects_differ(fit)
  for (term in terms_in_role(fit, "columns")) {
    fit$model <- with_term_matrix(term, fit, fit$model)
  }
  fit
}

column_labels <- function(term, fit) names(term_columns(term, fit, frame_rows(fit$model, 1L)))

# The frame with a term's columns as one matrix, under the name that its part's terms know it by.
with_term_matrix <- function(term, fit, frame) {
  frame[[column_names(list(term$call))]] <- term_matrix(term, fit, frame)
  frame
}

check_effects_differ <- function(fit) {
  effects <- unlist(lapply(effect_terms(fit), function(term) {
    paste0(coefficient_prefix(fit, term$part), term$columns, "|", term$name)
  }))
  repeated <- unique(effects[duplicated(effects)])
  if (length(repeated) == 0L) return(invisible())
  abort_input(
    "`formula` has the random effect ", backticked(repeated), " twice. ",
    "A term has an intercept unless it begins with `0 +`."
  )
}

# The fit with only the special terms for which `keep(term)` is TRUE, not yet estimated.
keep_terms <- function(fit, keep) {
  fit <- with_special_terms(fit, Filter(keep, special_terms(fit)))
  if (has_random_effects(fit) || !inherits(fit, "tallyfit_grouped")) return(fit)
  fit[c("integration", "integrals", "effects")] <- NULL
  class(fit) <- setdiff(class(fit), "tallyfit_grouped")
  fit
}

without_effect_terms <- function(fit) keep_terms(fit, function(term) term$role != "effects")

special_notes <- function(fit) {
  notes <- NULL
  for (term in special_terms(fit)) {
    notes <- c(notes, term_notes(term, fit))
  }
  notes
}
