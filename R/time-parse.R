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
  distinct <- unique(x)
  form <- if (is.character(x)) {
    text_form(distinct, name, step)
  } else if (inherits(x, wrapped_classes)) {
    list(attributes = attributes(x)[names(attributes(x)) != "names"])
  } else if (!is.object(x)) {
    number_form(sort(distinct), name, step)
  }
  list(times = times_in_form(form, x, name), form = form)
}

wrapped_days <- c("yearmonth", "yearquarter", "yearweek")
wrapped_classes <- c(wrapped_days, "difftime")

# A column as trimmed text or as numbers of some class, with nothing missing.
plain_times <- function(x, name) {
  if (is.factor(x)) x <- as.character(x)
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  if (inherits(x, "Date") && !inherits(x, wrapped_days)) x <- .Date(floor(as.double(unclass(x))))
  if (inherits(x, "AsIs")) class(x) <- setdiff(oldClass(x), "AsIs")
  if (is.character(x)) {
    distinct <- unique(x)
    text <- trimws(iconv(distinct, "UTF-8", "UTF-8", sub = "?"), whitespace = "[\\h\\v]")
    x <- replace(text, text == "", NA)[match(x, distinct)]
  }
  if (!(is.character(x) || is.numeric(unclass(x))) || !is.null(dim(x))) {
    abort_argument(name, "dates or numbers", x)
  }
  unknown <- which(if (is.character(x)) is.na(x) else !is.finite(unclass(x)))
  if (length(unknown) > 0L) {
    abort_input("`", name, "` is missing in ", in_rows(unknown), ". Every row needs a time.")
  }
  x
}

# Reads the result of plain_times() in a form that is known.
times_in_form <- function(form, x, name) {
  if (inherits(x, wrapped_days)) return(.Date(as.double(unclass(x))))
  if (inherits(x, "difftime")) return(as.double(x, units = form$attributes$units %||% units(x)))
  if (is.object(x)) return(x)
  distinct <- unique(x)
  times <- if (is.character(x) && !all(parses_as_number(distinct)) || isFALSE(form$numeric)) {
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

clock_pattern <- "([ T](\\d{1,2}:\\d{2}(:\\d{2}(\\.\\d+)?)?) ?(Z|UTC|[+-]\\d{2}:?\\d{2})?)?$"

without_clock <- function(text) sub(clock_pattern, "", text, perl = TRUE)

# What the form does not fit may still be an ISO date or month, which needs no guess.
read_text <- function(form, text) {
  days <- without_clock(text)
  times <- .Date(rep(NA_real_, length(text)))
  for (template in c(form$template, "%Y-%m-%d", if (is.null(form$template)) "%Y-%m")) {
    unread <- is.na(times)
    if (!any(unread)) break
    times[unread] <- read_code(list(template = template, century = form$century), days[unread])
  }
  if (all(days == text)) return(times)
  .POSIXct(86400 * as.double(times) + clock_seconds(substring(text, nchar(days) + 1L)), "UTC")
}

# Seconds past midnight UTC, from text such as "T06:30+02:00"; 0 for "".
clock_seconds <- function(text) {
  part <- function(n) sub(clock_pattern, paste0("\\", n), text, perl = TRUE)
  seconds <- vapply(strsplit(part(2L), ":"), function(x) {
    sum(as.numeric(x) * c(3600, 60, 1)[seq_along(x)])
  }, 0)
  zone <- suppressWarnings(as.numeric(sub(":", "", part(5L))))
  zone[is.na(zone)] <- 0
  seconds - sign(zone) * (3600 * (abs(zone) %/% 100) + 60 * (abs(zone) %% 100))
}

# Dates, date-times or numbers in the form that they came in. ISO dates and date-times stay objects,
# which print as they were written.
write_times <- function(form, times) {
  if (!is.null(form$attributes)) return(`attributes<-`(as.double(times), form$attributes))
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
  format(
    times, trim = TRUE, scientific = FALSE, digits = 7L + 4L * any(abs(times) >= 1e6, na.rm = TRUE)
  )
}
