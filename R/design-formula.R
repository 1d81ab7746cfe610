# From a formula to the terms of its parts.

check_formula <- function(formula, env) {
  if (missing(formula)) abort_input("`formula` is missing; give one such as `y ~ x`.")
  if (is.character(formula) && length(formula) == 1L) {
    formula <- with_input_errors(as.formula(formula, env), "`formula` cannot be read")
  }
  if (inherits(formula, c("Formula", "terms"))) formula <- formula(formula)
  if (!inherits(formula, "formula") || length(formula) != 3L) {
    abort_argument("formula", "a formula with a response, such as `y ~ x`", formula)
  }
  if (is.null(environment(formula))) environment(formula) <- env
  formula
}

is_call_to <- function(x, name) is.call(x) && identical(x[[1L]], as.name(name))

# The sides of `a | b | c`, as a list of expressions.
split_at_bars <- function(rhs) {
  # update() on a plain formula wraps `a | b` in parentheses.
  if (is_call_to(rhs, "(") && is_call_to(rhs[[2L]], "|")) rhs <- rhs[[2L]]
  if (is_call_to(rhs, "|")) c(split_at_bars(rhs[[2L]]), rhs[[3L]]) else list(rhs)
}

with_rhs <- function(formula, rhs) {
  formula[[3L]] <- rhs
  formula
}

# The call `a + b + ...` from a list of expressions; 1 if there are none.
sum_of <- function(expressions) {
  if (length(expressions) == 0L) 1 else Reduce(function(a, b) call("+", a, b), expressions)
}

term_variables <- function(terms) as.list(attr(terms, "variables"))[-1L]

check_no_random_effects <- function(x) {
  if (is_call_to(x, "|") || is_call_to(x, "||")) {
    abort_input(
      "`formula` has the term `(", deparse1(x), ")`, but there are no random effects. Use a ",
      "factor, or clustered standard errors."
    )
  }
  if (is_call_to(x, "+") || is_call_to(x, "-") || is_call_to(x, "(")) {
    lapply(as.list(x)[-1L], check_no_random_effects)
  }
}

# `.` is expanded and removed terms are forgotten, so that new data need not hold them.
one_part_terms <- function(formula, data) {
  if (any(c("|", "||") %in% all.names(formula))) check_no_random_effects(formula[[3L]])
  with_input_errors(context = "`formula` is not valid", {
    if ("." %in% all.vars(formula)) formula <- formula(terms(formula, data = data, simplify = TRUE))
    terms(formula)
  })
}

# The terms of each part, and of all the variables together. A one-part formula serves every part.
formula_terms <- function(formula, data, part_names) {
  sides <- split_at_bars(formula[[3L]])
  if (length(sides) > length(part_names)) {
    most <- if (length(part_names) == 1L) "one part, with no `|`" else "at most two parts"
    abort_input("`formula` has ", length(sides), " parts, but this model takes ", most, ".")
  }
  shared <- length(sides) == 1L
  parts <- lapply(unique(sides), function(rhs) one_part_terms(with_rhs(formula, rhs), data))
  full <- parts[[1L]]
  if (length(parts) > 1L) {
    variables <- unique(c(term_variables(full), term_variables(parts[[2L]])))[-1L]
    full <- terms(with_rhs(formula, sum_of(variables)))
  }
  parts <- setNames(rep_len(parts, length(part_names)), part_names)
  rhs <- if (shared) parts[[1L]][[3L]] else call("|", parts[[1L]][[3L]], parts[[2L]][[3L]])
  if (shared && length(parts) > 1L) attr(parts[[2L]], "offset") <- NULL
  list(formula = with_rhs(formula, rhs), full = full, parts = parts, shared = shared)
}

# The terms with only an intercept and the offsets left.
intercept_terms <- function(terms, intercept = TRUE) {
  kept <- c(as.numeric(intercept), term_variables(terms)[attr(terms, "offset")])
  terms(with_rhs(formula(terms), sum_of(kept)))
}
