# Classed errors and warnings, and the phrases that their messages share.

# `type` has the subclasses, without their prefix; `...` is pasted into the message.
abort <- function(type, ...) {
  stop(errorCondition(paste0(...), class = c(paste0("tallyfit_error_", type), "tallyfit_error")))
}

abort_input <- function(...) abort("input", ...)

# A warning that is not yet signalled. Fits collect these, so that internal refits stay silent.
new_note <- function(type, ...) {
  classes <- c(paste0("tallyfit_warning_", type), "tallyfit_warning")
  list(warningCondition(paste0(...), class = classes))
}

signal_notes <- function(notes) {
  for (note in notes) warning(note)
}

warn <- function(type, ...) signal_notes(new_note(type, ...))

inform <- function(...) {
  condition <- list(message = paste0(..., "\n"), call = NULL)
  class(condition) <- c("tallyfit_message", "message", "condition")
  message(condition)
}

# Evaluates `code`, and reports another package's error as bad input, after `context`.
with_input_errors <- function(code, context) {
  withCallingHandlers(code, error = function(e) {
    if (!inherits(e, "tallyfit_error")) abort_input(context, ": ", conditionMessage(e))
  })
}

need_package <- function(package, purpose) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort("dependency", "Install the ", package, " package ", purpose, ".")
  }
}

# The first `most` of `x` as one string, which says how many more there are.
first_few <- function(x, most = 5L) {
  shown <- paste(x[seq_len(min(length(x), most))], collapse = ", ")
  if (length(x) > most) paste0(shown, " and ", length(x) - most, " more") else shown
}

backticked <- function(x, most = 5L) first_few(paste0("`", gsub("`", "", x), "`"), most)

quoted <- function(x, most = 5L) first_few(encodeString(as.character(x), quote = "\""), most)

in_rows <- function(rows) paste0(if (length(rows) == 1L) "row " else "rows ", first_few(rows))

has_or_have <- function(x) if (length(x) == 1L) "has" else "have"

capitalise <- function(text) paste0(toupper(substr(text, 1L, 1L)), substring(text, 2L))

uncapitalise <- function(title) sub("^(?!Poisson|Conway)(.)", "\\L\\1", title, perl = TRUE)

short_number <- function(x, digits = 4L) as.character(signif(x, digits))

big_number <- function(x) format(x, big.mark = ",", scientific = FALSE, trim = TRUE)

# A phrase for what a user gave, to follow "not" in a message.
describe_value <- function(x) {
  if (is.null(x)) return("NULL")
  if (is.language(x)) return(paste0("`", deparse1(x), "`"))
  if (!is.atomic(x) || is.object(x)) return(paste("an object of class", class(x)[1L]))
  if (length(x) == 0L || length(x) > 5L) {
    missing <- if (anyNA(x)) paste(" with NA at position", first_few(which(is.na(x))))
    return(paste0(length(x), " ", mode(x), " values", missing))
  }
  if (is.character(x)) quoted(x) else first_few(x)
}

`%||%` <- function(x, y) if (is.null(x)) y else x

# A function that evaluates `value` when it is first called, and never again.
lazily <- function(value) function() value
