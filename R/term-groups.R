# Random effects in lme4's syntax, such as `(1 + x | g)`.
#
# Such a term also has the `terms` before its bar, and says whether its effects are `correlated`.

# A bar is one term, or with `a / b` several.
read_groups <- function(bar, part, formula) {
  if (length(all.vars(bar[[3L]])) == 0L) {
    abort_input("`(", deparse1(bar), ")` must have a variable after its bar, for the groups.")
  }
  terms <- one_part_terms(with_rhs(formula, bar[[2L]]), NULL)
  empty <- attr(terms, "intercept") == 0L && length(attr(terms, "term.labels")) == 0L
  if (empty || !is.null(attr(terms, "offset"))) {
    abort_input("`(", deparse1(bar), ")` must have an intercept or a covariate, and no offset.")
  }
  lapply(bar_groups(bar), function(group) groups_term(part, terms, is_call_to(bar, "|"), group))
}

groups_term <- function(part, terms, correlated, group) {
  environment(terms) <- NULL
  bar <- call(if (correlated) "|" else "||", terms[[3L]], group)
  new_term(
    "groups", part, bar, inputs = term_variables(terms)[-1L], group = group, terms = terms,
    correlated = correlated
  )
}

# The expression for each set of groups after a bar. As in lme4, `a/b` gives `b:a` and then `a`.
bar_groups <- function(bar) {
  groups <- bar[[3L]]
  if (!is_formula_operator(groups)) return(list(groups))
  operators <- operators_of(groups)
  terms <- if (!"-" %in% operators) {
    tryCatch(terms(as.formula(call("~", groups))), error = function(e) NULL)
  }
  if (length(attr(terms, "term.labels")) == 0L) {
    abort_input(
      "`(", deparse1(bar), ")` must have groups after its bar, such as `g`, `a:b` or `a/b`. For ",
      "arithmetic there, use `I()`."
    )
  }
  sets <- variables_by_term(terms)
  if ("/" %in% operators) sets <- lapply(rev(sets), rev)
  lapply(sets, product_of)
}

# A term with more correlated effects than this, and than it has groups, is taken for a slip.
most_effects_past_groups <- 10L

# The covariance of more effects than there are groups is singular, whatever the counts.
#' @export
term_prepare.tallyfit_term_groups <- function(term, fit) {
  term <- NextMethod()
  term$columns <- column_labels(term, fit)
  effects <- length(term$columns)
  groups <- nlevels(fit$model[[term$column]])
  if (term$correlated && effects > max(groups, most_effects_past_groups)) {
    abort(
      c("limit", "input"), "`", term_label(term), "` has ", big_number(effects),
      " effects a group, and so ", big_number(effects * (effects + 1) / 2),
      " variances and correlations, which the ", groups, " groups of `", term$name,
      "` cannot determine.", term_hint(term, fit) %||% " Use fewer effects."
    )
  }
  term
}

#' @export
term_columns.tallyfit_term_groups <- function(term, fit, frame) {
  model_columns(fit, term$terms, frame)
}

has_correlations <- function(term) term$correlated && length(term$columns) > 1L

# The correlations follow the standard deviations, down each column of the lower triangle.
#' @export
term_parameters.tallyfit_term_groups <- function(term, prefix) {
  sds <- NextMethod()
  if (!has_correlations(term)) return(sds)
  pairs <- which(lower.tri(diag(length(term$columns))), arr.ind = TRUE)
  first <- term$columns[pairs[, "col"]]
  second <- term$columns[pairs[, "row"]]
  names <- paste0(prefix, "cor_", first, ".", second, "|", term$name)
  correlations <- new_parameters(
    "random", names, scale = "correlation", lower = -1, upper = 1, nuisance = TRUE
  )
  bind_parameters(sds, correlations)
}

#' @export
term_prior.tallyfit_term_groups <- function(term) {
  if (!has_correlations(term)) return(NextMethod())
  size <- length(term$columns)
  list(list(columns = seq_len(size), index = seq_len(size * (size + 1L) / 2L)))
}

