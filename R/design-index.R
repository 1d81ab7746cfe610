# The columns that say when, where and in which group each row is.

# An argument such as `time = ~month`, or the name of a column, as an expression.
index_expression <- function(x, name, optional = FALSE) {
  with_input_errors(x, paste0("`", name, "` must be a formula, such as `~column`"))
  if (optional && is.null(x)) return(NULL)
  if (is.character(x) && length(x) > 0L) return(sum_of(lapply(x, as.name)))
  if (!inherits(x, "formula") || length(x) != 2L) {
    abort_argument(name, "a one-sided formula that names a column, such as `~month`", x)
  }
  x[[2L]]
}

# The value of a time, site or cluster expression, whose variables must exist.
index_column <- function(expression, data, env, data_name = "data") {
  # In `d$x`, neither name is a column.
  if (!"$" %in% all.names(expression)) {
    is_visible <- function(name) {
      value <- get0(name, env)
      !is.null(value) && is.atomic(value)
    }
    absent <- Filter(Negate(is_visible), setdiff(used_variables(expression), names(data)))
    if (length(absent) > 0L) abort_missing_columns(absent, data, data_name)
  }
  evaluate_argument(expression, deparse1(expression), data, env, env)
}

# The columns that `a + b`, `a:b`, `a * b` or `a / b` join, as a list of expressions.
joined_columns <- function(expression, operators = c("+", ":", "*", "/")) {
  joined <- is.call(expression) && length(expression) == 3L &&
    deparse1(expression[[1L]]) %in% operators
  if (!joined || is.atomic(expression[[2L]]) || is.atomic(expression[[3L]])) {
    return(list(expression))
  }
  c(joined_columns(expression[[2L]], operators), joined_columns(expression[[3L]], operators))
}

# Each row's site or cluster. Where several columns are joined, it is their combination.
group_column <- function(expression, data, env) {
  columns <- lapply(joined_columns(expression), index_column, data, env)
  if (length(columns) == 1L) return(columns[[1L]])
  as.character(Reduce(cross_ids, lapply(columns, as_ids)))
}

# Each row's time. Columns that are joined, as in `~ year + month`, are the parts of a date, unless
# one is a date or a fraction, to which arithmetic applies.
time_column <- function(expression, data, env, step = NULL, data_name = "data") {
  parts <- joined_columns(expression)
  if (length(parts) > 1L && all(vapply(parts, is.name, NA))) {
    columns <- lapply(parts, index_column, data, env, data_name)
    names(columns) <- all.vars(expression, unique = FALSE)
    equally_long <- length(unique(lengths(columns))) == 1L
    if (equally_long && all(vapply(columns, could_be_date_part, NA))) {
      return(join_time_columns(columns, deparse1(expression), step))
    }
  }
  index_column(expression, data, env, data_name)
}

could_be_date_part <- function(x) {
  is_text(x) || (!is.object(x) && all(x %% 1 == 0, na.rm = TRUE))
}

# The parts of a date as text that read_times() takes, with the smallest as its `unit`.
join_time_columns <- function(columns, name, step) {
  units <- date_part_units(columns, step)
  largest_first <- order(match(units, c("year", "month", "week", "quarter", "day")))
  units <- units[largest_first]
  layout <- switch(paste(units, collapse = " "),
    `year month` = "%s-%s",
    `year week` = "%s-W%s",
    `year quarter` = "%s Q%s",
    `year month day` = "%s-%s-%s",
    abort_input(
      "`time` joins ", backticked(names(columns)), ", which are not known to be a year with its ",
      "month, quarter or week. Say which as `step`, or for arithmetic write `~ I(", name, ")`."
    )
  )
  parts <- lapply(unname(columns[largest_first]), date_part_text, padded = !"quarter" %in% units)
  text <- do.call(sprintf, c(layout, parts))
  text[!complete.cases(parts)] <- NA
  structure(text, unit = units[[length(units)]])
}

# The unit of each of some `columns`, or NA. The year is known by its values, and the rest by their
# names or by `step`.
date_part_units <- function(columns, step) {
  patterns <- c(
    month = "mon|^mo?$|^mm$|mth", week = "week|^wk?$", quarter = "quart|qtr|^q$", day = "^dd?$|day"
  )
  units <- vapply(tolower(names(columns)), function(column) {
    names(patterns)[match(TRUE, vapply(patterns, grepl, NA, column))]
  }, "", USE.NAMES = FALSE)
  if (length(columns) == 2L && isTRUE(step %in% c("month", "week", "quarter"))) {
    units[is.na(units)] <- step
  }
  is_year <- function(x) all(grepl("^[12]\\d{3}$", unique(x[!is.na(x) & x != ""])))
  units[vapply(columns, is_year, NA)] <- "year"
  units
}

# As digits: "Q3" is 3, and "May" is 5 or, if `padded`, 05.
date_part_text <- function(x, padded) {
  text <- sub("^[QqWw](?=\\d)", "", trimws(as.character(x)), perl = TRUE)
  month <- month_of_name(text)
  text <- ifelse(is.na(month), text, month)
  if (padded) sub("^(\\d)$", "0\\1", text) else text
}

# The name of a tsibble's time column; NULL for any other table.
tsibble_index <- function(data) if (inherits(data, "tbl_ts")) as.vector(attr(data, "index"))

# The rows of a table, less those that are wholly empty, as spreadsheets leave; NULL if that is all
# of them. Unless `anywhere`, only those at the end go, and only if a lone missing count is not all
# that they could be.
filled_rows <- function(data, anywhere) {
  if (!may_have_empty_rows(data)) return(NULL)
  all <- seq_len(nrow(data))
  empty <- all
  for (column in unclass(data)) {
    if (length(empty) == 0L || !is.null(dim(column))) return(NULL)
    values <- column[empty]
    blank <- if (is_text(values)) !grepl("\\S", values, useBytes = TRUE) else is.na(values)
    empty <- empty[blank]
  }
  if (!anywhere) {
    at_end <- empty > nrow(data) - rev(seq_along(empty))
    empty <- empty[at_end]
  }
  if (length(empty) > 0L && length(empty) < nrow(data)) all[-empty]
}

# A quick look, which spares most tables the search of their text for blanks.
may_have_empty_rows <- function(data) {
  if (!is.data.frame(data) || length(data) < 2L) return(FALSE)
  for (column in unclass(data)) {
    if (!is_text(column) && !anyNA(column)) return(FALSE)
  }
  TRUE
}

# A column of the user's table, at the rows that filled_rows() left in the fit.
on_kept_rows <- function(fit, name, column) {
  dropped <- fit$na.action
  if (length(dropped) > 0L && NROW(column) == nrow(fit$model) + length(dropped)) {
    unit <- attr(column, "unit", exact = TRUE)
    column <- if (is.matrix(column)) column[-dropped, , drop = FALSE] else column[-dropped]
    attr(column, "unit") <- unit
  }
  check_row_count(fit$model, name, column)
}
