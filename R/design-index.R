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
  absent <- if (!"$" %in% all.names(expression)) setdiff(used_variables(expression), names(data))
  absent <- absent[!vapply(absent, function(name) is.atomic(get0(name, env) %||% list()), NA)]
  if (length(absent) > 0L) abort_missing_columns(absent, data, data_name)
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
    columns <- lapply(
      setNames(parts, all.vars(expression, unique = FALSE)), index_column, data, env, data_name
    )
    is_part <- function(x) is_text(x) || !is.object(x) && all(x %% 1 == 0, na.rm = TRUE)
    if (all(vapply(columns, is_part, NA)) && length(unique(lengths(columns))) == 1L) {
      return(join_time_columns(columns, deparse1(expression), step))
    }
  }
  index_column(expression, data, env, data_name)
}

# The parts of a date as text that read_times() takes. The year is known by its values, and the rest
# by their names or by `step`.
join_time_columns <- function(columns, name, step) {
  patterns <- c(m = "mon|^mo?$|^mm$|mth", w = "week|^wk?$", q = "quart|qtr|^q$", d = "^dd?$|day")
  roles <- vapply(tolower(names(columns)), function(column) {
    c(names(patterns)[vapply(patterns, grepl, NA, column)], "?")[1L]
  }, "")
  if (length(columns) == 2L && isTRUE(step %in% c("month", "week", "quarter"))) {
    roles[roles == "?"] <- substr(step, 1L, 1L)
  }
  is_year <- function(x) all(grepl("^[12]\\d{3}$", unique(x[!is.na(x) & x != ""])))
  roles[vapply(columns, is_year, NA)] <- "y"
  order <- order(match(roles, c("y", "m", "w", "q", "d")))
  layout <- c(ym = "%s-%s", yw = "%s-W%s", yq = "%s Q%s", ymd = "%s-%s-%s")
  layout <- layout[paste(roles[order], collapse = "")]
  if (is.na(layout)) {
    abort_input(
      "`time` joins ", backticked(names(columns)), ", which are not known to be a year with its ",
      "month, quarter or week. Say which as `step`, or for arithmetic write `~ I(", name, ")`."
    )
  }
  parts <- lapply(unname(columns[order]), function(x) {
    x <- sub("^[QqWw](?=\\d)", "", trimws(as.character(x)), perl = TRUE)
    x <- ifelse(is.na(month_of_name(x)), x, month_of_name(x))
    if ("q" %in% roles) x else sub("^(\\d)$", "0\\1", x)
  })
  text <- replace(do.call(sprintf, c(unname(layout), parts)), !complete.cases(parts), NA)
  structure(
    text, unit = c(m = "month", w = "week", q = "quarter", d = "day")[[roles[order][length(roles)]]]
  )
}

# The name of a tsibble's time column; NULL for any other table.
tsibble_index <- function(data) if (inherits(data, "tbl_ts")) as.vector(attr(data, "index"))

# The rows of a table, less those that are wholly empty, as spreadsheets leave; NULL if that is all
# of them. Unless `anywhere`, only those at the end go, and only if a lone missing count is not all
# that they could be.
filled_rows <- function(data, anywhere) {
  if (!may_have_empty_rows(data)) return(NULL)
  empty <- seq_len(nrow(data))
  for (column in unclass(data)) {
    if (length(empty) == 0L || !is.null(dim(column))) return(NULL)
    values <- column[empty]
    blank <- if (is_text(values)) !grepl("\\S", values, useBytes = TRUE)
    empty <- empty[blank %||% is.na(values)]
  }
  if (!anywhere) empty <- empty[empty > nrow(data) - rev(seq_along(empty))]
  if (length(empty) > 0L && length(empty) < nrow(data)) seq_len(nrow(data))[-empty]
}

# A quick look, which spares most tables the search of their text for blanks.
may_have_empty_rows <- function(data) {
  if (!is.data.frame(data) || length(data) < 2L) return(FALSE)
  for (column in unclass(data)) if (!is_text(column) && !anyNA(column)) return(FALSE)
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
