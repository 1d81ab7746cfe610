# Terms that R would evaluate without a word, to something else than they say.

formula_operators <- c("+", "-", "(", ":", "*", "/", "^", "%in%")

# The function that a call names. deparse1() alone would be a tenth of a small fit's time.
called_name <- function(x) if (is.name(x[[1L]])) as.character(x[[1L]]) else deparse1(x[[1L]])

is_formula_operator <- function(x) is.call(x) && called_name(x) %in% formula_operators

# The operators of a formula, as against those within its terms.
operators_of <- function(x) {
  if (is_formula_operator(x)) c(called_name(x), unlist(lapply(as.list(x)[-1L], operators_of)))
}

# `formula` is one part's, without its random terms. `name` is the argument.
check_formula_means_it <- function(formula, name) {
  suspects <- c("lag", "offset", "|", "||", "^")
  if (!any(suspects %in% all.names(formula))) return(invisible())
  check_terms_mean_it(formula[[3L]], environment(formula), name)
}

# `added` says that only sums lie between `x` and the whole right-hand side.
check_terms_mean_it <- function(x, env, name, added = TRUE) {
  if (!is.call(x)) return(invisible())
  if (is_call_to(x, "offset")) {
    if (!added) abort_misplaced_offset(x, name)
    for (argument in as.list(x)[-1L]) {
      check_call_means_it(argument, env, name)
    }
    return(invisible())
  }
  if (!is_formula_operator(x)) return(check_call_means_it(x, env, name))
  if (is_call_to(x, "^")) warn_if_power_is_lost(x, name)
  for (i in seq_along(x)[-1L]) {
    before_minus <- is_call_to(x, "-") && i < length(x)
    in_sum <- called_name(x) %in% c("+", "(", "^") || before_minus
    check_terms_mean_it(x[[i]], env, name, added && in_sum)
  }
}

abort_misplaced_offset <- function(x, name) {
  abort_input(
    "`", name, "` has `", deparse1(x), "` inside another term, or after a minus, where R does not ",
    "read it as written. Add it as a term of its own, with any sign or factor inside `offset()`."
  )
}

# In a formula, `^` crosses terms, so that `x^2` is `x`.
warn_if_power_is_lost <- function(x, name) {
  base <- x[[2L]]
  if (is_formula_operator(base) || identical(base, quote(.)) || identical(x[[3L]], 1)) {
    return(invisible())
  }
  warn(
    "input", "`", name, "` has `", deparse1(x), "`, which in a formula is just `", deparse1(base),
    "`. For the power, write `I(", deparse1(x), ")`."
  )
}

# A call within a term.
check_call_means_it <- function(x, env, name) {
  if (!is.call(x)) return(invisible())
  called <- called_name(x)
  masked <- called == "lag" && !identical(get0("lag", env, mode = "function"), lag)
  if (called %in% c("lag", "stats::lag") && !masked) {
    abort_input(
      "`", name, "` has `", deparse1(x), "`, but `stats::lag()` does not move a column's values. ",
      "Make the lagged column first; for the response's own past, use `garma_nb()`."
    )
  }
  if (called == "stats::offset") {
    abort_input(
      "`", name, "` has `", deparse1(x), "`, which R takes for a covariate. Write `offset()`."
    )
  }
  if (called == "offset") abort_misplaced_offset(x, name)
  if (is_covariance_structure(x)) {
    abort_input(
      "`", name, "` has `", deparse1(x), "`, but a random term stands by itself, and its effects ",
      "are either correlated freely, `(x | g)`, or independent, `(x || g)`. For a logical \"or\", ",
      "write `a != 0 | b != 0`."
    )
  }
  for (i in seq_along(x)[-1L]) check_call_means_it(x[[i]], env, name)
}

# The functions that glmmTMB and lme4 put round a random term.
covariance_structures <- c(
  "us", "diag", "homdiag", "cs", "homcs", "toep", "homtoep", "ar1", "hetar1", "ou", "exp", "gau",
  "mat", "rr", "propto", "equalto"
)

# Whether a call wraps a random term, as against taking a logical "or".
is_covariance_structure <- function(x) {
  bar <- if (length(x) > 1L) Find(is_bar, as.list(x)[-1L])
  if (is.null(bar)) return(FALSE)
  comparisons <- c("<", "<=", ">", ">=", "==", "!=", "%in%", "!", "&", "is.na")
  if (any(comparisons %in% all.names(bar))) return(FALSE)
  states_intercept(bar[[2L]]) || called_name(x) %in% covariance_structures
}

check_response_is_no_term <- function(terms, name) {
  factors <- attr(terms, "factors")
  if (length(factors) == 0L || !any(factors[1L, ] > 0L)) return(invisible())
  abort_input(
    "`", name, "` has its response, ", backticked(rownames(factors)[1L]), ", among its terms."
  )
}

# The columns of the frame that are made from the response, such as its own lag.
columns_from_response <- function(fit) {
  response <- setdiff(all.vars(fit$formula[[2L]]), names(environment(fit$terms)))
  # In `d[["y"]]`, the variable is the whole table.
  indexed <- any(c("[", "[[") %in% all.names(fit$formula[[2L]]))
  has_response <- function(x) {
    if (indexed) return(grepl(deparse1(fit$formula[[2L]]), deparse1(x), fixed = TRUE))
    all(response %in% all.vars(x))
  }
  if (length(response) > 0L) names(Filter(has_response, frame_expressions(fit)))
}

# For what hides the response or draws it anew, while the covariates stay as they are. `what` is
# that, as the subject of a sentence.
check_response_is_no_covariate <- function(fit, what) {
  columns <- columns_from_response(fit)
  if (length(columns) == 0L) return(invisible())
  abort_input(
    "The response is among the covariates, in ", backticked(columns), ". ", what, " would use ",
    "counts that it should not know. For dependence on the past, leave that term out, and choose ",
    "the lags of `ingarch()` or `garma_nb()`."
  )
}
