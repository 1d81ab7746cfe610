# From a formula and data to one model frame for all parts.

# Says why model.frame() failed, in terms of the columns.
abort_frame <- function(error, terms, data, name) {
  variables <- used_variables(attr(terms, "predvars") %||% attr(terms, "variables"))
  absent <- Filter(function(variable) {
    value <- get0(variable, environment(terms))
    is.null(value) || is.function(value)
  }, setdiff(variables, names(data)))
  if (length(absent) > 0L) abort_missing_columns(absent, data, name)
  text <- Filter(function(variable) is.character(data[[variable]]), variables)
  abort_input(
    "The formula cannot be evaluated in `", name, "`: ", conditionMessage(error), ".",
    if (length(text) > 0L) paste0(" Note that ", backticked(text), " holds text.")
  )
}

# The model frame of `terms`, with every row kept.
evaluate_frame <- function(terms, data, name) {
  frame <- withCallingHandlers(
    model.frame.default(terms, data, na.action = NULL),
    error = function(e) abort_frame(e, terms, data, name)
  )
  plain_columns(frame)
}

# An argument such as `weights`: looked up as glm() does, and failing that where the call was made.
evaluate_argument <- function(expression, name, data, formula_env, call_env) {
  if (is.null(expression)) return(NULL)
  value <- tryCatch(eval(expression, data, formula_env), error = identity)
  if (is.function(value) || inherits(value, "error")) {
    value <- with_input_errors(
      eval(expression, data, call_env), paste0("`", name, "` cannot be evaluated")
    )
  }
  is_a_name <- is.language(value) || (is.character(value) && length(value) == 1L)
  if (is_a_name && name %in% c("weights", "offset", "subset")) {
    abort_argument(name, "a vector, or a column's name without quotes or `~`", value)
  }
  plain_column(value)
}

check_row_count <- function(frame, name, value) {
  if (NROW(value) != nrow(frame)) {
    abort_input("`", name, "` has ", NROW(value), " values, but there are ", nrow(frame), " rows.")
  }
  value
}

# Adds a column such as "(weights)", unless `value` is NULL.
add_frame_column <- function(frame, name, value) {
  if (!is.null(value)) frame[[paste0("(", name, ")")]] <- check_row_count(frame, name, value)
  frame
}

frame_rows <- function(frame, rows) frame[rows, , drop = FALSE]

subset_frame <- function(frame, subset) {
  if (is.null(subset)) return(frame)
  if (is.logical(subset)) {
    subset <- which(check_row_count(frame, "subset", subset))
  }
  with_input_errors(frame_rows(frame, subset), "`subset` does not select rows")
}

apply_na_action <- function(frame, action) {
  if (!anyNA(frame, recursive = TRUE)) return(frame)
  incomplete <- names(frame)[vapply(frame, anyNA, NA)]
  context <- paste0(
    backticked(incomplete), " has missing values in ",
    in_rows(rownames(frame)[!complete.cases(frame)])
  )
  if (!is.null(action)) frame <- with_input_errors(match.fun(action)(frame), context)
  if (anyNA(frame, recursive = TRUE)) abort_input(context, ". Use `na.action = na.omit`.")
  if (nrow(frame) == 0L) abort_input("No row is complete: ", context, ".")
  frame
}

drop_unused_levels <- function(frame) {
  for (j in which(vapply(frame, is.factor, NA))) {
    x <- .subset2(frame, j)
    if (any(tabulate(x, nlevels(x)) == 0L)) frame[[j]] <- droplevels(x)
  }
  frame
}

