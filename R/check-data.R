# Checks of the columns in a model frame. Messages name the column and the rows.

abort_rows <- function(frame, name, rows, problem, advice = NULL) {
  values <- as.matrix(frame[[name]])[rows, 1L]
  abort_input(
    backticked(gsub("^\\((.*)\\)$", "\\1", name)), " ", problem, " in ",
    in_rows(rownames(frame)[rows]), " (", if (is.character(values)) quoted(values) else
      first_few(short_number(values, 10L)), ").", advice
  )
}

is_text <- function(x) is.character(x) || is.factor(x)

parses_as_number <- function(x) !is.na(suppressWarnings(as.numeric(x)))

# Why a text column that is mostly numbers was not read as numbers; NULL if it is true text.
numeric_text_cause <- function(x) {
  values <- if (is.factor(x)) levels(x) else unique(x[!is.na(x)])
  values <- iconv(values, "UTF-8", "UTF-8", sub = "?")
  plain <- parses_as_number(values)
  if (all(plain)) return(if (is.character(x)) "its numbers are stored as text")
  # Marks between digits are a number's only if they group thousands, or are its one decimal comma.
  thousands <- "(?<=[0-9])[,.' \u00a0\u202f\u2019](?=[0-9]{3}(?![0-9])|[0-9]{2},[0-9]{3})"
  signs <- "[%$()\u00a3\u20ac\u2212]|(?<![0-9])[\\h\\v]|[\\h\\v](?![0-9])"
  stripped <- sub(",", ".", gsub(paste0(thousands, "|", signs), "", values, perl = TRUE))
  blank <- grepl("^[[:space:]]*(n/?a|null|nan|none|#.*|[-.?]*)[[:space:]]*$", values, TRUE)
  numeric_like <- plain | parses_as_number(stripped)
  if (!any(numeric_like) || mean(numeric_like[!blank]) < 0.8) return(NULL)
  odd <- values[!plain]
  cause <- if (any(grepl("[0-9],[0-9]", odd))) {
    "commas in numbers"
  } else if (any(grepl("%", odd, fixed = TRUE))) {
    "percent signs"
  } else {
    "entries that are not numbers"
  }
  paste0("it has ", cause, ", such as ", quoted(odd[seq_len(min(3L, length(odd)))]))
}

reading_advice <- " Convert it to numbers, or read the file with the right `dec` and `na.strings`."

check_finite_columns <- function(frame, columns) {
  for (name in names(frame)[columns]) {
    x <- frame[[name]]
    if (!is.numeric(x) || !any(is.infinite(x))) next
    advice <- if (grepl("log|offset", name)) " Was the log of 0 taken?"
    abort_rows(frame, name, which(rowSums(is.infinite(as.matrix(x))) > 0), "is infinite", advice)
  }
}

check_covariates <- function(frame, columns) {
  for (name in names(frame)[columns]) {
    x <- frame[[name]]
    if (is_offset_column(name) || name == "(weights)") check_numeric_column(frame, name)
    if (!is_text(x)) next
    meant <- "^((as\\.)?(factor|ordered|character)|paste0?|interaction|sprintf|format|substr)\\("
    cause <- if (!grepl(meant, name)) numeric_text_cause(x)
    levels <- if (is.factor(x)) levels(x) else unique(x[!is.na(x)])
    if (is.null(cause)) {
      warn_if_similar_ids(levels, name, "levels")
    } else {
      warn(
        "input", "`", name, "` looks numeric but is treated as a factor, because ", cause, ".",
        reading_advice, " If a factor is meant, write `factor(", name, ")`."
      )
    }
    if (length(levels) < 2L) {
      abort_input("`", name, "` takes only one value in the rows used. Remove it from the formula.")
    }
  }
}

check_numeric_column <- function(frame, name) {
  x <- .subset2(frame, name)
  if (is_text(x)) {
    odd <- which(!is.na(x) & !parses_as_number(as.character(x)))
    if (length(odd) == 0L) odd <- seq_along(x)
    abort_rows(frame, name, odd, "must be numeric, but is text", reading_advice)
  }
  if (is.numeric(x) && NCOL(x) == 2L && identical(name, names(frame)[1L])) {
    abort_input(
      "The response `", name, "` has two columns, but binomial responses are not offered. Use ",
      "`glm(family = binomial)`; for a series of counts out of a fixed total, `inar1(size = )`."
    )
  }
  if (!(is.numeric(x) || is.logical(x)) || NCOL(x) != 1L) {
    abort_argument(name, "one numeric column", x)
  }
  as.double(x)
}

response_name <- function(fit) names(fit$model)[1L]

# Returns the frame, with a response that was within rounding of whole numbers made whole.
# `all_zeros` says that the model can take counts that are all 0.
check_counts <- function(frame, all_zeros = FALSE) {
  name <- names(frame)[1L]
  y <- check_numeric_column(frame, name)
  scan <- scan_counts_cpp(y)
  if (scan$min > scan$max) abort_input("`", name, "` has no observed values.")
  if (any(is.infinite(c(scan$min, scan$max)))) check_finite_columns(frame, 1L)
  if (scan$fractions > 0) {
    odd <- which(abs(y - round(y)) > pmax(1e-7, 1e-14 * y))
    advice <- " For a rate, model the count with `offset(log(exposure))`."
    if (length(odd) > 0L) abort_rows(frame, name, odd, "must be a count, but is fractional", advice)
    frame[[1L]] <- round(y)
    return(check_counts(frame, all_zeros))
  }
  if (scan$min < 0) abort_rows(frame, name, which(y < 0), "must be a count, but is negative")
  if (scan$max > 2^53) abort_rows(frame, name, which(y > 2^53), "is too large to be an exact count")
  if (scan$max == 0 && !all_zeros) {
    abort_input("`", name, "` is 0 in every row, so no mean can be estimated.")
  }
  warn_if_total(y, name, scan$max)
  frame
}

# A table saved with its totals has a last count that is the sum of all the others.
warn_if_total <- function(y, name, largest) {
  last <- y[length(y)]
  if (!isTRUE(last == largest && sum(as.double(y), na.rm = TRUE) == 2 * last)) return(invisible())
  others <- y[-length(y)]
  if (sum(others > 0, na.rm = TRUE) < 5L || last <= 2 * max(others, na.rm = TRUE)) {
    return(invisible())
  }
  warn(
    "input", "The last value of `", name, "`, ", big_number(last), ", is the sum of all the ",
    "others. If that row holds totals, remove it."
  )
}

check_weights <- function(frame, all_zeros = FALSE) {
  weights <- .subset2(frame, "(weights)")
  if (is.null(weights)) return(invisible())
  if (any(weights < 0)) abort_rows(frame, "(weights)", which(weights < 0), "is negative")
  if (!any(weights > 0 & (all_zeros | frame[[1L]] > 0))) {
    abort_input("`weights` is 0 in every row where `", names(frame)[1L], "` is positive.")
  }
}

check_free_names <- function(terms, parameters) {
  taken <- terms[terms %in% parameters]
  if (length(taken) == 0L) return(invisible())
  abort_input(
    "The covariate ", backticked(taken), " has the name of one of the model's own parameters. ",
    "Rename it, or write `I(", taken[1L], ")`."
  )
}

check_enough_rows <- function(fit, rows, parameters, what = "rows") {
  if (rows >= parameters) return(invisible())
  abort_input(
    "`", response_name(fit), "` has ", rows, " usable ", what, ", fewer than the ", parameters,
    " parameters to estimate. Use a smaller model."
  )
}
