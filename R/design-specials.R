# The registry of the kinds of special term, and the one reader that finds them in a formula. Each
# kind registers itself at the end of its file, R/term-<kind>.R.

term_registry <- new.env(parent = emptyenv())
term_registry$kinds <- list()
# The kind that each function name stands for.
term_registry$calls <- character()

# Adds a kind of term, whose objects have the class `tallyfit_term_<kind>`.
#
# * `role`: "columns" if it gives a part ordinary columns, each with a coefficient; "unformed" if
#   those are indicators (see design-indicators.R); "effects" if they multiply normal effects.
# * `calls`: the functions by which it is written in a formula. They need not exist.
# * `read(call, part, formula)`: a list of the terms, from new_term(), that one call stands for.
# * `find(fit)`: for a kind that is not written, a list of its terms in a regression.
# * `parts`: those that can take it.
# * `noun`: what a message calls it.
register_term_kind <- function(kind, role, calls = character(), read = NULL, find = NULL,
                               parts = c("count", "zero", if (role == "columns") "dispersion"),
                               noun = "such a term") {
  stopifnot(role %in% c("columns", "unformed", "effects"))
  term_registry$kinds[[kind]] <- list(
    role = role, read = read, find = find, parts = parts, noun = noun
  )
  term_registry$calls[calls] <- kind
  invisible()
}

is_special_call <- function(x) {
  is.call(x) && is.name(x[[1L]]) && as.character(x[[1L]]) %in% names(term_registry$calls)
}

# The registry's entry for a special call.
kind_of_call <- function(x) term_registry$kinds[[term_registry$calls[[called_name(x)]]]]

is_effect_call <- function(x) is_special_call(x) && kind_of_call(x)$role == "effects"

# A quick look, which spares most formulas the reader.
may_have_specials <- function(x) any(names(term_registry$calls) %in% all.names(x))

# The special calls among the terms of a formula, as against within a function's arguments.
special_calls <- function(x) {
  if (is_special_call(x)) return(list(x))
  if (is_formula_operator(x)) unlist(lapply(as.list(x)[-1L], special_calls))
}

effect_calls <- function(x) Filter(is_effect_call, special_calls(x))

# A special call as it stands among other terms.
as_written <- function(x) if (is_bar(x)) call("(", x) else x

# Refuses any special call in `x`, but for those that the reader has `taken`.
check_no_specials <- function(x, taken = NULL) {
  for (special in special_calls(x)) {
    if (any(vapply(taken, identical, NA, special))) next
    abort_input(
      "`formula` has the term `", deparse1(as_written(special)), "`, but ",
      kind_of_call(special)$noun, " must be added as a term of its own, and only the regressions ",
      "take them."
    )
  }
}

# Reads the right-hand `sides`, which are named by part. NULL if they have no special term, and
# otherwise the `terms`, and by part the `calls` that they came from and the `fixed` side that is
# left. That keeps the calls that give columns, which are then terms like any other.
read_specials <- function(formula, sides) {
  if (!may_have_specials(as.expression(sides))) return(NULL)
  calls <- lapply(sides, added_specials)
  if (all(lengths(calls) == 0L)) return(NULL)
  terms <- list()
  for (part in names(sides)) {
    for (special in calls[[part]]) {
      terms <- c(terms, read_special(special, part, formula))
    }
  }
  fixed <- lapply(sides, function(rhs) without_effect_calls(rhs) %||% 1)
  list(terms = terms, calls = calls, fixed = fixed)
}

read_special <- function(special, part, formula) {
  kind <- kind_of_call(special)
  text <- backticked(deparse1(as_written(special)))
  if (!part %in% kind$parts) {
    abort_input("The ", part, " part cannot have ", kind$noun, " as ", text, ".")
  }
  terms <- kind$read(special, part, formula)
  for (input in unlist(lapply(terms, term_inputs))) {
    if (identical(input, formula[[2L]])) {
      abort_input(text, " has the response among its variables.")
    }
    if (is_formula_operator(input)) {
      abort_input(text, " has arithmetic in a variable. Write `I(", deparse1(input), ")`.")
    }
  }
  terms
}

# The special calls among the terms that a right-hand side adds up. One elsewhere is refused.
added_specials <- function(rhs) {
  if (is_call_to(rhs, "+") || is_call_to(rhs, "(")) {
    return(unlist(lapply(as.list(rhs)[-1L], added_specials)))
  }
  if (is_call_to(rhs, "-") && length(rhs) == 3L) {
    check_no_specials(rhs[[3L]])
    return(added_specials(rhs[[2L]]))
  }
  if (is_special_call(rhs)) return(list(rhs))
  check_no_specials(rhs)
  NULL
}

# The right-hand side without the terms that have effects; NULL if nothing is left.
without_effect_calls <- function(rhs) {
  if (is_effect_call(rhs)) return(NULL)
  if (length(effect_calls(rhs)) == 0L) return(rhs)
  kept <- Filter(Negate(is.null), lapply(as.list(rhs)[-1L], without_effect_calls))
  if (length(kept) == 0L) return(NULL)
  if (length(kept) == 1L && is_call_to(rhs, "+")) return(kept[[1L]])
  # What is taken from nothing keeps its minus.
  as.call(c(rhs[[1L]], kept))
}

# The right-hand side `rhs`, plus the terms with effects that the right-hand side `other` has.
with_effect_terms_of <- function(rhs, other) {
  sum_of(c(list(rhs), lapply(effect_calls(other), as_written)))
}

# Warns of any term with effects that `changes` takes away, but that the fit does not spell so.
warn_unremoved_terms <- function(fit, changes) {
  if (!has_random_effects(fit)) return(invisible())
  spelt <- function(calls) vapply(lapply(calls, as_written), deparse1, "")
  own <- spelt(unlist(lapply(split_at_bars(fit$formula[[3L]]), effect_calls)))
  absent <- setdiff(spelt(removed_effect_calls(changes)), own)
  if (length(absent) == 0L) return(invisible())
  warn(
    "input", backticked(absent), " was not removed: a random term must be written as it is in the ",
    "fit, which has ", backticked(unique(own)), "."
  )
}

removed_effect_calls <- function(x) {
  if (!is.call(x)) return(NULL)
  own <- if (is_call_to(x, "-")) effect_calls(x[[length(x)]])
  c(own, unlist(lapply(as.list(x)[-1L], removed_effect_calls)))
}
