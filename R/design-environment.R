# What a fit keeps of the place where it was made.

# As all.vars(), without the names that are no variables: the field in `d$x`, and the arguments of a
# function that is written in place.
used_variables <- function(x) {
  if (!is.language(x)) return(character())
  if (!any(c("$", "@", "::", "function") %in% all.names(x)) || !is.call(x)) return(all.vars(x))
  if (is_call_to(x, "::")) return(character())
  if (is_call_to(x, "$") || is_call_to(x, "@")) return(used_variables(x[[2L]]))
  if (is_call_to(x, "function")) return(setdiff(used_variables(x[[3L]]), names(x[[2L]])))
  unique(as.character(unlist(lapply(as.list(x)[-1L], used_variables))))
}

# An environment with what `expressions` use from the caller's, apart from the data: constants and
# functions. Keeping the caller's own environment would save all of it along with the fit.
# A value with as many `rows` as the data is taken for a column of them.
slim_environment <- function(expressions, env, columns, rows, depth = 0L) {
  slim <- new.env(parent = globalenv())
  variables <- used_variables(expressions)
  used <- all.names(expressions, unique = TRUE)
  functions <- used[!used %in% c(variables, "~", "+", "|", "-", "*", ":", "(")]
  for (name in functions) {
    value <- get0(name, env, mode = "function")
    if (!is.null(value) && !is_standard_function(value)) {
      slim[[name]] <- slim_function(value, depth)
    }
  }
  for (name in variables[!variables %in% columns]) {
    value <- tryCatch(get0(name, env), error = function(e) NULL)
    if (is.function(value)) value <- slim_function(value, depth)
    if (is_constant(value, rows)) slim[[name]] <- value
  }
  slim
}

# The environment of `formula`, with what `other` alone takes from its own.
joint_environment <- function(formula, other, columns) {
  env <- environment(formula)
  if (is.null(environment(other)) || identical(environment(other), env)) return(env)
  own <- setdiff(all.names(other), c(columns, all.names(formula)))
  values <- lapply(setNames(nm = own), get0, environment(other))
  list2env(Filter(Negate(is.null), values), parent = env)
}

is_standard_function <- function(f) {
  is.primitive(f) || environmentName(environment(f)) %in% c("base", "stats")
}

# A larger object is not saved with a fit.
most_constant_bytes <- 1e6

is_constant <- function(value, rows) {
  if (is.function(value)) return(TRUE)
  if (is.null(value) || is.environment(value)) return(FALSE)
  NROW(value) != rows && utils::object.size(value) < most_constant_bytes
}

# Of the `names` that a formula takes from `env`, those that are tables to look values up in, though
# their size would not tell: the breaks of findInterval(), say, if there are as many as rows. Given
# such a one whole, each of the `expressions` that has it gives some rows their own values.
lookup_tables <- function(names, expressions, data, env, rows) {
  calls <- Filter(is.call, expressions)
  bare <- vapply(Filter(is.name, expressions), as.character, "")
  names <- setdiff(intersect(names, used_variables(sum_of(calls))), bare)
  are_tables <- function(tables) {
    users <- Filter(function(x) any(tables %in% used_variables(x)), calls)
    all(vapply(users, is_row_wise_given, NA, tables, data, env, rows))
  }
  if (length(names) > 1L && are_tables(names)) names else Filter(are_tables, names)
}

# Whether an expression gives the last rows their own values when it has the `tables` whole, and of
# its other variables only those rows, backwards.
is_row_wise_given <- function(expression, tables, data, env, rows) {
  inputs <- setdiff(used_variables(expression), tables)
  columns <- Filter(function(value) NROW(value) == rows, look_up(inputs, data, env))
  if (length(columns) == 0L) return(FALSE)
  some <- rev(seq_len(rows))[seq_len(min(rows - 1L, 50L))]
  agrees <- function() {
    alone <- eval(expression, take_rows(columns, some), env)
    among_all <- take_rows(eval(expression, columns, env), some)
    same_column(alone, among_all)
  }
  isTRUE(tryCatch(suppressWarnings(agrees()), error = function(e) FALSE))
}

# The values of some variables, by name: from `data`, or else from `env`, or else NULL.
look_up <- function(names, data, env) {
  lapply(setNames(nm = names), function(name) data[[name]] %||% get0(name, env))
}

# `f` with an environment that has only what it uses; see slim_environment().
slim_function <- function(f, depth = 0L) {
  if (is.primitive(f) || isNamespace(environment(f))) return(f)
  f <- utils::removeSource(f)
  environment(f) <- if (depth < 3L) {
    slim_environment(body(f), environment(f), names(formals(f)), -1L, depth + 1L)
  } else {
    globalenv()
  }
  f
}

# A call that names the model, and holds no function or environment. One made by do.call() or
# lapply() does neither.
plain_call <- function(call, name) {
  if (!is_call_to(call[[1L]], "::")) call[[1L]] <- as.name(name)
  for (i in seq_along(call)[-1L]) {
    if (inherits(call[[i]], "formula")) attributes(call[[i]]) <- NULL
  }
  call
}