# The start of every fit: its call, formula, terms and model frame.
#
# `reserved` names columns of the data that `.` leaves out. With `na_action = FALSE`, incomplete
# rows stay. `kept` is from filled_rows(). `extra` has the one-sided formulas of further parts, and
# `special` allows special terms.
model_data <- function(call, formula, data, env, part_names = "count", na_action = FALSE,
                       reserved = NULL, kept = NULL, extra = NULL, special = FALSE) {
  data <- plain_data(data)
  for (other in extra) {
    environment(formula) <- joint_environment(formula, other, names(data))
  }
  formula_env <- environment(formula)
  typed <- is_call_to(call$formula, "~")
  extra_sides <- lapply(extra, `[[`, 2L)
  model <- formula_terms(formula, data, part_names, typed, extra_sides, special, reserved)

  frame <- evaluate_frame(model$full, data, "data")
  row_names <- attr(frame, "row.names")
  argument <- function(name) evaluate_argument(call[[name]], name, data, formula_env, env)
  frame <- add_frame_column(frame, "weights", argument("weights"))
  frame <- add_frame_column(frame, "offset", argument("offset"))
  variables <- seq_along(frame)
  if (length(model$specials) > 0L) {
    taken <- c(names(frame), all.vars(call("(", model$full, call[["offset"]])))
    model$specials <- with_group_columns(model$specials, taken, data)
    frame <- add_group_columns(frame, model$specials, data, formula_env)
  }
  frame <- subset_frame(frame, argument("subset"))
  if (!is.null(kept)) frame <- without_empty_rows(frame, kept, row_names)
  frame <- checked_frame(frame, model, variables, na_action)

  outside <- outside_frame(model, frame, call[["offset"]], data, formula_env, row_names)
  detached <- function(x) {
    environment(x) <- outside$env
    x
  }
  terms <- detached(attr(frame, "terms"))
  attr(frame, "terms") <- terms
  fit <- list(
    call = call, formula = detached(model$formula), terms = terms,
    parts = lapply(model$parts, detached), shared_formula = model$shared, model = frame,
    na.action = attr(frame, "na.action"), variables = outside$variables
  )
  if (length(model$specials) > 0L) with_special_terms(fit, model$specials) else fit
}

# The frame with only the rows that are `kept`, and the others recorded as omitted.
without_empty_rows <- function(frame, kept, row_names) {
  omitted <- structure(seq_along(row_names)[-kept], names = row_names[-kept], class = "omit")
  structure(frame_rows(frame, kept), na.action = omitted)
}

# The frame after `na_action`, with its columns at `variables` checked. `model` is from
# formula_terms().
checked_frame <- function(frame, model, variables, na_action) {
  if (nrow(frame) == 0L) abort_input("There are no rows to fit.")
  suspect <- !clean_columns_cpp(frame)
  if (!any(suspect)) return(frame)
  if (!isFALSE(na_action)) frame <- apply_na_action(frame, na_action)
  frame <- drop_unused_levels(frame)
  names <- names(frame)
  for (name in names[is_offset_column(names) | names == "(weights)"]) {
    check_numeric_column(frame, name)
  }
  covariates <- which(suspect[variables] & variables > 1L)
  check_finite_terms(model, frame, covariates)
  check_unexposed_counts(model, frame)
  check_covariates(frame, covariates)
  # As factors, text columns keep their levels in a refit to some of the rows.
  is_character <- vapply(frame, is.character, NA)
  for (j in which(is_character & seq_along(frame) > 1L)) {
    frame[[j]] <- factor(frame[[j]])
  }
  frame
}

# What a model uses that its frame does not have: an `env` of its constants and functions, and the
# `variables` that occur only inside a term. `row_names` are those of all the rows of `data`.
outside_frame <- function(model, frame, offset, data, env, row_names) {
  rows <- length(row_names)
  used <- call("(", model$formula, model$full, offset)
  slim <- slim_environment(used, env, names(data), rows)
  inner <- used_variables(used)
  inner <- inner[!inner %in% c(names(frame), names(slim))]
  if (!all(inner %in% names(data))) {
    predictors <- as.list(attr(attr(frame, "terms"), "predvars"))[-1L]
    expressions <- c(predictors, offset, group_expressions(model$specials))
    tables <- lookup_tables(setdiff(inner, names(data)), expressions, data, env, rows)
    for (name in tables) {
      slim[[name]] <- get(name, env)
    }
    inner <- setdiff(inner, tables)
  }
  positions <- if (length(inner) > 0L) match_rows(attr(frame, "row.names"), row_names)
  list(env = slim, variables = inner_variables(inner, data, env, rows, positions))
}

# The positions of the `kept` row names among `all`; NULL if they are all, in order.
match_rows <- function(kept, all) if (identical(kept, all)) NULL else match(kept, all)

# The variables that the frame has only inside a term, such as the x of log(x), at its rows.
inner_variables <- function(names, data, env, rows, kept) {
  if (length(names) == 0L) return(list())
  values <- look_up(names, data, env)
  # A table is kept only as a column of the data: any other is the `d` of `d$x`.
  is_column <- names %in% names(data)
  is_table <- vapply(values, is.data.frame, NA)
  usable <- vapply(values, is.atomic, NA) | (is_table & is_column)
  values <- Filter(function(x) length(dim(x)) <= 2L && NROW(x) == rows, values[usable])
  if (is.null(kept)) values else take_rows(values, kept)
}

# In time, an incomplete row is a gap whatever the action, unless the action refuses it.
check_na_action <- function(frame, action) {
  if (!is.null(action) && identical(match.fun(action), na.fail)) apply_na_action(frame, action)
}
