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
  if (is_call_to(rhs, "|")) c(split_at_bars(rhs[[2L]]), rhs[[3L]]) else list(rhs)
}

# A right-hand side that is all `(a | b)` is either a random effect, or two parts that update() on a
# plain formula has wrapped in parentheses. This returns it unwrapped if it is the latter. If `b`
# could be groups, a stated intercept makes it the former, and one `typed` in the call is unclear.
unwrap_parts <- function(rhs, data, env, typed) {
  if (!is_call_to(rhs, "(") || !is_call_to(rhs[[2L]], "|")) return(rhs)
  bar <- rhs[[2L]]
  groups <- joined_columns(bar[[3L]], c(":", "/"))
  if (!all(vapply(groups, could_be_groups, NA, data, env))) return(bar)
  if (states_intercept(bar[[2L]])) return(rhs)
  if (typed) {
    abort_input(
      "`(", deparse1(bar), ")` could be two parts or random effects. For two parts, leave out the ",
      "parentheses; for random effects, write `1 + (", deparse1(bar), ")`."
    )
  }
  warn(
    "input", "`(", deparse1(bar), ")` is taken as two parts that `update()` has wrapped, and not ",
    "as a random effect. Write the formula without those parentheses."
  )
  bar
}

# Whether an expression is one column, of labels or whole numbers.
could_be_groups <- function(expression, data, env) {
  single <- is.name(expression) || is_factor_call(expression) ||
    is_call_to(expression, "interaction")
  if (!single) return(FALSE)
  x <- tryCatch(eval(expression, data, env), error = function(e) NULL)
  length(x) > 1L && (!is.numeric(x) || all(x %% 1 == 0, na.rm = TRUE))
}

