# Checks of the columns in a model frame. Messages name the column and the rows.

# Refuses the `rows` of the column `name`, and shows their values.
abort_rows <- function(frame, name, rows, problem, advice = NULL) {
  values <- as.matrix(frame[[name]])[rows, 1L]
  shown <- if (is.character(values)) quoted(values) else first_few(short_number(values, 10L))
  # The frame has the weights and the offset under their arguments' names, in parentheses.
  label <- backticked(gsub("^\\((.*)\\)$", "\\1", name))
  where <- in_rows(rownames(frame)[rows])
  abort_input(label, " ", problem, " in ", where, " (", shown, ").", advice)
}

is_text <- function(x) is.character(x) || is.factor(x)

parses_as_number <- function(x) !is.na(suppressWarnings(as.numeric(x)))

text_values <- function(x) if (is.factor(x)) levels(x) else unique(x[!is.na(x)])

# Text without the signs and marks with which people write numbers.
without_number_marks <- function(text) {
  # Marks between digits are a number's only if they group thousands, or are its one decimal comma.
  thousands <- "(?<=[0-9])[,.' \u00a0\u202f\u2019](?=[0-9]{3}(?![0-9])|[0-9]{2},[0-9]{3})"
  signs <- "[%$()\u00a3\u20ac\u2212]|(?<![0-9])[\\h\\v]|[\\h\\v](?![0-9])"
  text <- gsub(paste0(thousands, "|", signs), "", text, perl = TRUE)
  sub(",", ".", text)
}

# Text is taken to be meant as numbers if at least this fraction of its distinct values look so.
mostly_numeric <- 0.8

# Why a text column that is mostly numbers was not read as numbers; NULL if it is true text.
numeric_text_cause <- function(x) {
  values <- text_values(x)
  # A quick look, which spares most factors the rest. No number starts with a letter, except "Inf".
  words <- grepl("^[a-hj-zA-HJ-Z]", values, perl = TRUE, useBytes = TRUE)
  if (length(values) > 0L && all(words)) return(NULL)
  values <- iconv(values, "UTF-8", "UTF-8", sub = "?")
  plain <- parses_as_number(values)
  if (all(plain)) return(if (is.character(x)) "its numbers are stored as text")
  numeric_like <- plain | parses_as_number(without_number_marks(values))
  blank <- grepl("^[[:space:]]*(n/?a|null|nan|none|#.*|[-.?]*)[[:space:]]*$", values, TRUE)
  if (!any(numeric_like) || mean(numeric_like[!blank]) < mostly_numeric) return(NULL)
  odd <- values[!plain]
  cause <- if (any(grepl("[0-9],[0-9]", odd))) {
    "commas in numbers"
  } else if (any(grepl("%", odd, fixed = TRUE))) {
    "percent signs"
  } else {
    "entries that are not numbers"
  }
  paste0("it has ", cause, ", such as ", quoted(utils::head(odd, 3L)))
}

reading_advice <- " Convert it to numbers, or read the file with the right `dec` and `na.strings`."

check_finite_columns <- function(frame, columns) {
  for (name in names(frame)[columns]) {
    x <- .subset2(frame, name)
    if (!is.numeric(x) || !any(is.infinite(x))) next
    rows <- which(rowSums(is.infinite(as.matrix(x))) > 0)
    advice <- if (grepl("log|offset", name)) " Was the log of 0 taken?"
    abort_rows(frame, name, rows, "is infinite", advice)
  }
}

check_covariates <- function(frame, columns) {
  for (name in names(frame)[columns]) {
    x <- .subset2(frame, name)
    if (is_text(x)) check_text_column(x, name)
  }
}

# Whether the `name` of a column is a call that makes text or a factor on purpose.
makes_text <- function(name) {
  makers <- "^((as\\.)?(factor|ordered|character)|paste0?|interaction|sprintf|format|substr)\\("
  # Most names are bare variables, and need no slow search for the pattern.
  grepl("(", name, fixed = TRUE) && grepl(makers, name, perl = TRUE)
}

# Checks a column that will be a factor. Unless that is plainly meant, it should not look numeric.
check_text_column <- function(x, name) {
  levels <- text_values(x)
  cause <- if (!makes_text(name)) numeric_text_cause(x)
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

# A count this close to a whole number is off by rounding alone.
# The relative limit is for huge counts.
count_tolerance <- c(absolute = 1e-7, relative = 1e-14)

# Beyond this, a double cannot hold every whole number.
largest_exact_count <- 2^53

# Returns the frame, with a response that was within rounding of whole numbers made whole.
# `all_zeros` says that the model can take counts that are all 0.
check_counts <- function(frame, all_zeros = FALSE) {
  name <- names(frame)[1L]
  y <- check_numeric_column(frame, name)
  scan <- scan_counts_cpp(y)
  if (scan$min > scan$max) abort_input("`", name, "` has no observed values.")
  if (any(is.infinite(c(scan$min, scan$max)))) check_finite_columns(frame, 1L)
  if (scan$fractions > 0) {
    allowed <- pmax(count_tolerance[["absolute"]], count_tolerance[["relative"]] * y)
    odd <- which(abs(y - round(y)) > allowed)
    advice <- " For a rate, model the count with `offset(log(exposure))`."
    if (length(odd) > 0L) abort_rows(frame, name, odd, "must be a count, but is fractional", advice)
    frame[[1L]] <- round(y)
    return(check_counts(frame, all_zeros))
  }
  if (scan$min < 0) abort_rows(frame, name, which(y < 0), "must be a count, but is negative")
  if (scan$max > largest_exact_count) {
    abort_rows(frame, name, which(y > largest_exact_count), "is too large to be an exact count")
  }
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
  # That can be chance if the others are few, or if one of them makes up half of it.
  by_chance <- sum(others > 0, na.rm = TRUE) < 5L || last <= 2 * max(others, na.rm = TRUE)
  if (by_chance) return(invisible())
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