#' @export
term_covariance.tallyfit_term_groups <- function(term, values) {
  if (!has_correlations(term)) return(NextMethod())
  size <- length(term$columns)
  sd <- values[seq_len(size)]
  lower <- matrix(0, size, size)
  lower[lower.tri(lower)] <- values[-seq_len(size)]
  (lower + t(lower) + diag(size)) * outer(sd, sd)
}

# The fit's terms that `asked` spells or, if there are none, its effects wherever their groups have
# them.
#' @export
term_selection.tallyfit_term_groups <- function(asked, fit) {
  terms <- effect_terms(fit)
  same_groups <- vapply(terms, function(term) {
    term$kind == asked$kind && setequal(group_labels(term), group_labels(asked))
  }, NA)
  spelt <- same_groups
  spelt[same_groups] <- vapply(terms[same_groups], function(term) {
    setequal(effect_labels(term), effect_labels(asked))
  }, NA)
  if (any(spelt)) return(whole_terms(terms, spelt))

  candidates <- terms[same_groups]
  if (!all(effect_labels(asked) %in% unlist(lapply(candidates, effect_labels)))) return(NULL)
  # A factor has other columns without an intercept than with one.
  columns <- column_labels(asked, fit)
  if (!all(columns %in% unlist(lapply(candidates, `[[`, "columns")))) return(NULL)
  Map(function(term, same) same & term$columns %in% columns, terms, same_groups)
}

group_labels <- function(term) vapply(joined_columns(term$group, ":"), deparse1, "")

effect_labels <- function(term) {
  c(if (attr(term$terms, "intercept") == 1L) "1", attr(term$terms, "term.labels"))
}

#' @export
term_kept_inputs.tallyfit_term_groups <- function(term, fit, kept) {
  if (all(kept) || !any(kept)) return(NextMethod())
  assign <- attr(terms_matrix(fit, term$terms, frame_rows(fit$model, 1L)), "assign")
  used <- attr(term$terms, "factors")[, assign[kept], drop = FALSE]
  variable_names(term$terms)[rowSums(used) > 0]
}

# For a term that has before its bar a factor with many levels, or more than there are groups.
#' @export
term_hint.tallyfit_term_groups <- function(term, fit) {
  labels <- attr(term$terms, "term.labels")
  levels <- vapply(gsub("^`|`$", "", labels), function(name) level_count(fit$model[[name]]), 0L)
  many <- min(nlevels(fit$model[[term$column]]), most_effects_past_groups)
  if (!any(levels > many)) return(NULL)
  slipped <- labels[which.max(levels)]
  paste0(
    " Is the bar written backwards? The groups go after it, as in `(", term$name, " | ", slipped,
    ")`. For an effect of each `", slipped, "` within each `", term$name, "`, write `(1 | ",
    term$name, ":", slipped, ")`."
  )
}

level_count <- function(x) if (is_text(x)) length(unique(x)) else 0L

# An effect for each row is one more dispersion, and in a zero part changes only the link. Of
# several such terms, the first alone is noted.
#' @export
term_notes.tallyfit_term_groups <- function(term, fit) {
  is_row_level <- function(other) {
    other$kind == term$kind &&
      nlevels(fit$model[[other$column]]) >= max(fit$nobs, nrow(fit$model)) &&
      (other$part == "zero" || estimates_dispersion(fit))
  }
  if (!identical(term, Find(is_row_level, effect_terms(fit)))) return(NULL)
  rival <- if (term$part == "zero") {
    "the zero part's intercept. Remove it there."
  } else {
    "the dispersion. Remove it, or use `dist = \"poisson\"`."
  }
  new_note(
    "input", "`", term$name, "` has a group for each row, so its effect can hardly be told from ",
    rival
  )
}

register_term_kind(
  "groups", "effects", calls = c("|", "||"), read = read_groups, noun = "a random effect"
)