states_intercept <- function(x) {
  sum <- is_call_to(x, "+") || is_call_to(x, "-")
  if (sum) any(vapply(as.list(x)[-1L], states_intercept, NA)) else is.numeric(x)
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

is_bar <- function(x) is_call_to(x, "|") || is_call_to(x, "||")

# `.` stands for the columns of `data`, but for the response and those that are `reserved` for
# another use. A special term is refused, unless the reader has `taken` it.
one_part_terms <- function(formula, data, name = "formula", reserved = NULL, taken = NULL) {
  if (may_have_specials(formula)) check_no_specials(formula[[3L]], taken)
  check_formula_means_it(formula, name)
  terms <- with_input_errors(context = paste0("`", name, "` is not valid"), {
    if ("." %in% all.vars(formula[[3L]]) && is.list(data)) {
      columns <- setdiff(names(data), c(reserved, all.vars(formula[[2L]]), ""))
      expanded <- with_rhs(formula, expand_dot(formula[[3L]], columns))
      formula <- with_rhs(formula, sum_of_terms(terms(expanded)))
    }
    terms(formula)
  })
  check_response_is_no_term(terms, name)
  terms
}

expand_dot <- function(x, columns) {
  if (identical(x, quote(.))) {
    return(call("(", if (length(columns) > 0L) sum_of(lapply(columns, as.name))))
  }
  if (!is_formula_operator(x)) return(x)
  as.call(c(x[[1L]], lapply(as.list(x)[-1L], expand_dot, columns)))
}

# The right-hand side that some terms make, without those that were removed. It is built from their
# expressions, as pasted labels would lose the parentheses of a term such as `(x > 0)`.
sum_of_terms <- function(terms) {
  products <- lapply(variables_by_term(terms), product_of)
  sum <- sum_of(c(products, term_variables(terms)[attr(terms, "offset")]))
  if (attr(terms, "intercept") == 1L) sum else call("-", sum, 1)
}

# For each term, the list of its variables.
variables_by_term <- function(terms) {
  variables <- lapply(term_variables(terms), function(x) {
    if (needs_parentheses(x)) call("(", x) else x
  })
  factors <- attr(terms, "factors")
  lapply(seq_along(attr(terms, "term.labels")), function(j) variables[factors[, j] > 0L])
}

product_of <- function(expressions) Reduce(function(a, b) call(":", a, b), expressions)

# Whether a variable is made by an operator, which could take in the terms beside it.
needs_parentheses <- function(x) {
  is.call(x) && grepl("^([<>=!]=?|[&|]{1,2}|%.*%)$", deparse1(x[[1L]])) && !is_formula_operator(x)
}

# Reads a model's formula, in which one part serves every part. `typed` says that it was written in
# the call, and `extra` has, by name, the right-hand sides of parts that were given apart from it.
# `special` says that the model takes special terms. `reserved` is as for one_part_terms().
#
# Returns the `formula` with `.` expanded, whether its one part is `shared`, the terms of the
# `parts`, the `specials`, and the terms of all the variables together as `full`.
formula_terms <- function(formula, data, part_names, typed, extra = NULL, special = FALSE,
                          reserved = NULL) {
  written <- formula_sides(formula, data, length(part_names), typed)
  shared <- length(written) == 1L
  sides <- rep_len(written, length(part_names))
  names(sides) <- part_names
  sides <- c(sides, extra)

  read <- if (special) read_specials(formula, sides)
  fixed <- read$fixed %||% sides
  reserved <- c(reserved, group_variables(read$terms))
  repeated <- names(fixed) == "zero" & identical(fixed$zero, fixed$count)
  parts <- list()
  for (part in names(fixed)[!repeated]) {
    argument <- if (part %in% part_names) "formula" else part
    parts[[part]] <- one_part_terms(
      with_rhs(formula, fixed[[part]]), data, argument, reserved, read$calls[[part]]
    )
  }
  full <- joint_terms(formula, parts, read$terms)
  if (any(repeated)) parts <- append(parts, list(zero = parts$count), after = 1L)
  if (!is.null(parts$zero)) {
    check_zero_part_has_terms(parts$zero)
    if (shared) attr(parts$zero, "offset") <- NULL
  }

  expanded <- function(part) {
    rhs <- parts[[part]][[3L]]
    if (is.null(read)) rhs else with_effect_terms_of(rhs, sides[[part]])
  }
  rhs <- if (shared) expanded("count") else call("|", expanded("count"), expanded("zero"))
  list(
    formula = with_rhs(formula, rhs), shared = shared, parts = parts, specials = read$terms,
    full = full
  )
}

# The right-hand side of each part that is written, of which there may be `most`.
formula_sides <- function(formula, data, most, typed) {
  rhs <- formula[[3L]]
  if (most > 1L) rhs <- unwrap_parts(rhs, data, environment(formula), typed)
  sides <- split_at_bars(rhs)
  if (length(sides) > most) {
    taken <- if (most == 1L) "one part, with no `|`" else "at most two parts"
    abort_input("`formula` has ", length(sides), " parts, but this model takes ", taken, ".")
  }
  sides
}

# The terms of all the variables of some `parts`, with its inputs in place of each special term.
joint_terms <- function(formula, parts, specials) {
  if (length(specials) == 0L && length(parts) == 1L) return(parts[[1L]])
  variables <- unlist(lapply(unname(parts), term_variables))
  if (length(specials) > 0L) {
    inputs <- unlist(lapply(specials, term_inputs))
    variables <- c(Filter(Negate(is_special_call), variables), inputs)
  }
  # The first is the response.
  terms(with_rhs(formula, sum_of(unique(variables)[-1L])))
}

check_zero_part_has_terms <- function(terms) {
  if (attr(terms, "intercept") == 1L || length(attr(terms, "variables")) > 2L) return(invisible())
  abort_input(
    "The zero part of `formula` has no terms, which would fix its probability at that of a linear ",
    "predictor of 0. For a model without a zero part, use `count_glm()`; for a constant, `| 1`."
  )
}

# The terms with only an intercept and the offsets left.
intercept_terms <- function(terms, intercept = TRUE) {
  kept <- c(as.numeric(intercept), term_variables(terms)[attr(terms, "offset")])
  terms(with_rhs(formula(terms), sum_of(kept)))
}

is_factor_call <- function(x) is.call(x) && grepl("^(as\\.)?(factor|ordered)$", deparse1(x[[1L]]))
