# From a formula and data to one model frame for all parts.

# Labelled, 64-bit and time-series columns become the plain vectors that they stand for.
plain_column <- function(x) {
  if (inherits(x, "integer64")) {
    need_package("bit64", "to use integer64 columns")
    # Numbers too long for a double are ids, which rounding would merge.
    exact <- all(abs(x) < 2^53, na.rm = TRUE)
    return(if (exact) as.double(x) else as.character(x))
  }
  if (inherits(x, c("haven_labelled", "labelled")) && !is.factor(x)) {
    return(replace(as.vector(unclass(x)), is.na(x), NA))
  }
  if (inherits(x, c("ts", "zoo")) && NCOL(x) == 1L) as.vector(unclass(x)) else x
}

plain_columns <- function(data) {
  for (j in which(vapply(data, is.object, NA))) data[[j]] <- plain_column(data[[j]])
  data
}

# Any kind of table as a plain data frame or list. `name` is the argument, for messages.
plain_data <- function(data, name = "data") {
  if (is.null(data) || is.environment(data)) return(data)
  if (is.matrix(data) && !is.null(colnames(data))) data <- as.data.frame(data)
  if (!is.list(data)) abort_argument(name, "a data frame", data)
  if (is.data.frame(data)) class(data) <- "data.frame"
  plain_columns(data)
}

# Whether a table's one column seems to hold whole lines of a file: its name has one of the
# `missing` ones, or its text has a separator.
looks_unsplit <- function(data, missing) {
  words <- strsplit(utf8_text(names(data)), "[^[:alnum:]_]+")[[1L]]
  first <- utils::head(data[[1L]], 20L)
  length(words) > 1L && any(missing %in% words) || grepl("^X[.]{2}", names(data)) ||
    is_text(first) && any(grepl("[;,|\t]", first, useBytes = TRUE))
}

abort_missing_columns <- function(missing, data, name) {
  unsplit <- length(data) == 1L && is.data.frame(data) && looks_unsplit(data, missing)
  held <- if (unsplit) {
    paste0(
      " Its only column is ", backticked(names(data)),
      ": was the file read with the right separator, encoding and header row?"
    )
  } else if (length(names(data)) > 0L) {
    columns <- ngettext(length(names(data)), " Its only column is ", " Its columns are ")
    paste0(columns, backticked(names(data), 8L), ".")
  }
  abort_input("`", name, "` has no column ", backticked(missing), ".", held)
}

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
  named <- is.language(value) || is.character(value) && length(value) == 1L
  if (named && name %in% c("weights", "offset", "subset")) {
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
    if (any(tabulate(frame[[j]], nlevels(frame[[j]])) == 0L)) frame[[j]] <- droplevels(frame[[j]])
  }
  frame
}

# The start of every fit: its call, formula, terms and model frame.
#
# `reserved` names columns of the data that `.` leaves out. With `na_action = FALSE`, incomplete
# rows stay. `kept` is from filled_rows(). `extra` has the one-sided formulas of further parts, and
# `grouped` allows random effects.
model_data <- function(call, formula, data, env, part_names = "count", na_action = FALSE,
                       reserved = NULL, kept = NULL, extra = NULL, grouped = FALSE) {
  data <- plain_data(data)
  for (other in extra) environment(formula) <- joint_environment(formula, other, names(data))
  extra <- lapply(extra, `[[`, 2L)
  typed <- is_call_to(call$formula, "~")
  model <- formula_terms(formula, data, part_names, typed, extra, grouped, reserved)
  frame <- evaluate_frame(model$full, data, "data")
  rows <- nrow(frame)
  row_names <- attr(frame, "row.names")
  argument <- function(name) evaluate_argument(call[[name]], name, data, environment(formula), env)
  for (name in c("weights", "offset")) frame <- add_frame_column(frame, name, argument(name))
  variables <- seq_along(frame)
  random <- if (!is.null(model$random)) {
    with_group_columns(
      model$random, c(names(frame), all.vars(call("(", model$full, call[["offset"]]))), data
    )
  }
  for (term in random[!duplicated(lapply(random, `[[`, "column"))]) {
    groups <- group_factor(term, data, environment(formula))
    frame[[term$column]] <- check_row_count(frame, term$name, groups)
  }
  frame <- subset_frame(frame, argument("subset"))
  if (!is.null(kept)) {
    omitted <- structure(seq_len(rows)[-kept], names = row_names[-kept], class = "omit")
    frame <- structure(frame_rows(frame, kept), na.action = omitted)
  }
  if (nrow(frame) == 0L) abort_input("There are no rows to fit.")
  suspect <- !clean_columns_cpp(frame)
  if (any(suspect)) {
    if (!isFALSE(na_action)) frame <- apply_na_action(frame, na_action)
    frame <- drop_unused_levels(frame)
    covariates <- setdiff(which(suspect[variables]), 1L)
    check_finite_terms(model, frame, covariates)
    check_unexposed_counts(model, frame)
    check_covariates(frame, covariates)
    # As factors, text columns keep their levels in a refit to some of the rows.
    for (j in setdiff(which(vapply(frame, is.character, NA)), 1L)) frame[[j]] <- factor(frame[[j]])
  }

  used <- call("(", model$formula, model$full, call[["offset"]])
  slim <- slim_environment(used, environment(formula), names(data), rows)
  inner <- used_variables(used)
  inner <- inner[!inner %in% c(names(frame), names(slim))]
  if (!all(inner %in% names(data))) {
    expressions <- c(
      as.list(attr(attr(frame, "terms"), "predvars"))[-1L], call[["offset"]],
      unlist(lapply(random, function(term) joined_columns(term$group, ":")))
    )
    tables <- lookup_tables(
      setdiff(inner, names(data)), expressions, data, environment(formula), rows
    )
    for (name in tables) slim[[name]] <- get(name, environment(formula))
    inner <- setdiff(inner, tables)
  }
  positions <- if (length(inner) > 0L) match_rows(attr(frame, "row.names"), row_names)
  detach_env <- function(x) `environment<-`(x, slim)
  attr(frame, "terms") <- detach_env(attr(frame, "terms"))
  random <- lapply(random, function(term) replace(term, "terms", list(detach_env(term$terms))))
  c(list(
    call = call, formula = detach_env(model$formula), terms = attr(frame, "terms"),
    parts = lapply(model$parts, detach_env), shared_formula = model$shared, model = frame,
    na.action = attr(frame, "na.action"),
    variables = inner_variables(inner, data, environment(formula), rows, positions)
  ), if (length(random) > 0L) list(random = random))
}

# The positions of the `kept` row names among `all`; NULL if they are all, in order.
match_rows <- function(kept, all) if (identical(kept, all)) NULL else match(kept, all)

# The variables that the frame has only inside a term, such as the x of log(x), at its rows.
inner_variables <- function(names, data, env, rows, kept) {
  if (length(names) == 0L) return(list())
  values <- lapply(setNames(nm = names), function(name) data[[name]] %||% get0(name, env))
  # A table is kept only as a column of the data: any other is the `d` of `d$x`.
  is_column <- names %in% names(data)
  usable <- vapply(values, is.atomic, NA) | vapply(values, is.data.frame, NA) & is_column
  values <- Filter(function(x) length(dim(x)) <= 2L && NROW(x) == rows, values[usable])
  if (is.null(kept)) values else take_rows(values, kept)
}

# In time, an incomplete row is a gap whatever the action, unless the action refuses it.
check_na_action <- function(frame, action) {
  if (!is.null(action) && identical(match.fun(action), na.fail)) apply_na_action(frame, action)
}
