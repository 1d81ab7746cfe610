# From lme4's syntax to the random terms of a fit, and the columns of their groups.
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
  fixed <- lapply(unname(sides), function(rhs) reformulas::nobars(with_rhs(formula, rhs))[[3L]])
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
  if (is_call_to(rhs, "|") || is_call_to(rhs, "||")) return(list(rhs))
  structures <- c("us", "diag", "cs", "ar1", "ou", "toep", "gau", "mat", "rr", "homdiag")
  if (is.call(rhs) && deparse1(rhs[[1L]]) %in% structures && length(bar_terms(rhs[[2L]])) > 0L) {
    abort_input(
      "`formula` has `", deparse1(rhs), "`, but a term's effects are either correlated freely, ",
      "`(x | g)`, or independent, `(x || g)`."
    )
  }
  check_no_random_effects(rhs)
}

# A bar is one term, or with `a / b` several.
random_terms <- function(bar, part, formula) {
  correlated <- is_call_to(bar, "|")
  if (length(all.vars(bar[[3L]])) == 0L) {
    abort_input("`(", deparse1(bar), ")` must have a variable after its bar, for the groups.")
  }
  bar[[1L]] <- quote(`|`)
  lapply(reformulas::findbars(call("~", call("(", bar))), function(own) {
    terms <- one_part_terms(with_rhs(formula, own[[2L]]), NULL)
    empty <- attr(terms, "intercept") == 0L && length(attr(terms, "term.labels")) == 0L
    if (empty || !is.null(attr(terms, "offset"))) {
      abort_input("`(", deparse1(bar), ")` must have an intercept or a covariate, and no offset.")
    }
    list(
      part = part, terms = terms, correlated = correlated, group = own[[3L]],
      name = deparse1(own[[3L]])
    )
  })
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
# `taken`.
with_group_columns <- function(random, taken) {
  lapply(random, function(term) {
    c(term, column = if (term$name %in% taken) paste0("(", term$name, ")") else term$name)
  })
}

# Each row's group, as a factor. `where` names the data.
group_factor <- function(term, data, env, where = "data") {
  columns <- lapply(joined_columns(term$group, ":"), function(expression) {
    as_groups(index_column(expression, data, env, where), deparse1(expression))
  })
  Reduce(function(a, b) {
    pairs <- (as.double(a) - 1) * nlevels(b) + as.double(b) - 1
    kept <- sort(unique(pairs))
    labels <- paste(
      levels(a)[kept %/% nlevels(b) + 1], levels(b)[kept %% nlevels(b) + 1], sep = ":"
    )
    structure(match(pairs, kept), levels = make.unique(labels), class = "factor")
  }, columns)
}

# As factor(), but quicker, and with the same labels for a number whether it is stored as an integer
# or not.
as_groups <- function(x, name) {
  if (is.factor(x)) return(structure(as.integer(x), levels = levels(x), class = "factor"))
  if (!is.atomic(x) || !is.null(dim(x))) abort_argument(name, "one column of groups", x)
  values <- sort(unique(x), method = "radix")
  numbers <- is.double(values) && !is.object(values)
  if (numbers && !all(is.finite(values) & values == round(values))) {
    abort_input(
      "`", name, "` gives the groups of a random effect, but has values that are not whole. If ",
      "they are labels, write `factor(", name, ")`. Two parts are written without parentheses."
    )
  }
  small <- numbers && all(abs(values) < 2e9)
  labels <- if (numbers && !small) sprintf("%.0f", values) else as.character(
    if (small) as.integer(values) else values
  )
  structure(match(x, values), levels = labels, class = "factor")
}

# A factor's levels, with round numbers written out: factor() labels 100000 as "1e+05".
plain_labels <- function(groups) {
  labels <- levels(groups)
  short <- grep("e+", labels, fixed = TRUE)
  found <- gregexpr("(?<![^:])[0-9](\\.[0-9]+)?e\\+[0-9]+(?![^:])", labels[short], perl = TRUE)
  regmatches(labels[short], found) <- lapply(
    regmatches(labels[short], found), function(x) sprintf("%.0f", as.double(x))
  )
  labels
}

# The fit's random terms with their `columns`, checked.
finish_random_terms <- function(fit) {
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
