# The user's table as plain columns, and what to say when it lacks one.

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
  for (j in seq_along(data)) {
    column <- .subset2(data, j)
    if (is.object(column) && !is.factor(column)) data[[j]] <- plain_column(column)
  }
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
  name_is_header <- length(words) > 1L && any(missing %in% words)
  first <- utils::head(data[[1L]], 20L)
  has_separator <- is_text(first) && any(grepl("[;,|\t]", first, useBytes = TRUE))
  name_is_header || grepl("^X[.]{2}", names(data)) || has_separator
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
