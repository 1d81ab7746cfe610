# The one reader of time columns: from whatever form they came in to dates, date-times or numbers,
# and back.
#
# What it finds is a `form`: NULL for times that need no reading, or else a list with one of
#   template    a code (see time-codes.R), `numeric` if it came as numbers; those may end in the
#               time of day (see time-clock-codes.R)
#   origin      the day from which numbers count, in units of which there are `per_day`
#   attributes  those of a class that wraps days or numbers, such as tsibble's yearmonth

# The `times` of a column, and their `form`. `step` is the user's, and settles doubts.
read_times <- function(x, name, step = NULL) {
  step <- attr(x, "unit", exact = TRUE) %||% step
  x <- plain_times(x, name)
  form <- NULL
  if (is.character(x)) {
    form <- text_form(unique(x), name, step)
  } else if (inherits(x, wrapped_classes)) {
    kept <- attributes(x)
    kept$names <- NULL
    form <- list(attributes = kept)
  } else if (!is.object(x)) {
    distinct <- unique(x)
    form <- number_form(if (is.unsorted(distinct)) sort(distinct) else distinct, name, step)
  }
  list(times = times_in_form(form, x, name), form = form)
}

wrapped_days <- c("yearmonth", "yearquarter", "yearweek")
wrapped_classes <- c(wrapped_days, "difftime")

# A column as trimmed text or as numbers of some class, with nothing missing.
plain_times <- function(x, name) {
  if (is.object(x)) x <- plain_time_class(x)
  if (is.character(x)) x <- trimmed_text(x)
  if (!(is.character(x) || is.numeric(unclass(x))) || !is.null(dim(x))) {
    abort_argument(name, "dates or numbers", x)
  }
  unknown <- if (is.character(x)) is.na(x) else !is.finite(unclass(x))
  if (any(unknown)) {
    abort_input(
      "`", name, "` is missing in ", in_rows(which(unknown)), ". Every row needs a time."
    )
  }
  x
}

plain_time_class <- function(x) {
  if (is.factor(x)) return(as.character(x))
  if (inherits(x, "POSIXlt")) return(as.POSIXct(x))
  if (inherits(x, "Date") && !inherits(x, wrapped_days)) return(.Date(floor(as.double(unclass(x)))))
  if (inherits(x, "AsIs")) {
    class(x) <- setdiff(oldClass(x), "AsIs")
  }
  x
}

# Valid UTF-8 without spaces of any kind at its ends, and NA where nothing is left.
trimmed_text <- function(x) {
  distinct <- unique(x)
  text <- iconv(distinct, "UTF-8", "UTF-8", sub = "?")
  text <- trimws(text, whitespace = "[\\h\\v]")
  text[text == ""] <- NA
  text[match(x, distinct)]
}

# Reads the result of plain_times() in a form that is known.
times_in_form <- function(form, x, name) {
  if (inherits(x, wrapped_days)) return(.Date(as.double(unclass(x))))
  if (inherits(x, "difftime")) return(as.double(x, units = form$attributes$units %||% units(x)))
  if (is.object(x)) return(x)
  if (is.null(form) && is.numeric(x)) return(as.double(x))
  distinct <- unique(x)
  has_text <- is.character(x) && !all(parses_as_number(distinct))
  times <- if (has_text || isFALSE(form$numeric)) {
    read_text(form, as.character(distinct))
  } else {
    read_numbers(form, as.double(distinct))
  }
  if (anyNA(times)) abort_unread(distinct[is.na(times)], name)
  times[match(x, distinct)]
}

abort_unread <- function(values, name) {
  abort_input(
    "`", name, "` has ", quoted(values, 3L), ", which cannot be read as a time. ",
    "Write times as 2020-03-31 or 2020-03-31 06:00, or convert the column with `as.Date()` or ",
    "`as.POSIXct()`."
  )
}

read_numbers <- function(form, values) {
  if (!is.null(form$clock_digits)) return(read_clock_code(form, values))
  if (!is.null(form$origin)) return(.Date(floor(values / form$per_day) + form$origin))
  if (is.null(form$template)) values else read_code(form, code_text(form$template, values))
}

# A time of day that may end a string. Group 2 is the clock, and group 5 the zone.
clock_pattern <- "([ T](\\d{1,2}:\\d{2}(:\\d{2}(\\.\\d+)?)?) ?(Z|UTC|[+-]\\d{2}:?\\d{2})?)?$"

without_clock <- function(text) sub(clock_pattern, "", text, perl = TRUE)

# What the form does not fit may still be an ISO date or month, which needs no guess.
read_text <- function(form, text) {
  days <- without_clock(text)
  templates <- if (is.null(form$template)) c("%Y-%m-%d", "%Y-%m") else c(form$template, "%Y-%m-%d")
  dates <- .Date(rep(NA_real_, length(text)))
  for (template in templates) {
    unread <- is.na(dates)
    if (!any(unread)) break
    dates[unread] <- read_code(list(template = template, century = form$century), days[unread])
  }
  if (all(days == text)) return(dates)
  clocks <- substring(text, nchar(days) + 1L)
  .POSIXct(seconds_per_day * as.double(dates) + clock_seconds(clocks), "UTC")
}

# Seconds past midnight UTC, from text such as "T06:30+02:00"; 0 for "".
clock_seconds <- function(text) {
  clocks <- sub(clock_pattern, "\\2", text, perl = TRUE)
  seconds <- vapply(strsplit(clocks, ":"), function(parts) {
    units <- c(seconds_per_hour, 60, 1)
    sum(as.numeric(parts) * units[seq_along(parts)])
  }, 0)
  zones <- sub(clock_pattern, "\\5", text, perl = TRUE)
  # "Z" and "UTC" are no numbers, and no shift.
  hhmm <- suppressWarnings(as.numeric(sub(":", "", zones)))
  hhmm[is.na(hhmm)] <- 0
  shift <- seconds_per_hour * (abs(hhmm) %/% 100) + 60 * (abs(hhmm) %% 100)
  seconds - sign(hhmm) * shift
}

# Dates, date-times or numbers in the form that they came in. ISO dates and date-times stay objects,
# which print as they were written.
write_times <- function(form, times) {
  if (!is.null(form$attributes)) {
    wrapped <- as.double(times)
    attributes(wrapped) <- form$attributes
    return(wrapped)
  }
  if (!is.null(form$clock_digits)) return(write_clock_code(form, times))
  if (!is.null(form$origin)) return((as.double(times) - form$origin) * form$per_day)
  if (is.null(form$template) || form$template == "%Y-%m-%d" || !inherits(times, "Date")) {
    return(times)
  }
  text <- write_code(form, times)
  if (form$numeric) as.numeric(text) else text
}

# Times that write_times() gave, as text.
format_times <- function(form, times) {
  if (is.character(times)) return(times)
  if (isTRUE(form$numeric)) return(code_text(form$template, times))
  if (is.object(times)) return(trimws(format(times)))
  digits <- if (any(abs(times) >= 1e6, na.rm = TRUE)) 11L else 7L
  format(times, trim = TRUE, scientific = FALSE, digits = digits)
}

# Dates, date-times or numbers as the user would write them.
times_as_text <- function(form, times) format_times(form, write_times(form, times))
