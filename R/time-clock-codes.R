# Numbers that are a date's code followed by the time of day, such as 2021013123 or 202101312330.
#
# Their form has the date's `template`, the `clock_digits` after it (2 for the hour, 4 with minutes,
# 6 with seconds), and `hour_24` if midnight is written as the end of the day before.

# The date-times of the codes, in UTC; NA where there is no such time.
read_clock_code <- function(form, values) {
  days <- values %/% 10^form$clock_digits
  dates <- read_code(form, code_text(form$template, days))
  clock <- (values - days * 10^form$clock_digits) * 10^(6 - form$clock_digits)
  minutes <- clock %/% 100 %% 100
  seconds <- 3600 * (clock %/% 1e4) + 60 * minutes + clock %% 100
  valid <- values %% 1 == 0 & minutes < 60 & clock %% 100 < 60 & seconds <= 86400
  .POSIXct(replace(86400 * as.double(dates) + seconds, !valid, NA), "UTC")
}

write_clock_code <- function(form, times) {
  days <- as.double(times) %/% 86400
  seconds <- as.double(times) %% 86400
  if (form$hour_24) {
    days <- days - (seconds == 0)
    seconds[seconds == 0] <- 86400
  }
  clock <- 1e4 * (seconds %/% 3600) + 100 * (seconds %/% 60 %% 60) + seconds %% 60
  day_codes <- as.numeric(write_code(form, .Date(days)))
  day_codes * 10^form$clock_digits + clock / 10^(6 - form$clock_digits)
}

# The reading of the distinct `values` with so many `digits` of a clock after a date in this
# `template`; NULL if some value does not fit.
clock_reading <- function(digits, template, values) {
  form <- list(template = template, numeric = TRUE, century = 1950, clock_digits = digits)
  # A number loses one leading zero, as in 9 for 2009, but more would leave no date to speak of.
  width <- nchar(write_code(form, .Date(0))) + digits
  if (min(values) < 10^(width - 2L)) return(NULL)
  if (anyNA(read_clock_code(form, utils::head(values, 50L)))) return(NULL)
  times <- read_clock_code(form, values)
  years <- as.POSIXlt(times)$year + 1900
  if (anyNA(times) || any(years < 1800 | years > 2200)) return(NULL)
  form$hour_24 <- any(values %/% 10^(digits - 2) %% 100 == 24)
  grid_reading(form, as.double(times))
}

# The form of codes that begin with the whole year, which can be nothing else; otherwise NULL.
clock_form <- function(values) {
  digits <- floor(log10(max(values, 1))) + 1 - nchar("20210131")
  if (digits %in% c(2, 4, 6)) clock_reading(digits, "%Y%m%d", values)$form
}

# Refuses numbers that are more regular as a date and a time of day than as they stand. With a
# short year or none, or the year last, the column does not settle which date.
check_not_clock_code <- function(values, name) {
  full <- grid_reading(NULL, values)$full
  # The least with a month, a day and an hour.
  if (full == 1 || min(values) < 10100) return(invisible())
  # The time of day may follow a decimal point.
  whole <- function(scale) all(abs(values * scale - round(values * scale)) < 1e-3)
  codes <- round(values * (Find(whole, c(1, 100, 1e4)) %||% 1))
  templates <- c("%Y%m%d", "%y%m%d", "%d%m%Y", "%m%d%Y", "%d%m%y", "%m%d%y", "%Y%j", "%y%j")
  for (digits in c(2, 4, 6)) {
    in_a_leap_year <- codes + 2020 * 10^(4 + digits)
    readings <- c(
      lapply(templates, clock_reading, digits = digits, values = codes),
      if (max(codes) < 10^(4 + digits)) list(clock_reading(digits, "%Y%m%d", in_a_leap_year))
    )
    # A code leaves a run of numbers unused after each hour or day, which a counter does not.
    if (any(unlist(lapply(readings, `[[`, "full")) > 1.05 * full)) {
      abort_input(
        "`", name, "` has numbers such as ", format_times(NULL, values[length(values)]), ", which ",
        "look like a date and a time of day, but only those such as 2021013123 are read. Convert ",
        "it with `as.POSIXct()` and a `format`. If they are plain numbers, give the `step` as one."
      )
    }
  }
}
