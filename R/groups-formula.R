# From lme4's syntax to the random terms of a fit.
#
# Each of `fit$random` has its `part`; its `terms`, and the names of their `columns`; whether those
# are `correlated`; and the `group` expression, with its `name` and its `column` in the frame.

# For the right-hand side of each part, by name: its `fixed` terms and its `bars`. Also all the
# `random` terms, and the grouping `variables`. NULL if there are none.
split_random <- function(formula, sides) {
  if (!any(c("|", "||") %in% unlist(lapply(sides, all.names)))) return(NULL)
  bars <- lapply(sides, added_bars)
  if (all(lengths(bars) == 0L)) return(NULL)
  random <- unlist(recursive = FALSE, unname(Map(function(own, part) {
    unlist(lapply(own, random_terms, part = part, formula = formula), recursive = FALSE)
  }, bars, names(bars))))
  fixed <- lapply(unname(sides), function(rhs) without_bars(rhs) %||% 1)
  variables <- unlist(lapply(random, function(term) all.vars(term$group)))
  list(fixed = fixed, bars = bars, random = random, variables = variables)
}

# The bars among the terms that a right-hand side adds up. One in any other place is refused.
added_bars <- function(rhs) {
  if (is_call_to(rhs, "+")) return(unlist(lapply(as.list(rhs)[-1L], added_bars)))
  if (is_call_to(rhs, "-") && length(rhs) == 3L) {
    check_no_random_effects(rhs[[3L]])
    return(added_bars(rhs[[2L]]))
  }
  if (is_call_to(rhs, "(")) return(added_bars(rhs[[2L]]))
  if (is_bar(rhs)) return(list(rhs))
  check_no_random_effects(rhs)
}

# The right-hand side without its added_bars(); NULL if nothing is left.
without_bars <- function(rhs) {
  if (is_bar(rhs)) return(NULL)
  if (length(bar_terms(rhs)) == 0L) return(rhs)
  kept <- Filter(Negate(is.null), lapply(as.list(rhs)[-1L], without_bars))
  if (length(kept) == 0L) return(NULL)
  # What is taken from nothing keeps its minus.
  if (length(kept) == 1L && is_call_to(rhs, "+")) kept[[1L]] else as.call(c(rhs[[1L]], kept))
}

# A bar is one term, or with `a / b` several.
random_terms <- function(bar, part, formula) {
  correlated <- is_call_to(bar, "|")
  if (length(all.vars(bar[[3L]])) == 0L) {
    abort_input("`(", deparse1(bar), ")` must have a variable after its bar, for the groups.")
  }
  terms <- one_part_terms(with_rhs(formula, bar[[2L]]), NULL)
  empty <- attr(terms, "intercept") == 0L && length(attr(terms, "term.labels")) == 0L
  if (empty || !is.null(attr(terms, "offset"))) {
    abort_input("`(", deparse1(bar), ")` must have an intercept or a covariate, and no offset.")
  }
  lapply(bar_groups(bar), function(group) {
    list(part = part, terms = terms, correlated = correlated, group = group, name = deparse1(group))
  })
}

# The expression for each set of groups after a bar. As in lme4, `a/b` gives `b:a` and then `a`.
bar_groups <- function(bar) {
  if (!is_formula_operator(bar[[3L]])) return(list(bar[[3L]]))
  terms <- if (!"-" %in% operators_of(bar[[3L]])) {
    tryCatch(terms(as.formula(call("~", bar[[3L]]))), error = function(e) NULL)
  }
  if (length(attr(terms, "term.labels")) == 0L) {
    abort_input(
      "`(", deparse1(bar), ")` must have groups after its bar, such as `g`, `a:b` or `a/b`. For ",
      "arithmetic there, use `I()`."
    )
  }
  order <- if ("/" %in% operators_of(bar[[3L]])) rev else identity
  lapply(order(variables_by_term(terms)), function(variables) product_of(order(variables)))
}

with_bars <- function(rhs, bars) {
  if (length(bars) == 0L) rhs else sum_of(c(rhs, lapply(bars, function(bar) call("(", bar))))
}

# Warns of any random term that `changes` takes away, but that the fit's formula does not spell so.
warn_unremoved_bars <- function(fit, changes) {
  removed <- function(x) {
    if (!is.call(x)) return(NULL)
    own <- if (is_call_to(x, "-")) bar_terms(x[[length(x)]])
    c(own, unlist(lapply(as.list(x)[-1L], removed)))
  }
  spelt <- function(bars) vapply(bars, function(bar) deparse1(call("(", bar)), "")
  own <- spelt(unlist(lapply(split_at_bars(fit$formula[[3L]]), bar_terms)))
  absent <- setdiff(spelt(removed(changes)), own)
  if (length(absent) == 0L) return(invisible())
  warn(
    "input", backticked(absent), " was not removed: a random term must be written as it is in the ",
    "fit, which has ", backticked(unique(own)), "."
  )
}

# The terms, each with the name of the frame's `column` for its groups: their own, unless that is
# `taken`, or another term computes with it. Groups that are date-times keep their `zone`.
with_group_columns <- function(random, taken, data) {
  pieces <- unlist(lapply(random, function(term) joined_columns(term$group, ":")))
  taken <- c(taken, all.vars(sum_of(Filter(is.call, pieces))))
  lapply(random, function(term) {
    term$column <- if (term$name %in% taken) paste0("(", term$name, ")") else term$name
    x <- data[[term$name]]
    if (inherits(x, "POSIXct")) term$zone <- attr(x, "tzone")[1L] %||% ""
    term
  })
}

# The fit's random terms with their `columns`, checked.
finish_random_terms <- function(fit) {
  warn_if_similar_groups(fit)
  none <- frame_rows(fit$model, 1L)
  random <- lapply(fit$random, function(term) {
    if (nlevels(fit$model[[term$column]]) < 2L) {
      abort_input(
        "`", term$name, "` has only one group in the rows used, so its effects have no variance."
      )
    }
    c(term, list(columns = names(terms_columns(fit, term$terms, none))))
  })
  effects <- unlist(lapply(random, function(term) {
    paste0(if (has_zero_part(fit)) paste0(term$part, "_"), term$columns, "|", term$name)
  }))
  if (anyDuplicated(effects)) {
    abort_input(
      "`formula` has the random effect ", backticked(unique(effects[duplicated(effects)])),
      " twice. ",
      "A term has an intercept unless it begins with `0 +`."
    )
  }
  random
}
