# From a column of times, in whatever form it came, to dates, date-times or numbers.

# A Date, POSIXct or numeric vector with nothing missing.
parse_times <- function(x, name) {
  if (is.factor(x)) x <- as.character(x)
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  if (inherits(x, "Date")) x <- .Date(floor(as.double(unclass(x))))
  if (is.character(x)) {
    distinct <- unique(x)
    x <- parse_time_text(distinct, name)[match(x, distinct)]
  }
  if (!is.numeric(unclass(x)) || !is.null(dim(x))) abort_argument(name, "dates or numbers", x)
  unknown <- which(!is.finite(unclass(x)))
  if (length(unknown) > 0L) {
    abort_input("`", name, "` is missing in ", in_rows(unknown), ". Every row needs a time.")
  }
  x
}

clock_pattern <- "([ T](\\d{1,2}:\\d{2}(:\\d{2}(\\.\\d+)?)?) ?(Z|UTC|[+-]\\d{2}:?\\d{2})?)?$"

parse_time_text <- function(text, name) {
  text <- trimws(iconv(text, "UTF-8", "UTF-8", sub = "?"), whitespace = "[\\h\\v]")
  text[text == ""] <- NA
  if (all(parses_as_number(text) | is.na(text))) return(as.numeric(text))
  clock <- regexpr(clock_pattern, text, perl = TRUE)
  times <- as.Date(iso_dates(substr(text, 1L, clock - 1L), name), "%Y-%m-%d")
  if (any(attr(clock, "match.length") > 0L, na.rm = TRUE)) {
    times <- .POSIXct(86400 * as.double(times) + clock_seconds(substring(text, clock)), "UTC")
  }
  unread <- text[is.na(times) & !is.na(text)]
  if (length(unread) > 0L) {
    abort_input(
      "`", name, "` has ", quoted(unread, 3L), ", which cannot be read as a time. ",
      "Write times as 2020-03-31, or convert the column with `as.Date()`."
    )
  }
  times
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

# Rewrites the forms that are unambiguous as year-month-day; the rest become NA.
iso_dates <- function(text, name) {
  for (month in 1:12) {
    named <- paste0("(", month.name[month], "|", month.abb[month], ")")
    text <- sub(paste0("^", named, "[ -](\\d{4})$"), paste0("\\2-", month), text, TRUE)
    text <- sub(
      paste0("^(\\d\\d?)[ -]", named, "[ -](\\d{4})$"), paste0("\\3-", month, "-\\1"), text, TRUE
    )
  }
  for (quarter in 1:4) {
    text <- sub(paste0("[ -]?Q", quarter, "$"), paste0("-", 3 * quarter - 2), text)
  }
  text <- sub("^(\\d{4}-\\d\\d?)$", "\\1-1", gsub("[/.]", "-", text))
  year_last <- "^(\\d\\d?)-(\\d\\d?)-(\\d{4})$"
  open <- grep(year_last, text)
  if (length(open) > 0L) {
    largest <- function(n) max(as.integer(sub(year_last, n, text[open])))
    day_first <- largest("\\1") > 12L
    if (day_first == (largest("\\2") > 12L)) {
      abort_input(
        "`", name, "` has dates such as ", quoted(chartr("-", "/", text[open[length(open)]])),
        ", and the column does not settle whether the day or the month comes first. ",
        "Convert it with `as.Date()` and a `format`."
      )
    }
    text <- sub(year_last, if (day_first) "\\3-\\2-\\1" else "\\3-\\1-\\2", text)
  }
  replace(text, !grepl("^\\d{4}-\\d\\d?-\\d\\d?$", text), NA)
}

# Numbers such as 202012, 202101 would be read as a gap of 88 steps.
check_not_packed_dates <- function(values, name) {
  packed <- function(digits) {
    text <- paste0(
      format(values, scientific = FALSE, trim = TRUE), substring("01", 1L, 8L - digits)
    )
    all(nchar(text) == 8L) && !anyNA(as.Date(text, "%Y%m%d"))
  }
  plausible <- values[1L] > 1e5 && values[length(values)] < 3e7 && max(diff(values)) > 60
  if (plausible && (packed(6L) || packed(8L))) {
    abort_input(
      "`", name, "` looks like dates packed into numbers, such as ", as.integer(values[1L]),
      ". Convert it with `as.Date()`."
    )
  }
}
