# Numbers that are a date's code followed by the time of day, such as 2021013123 or 202101312330.
#
# Their form has the date's `template`, the `clock_digits` after it (2 for the hour, 4 with minutes,
# 6 with seconds), and `hour_24` if midnight is written as the end of the day before.

clock_digit_counts <- c(2, 4, 6)

# The least number with a month, a day and an hour.
least_clock_code <- 10100

# The date-times of the codes, in UTC; NA where there is no such time.
read_clock_code <- function(form, values) {
  day_codes <- values %/% 10^form$clock_digits
  dates <- read_code(form, code_text(form$template, day_codes))
  hhmmss <- (values - day_codes * 10^form$clock_digits) * 10^(6 - form$clock_digits)
  hours <- hhmmss %/% 1e4
  minutes <- hhmmss %/% 100 %% 100
  seconds <- hhmmss %% 100
  time_of_day <- seconds_per_hour * hours + 60 * minutes + seconds
  valid <- values %% 1 == 0 & minutes < 60 & seconds < 60 & time_of_day <= seconds_per_day
  times <- seconds_per_day * as.double(dates) + time_of_day
  times[!valid] <- NA
  .POSIXct(times, "UTC")
}

write_clock_code <- function(form, times) {
  days <- as.double(times) %/% seconds_per_day
  time_of_day <- as.double(times) %% seconds_per_day
  if (form$hour_24) {
    midnight <- time_of_day == 0
    days <- days - midnight
    time_of_day[midnight] <- seconds_per_day
  }
  hours <- time_of_day %/% seconds_per_hour
  minutes <- time_of_day %/% 60 %% 60
  hhmmss <- 1e4 * hours + 100 * minutes + time_of_day %% 60
  day_codes <- as.numeric(write_code(form, .Date(days)))
  day_codes * 10^form$clock_digits + hhmmss / 10^(6 - form$clock_digits)
}

# The reading of the distinct `values` with so many `digits` of a clock after a date in this
# `template`; NULL if some value does not fit.
clock_reading <- function(digits, template, values) {
  form <- list(
    template = template, numeric = TRUE, century = default_century, clock_digits = digits
  )
  # A number loses one leading zero, as in 9 for 2009, but more would leave no date to speak of.
  width <- code_width(template) + digits
  if (min(values) < 10^(width - 2L)) return(NULL)
  times <- read_all(values, function(x) read_clock_code(form, x))
  if (is.null(times)) return(NULL)
  years <- as.POSIXlt(times)$year + 1900
  if (any(years < earliest_year | years > latest_year)) return(NULL)
  hours <- values %/% 10^(digits - 2) %% 100
  form$hour_24 <- any(hours == 24)
  grid_reading(form, as.double(times))
}

# The form of codes that begin with the whole year, which can be nothing else; otherwise NULL.
clock_form <- function(values) {
  all_digits <- floor(log10(max(values, 1))) + 1
  digits <- all_digits - nchar("20210131")
  if (!digits %in% clock_digit_counts) return(NULL)
  clock_reading(digits, "%Y%m%d", values)$form
}

# Refuses numbers that are more regular as a date and a time of day than as they stand, when their
# grid has this `coverage`. With a short year or none, or the year last, the column does not settle
# which date.
check_not_clock_code <- function(values, coverage, name) {
  if (coverage == 1 || min(values) < least_clock_code) return(invisible())
  codes <- without_decimal_point(values)
  for (digits in clock_digit_counts) {
    # A code leaves a run of numbers unused after each hour or day, which a counter does not.
    if (any(clock_coverages(codes, digits) > (1 + coverage_margin) * coverage)) {
      abort_input(
        "`", name, "` has numbers such as ", format_times(NULL, values[length(values)]), ", which ",
        "look like a date and a time of day, but only those such as 2021013123 are read. Convert ",
        "it with `as.POSIXct()` and a `format`. If they are plain numbers, give the `step` as one."
      )
    }
  }
}

# Whole numbers, for codes whose hours, or hours and minutes, may follow a decimal point.
without_decimal_point <- function(values) {
  # Doubles hold the last of a dozen digits only roughly.
  tolerance <- 1e-3
  for (scale in c(1, 100, 1e4)) {
    if (all(off_whole(values * scale) < tolerance)) return(round(values * scale))
  }
  round(values)
}

# The coverage of each reading that the `codes` have as a date and so many `digits` of a clock.
clock_coverages <- function(codes, digits) {
  templates <- c("%Y%m%d", "%y%m%d", "%d%m%Y", "%m%d%Y", "%d%m%y", "%m%d%y", "%Y%j", "%y%j")
  readings <- lapply(templates, clock_reading, digits = digits, values = codes)
  # Codes too short for a year are put in a leap year.
  year_place <- 10^(4 + digits)
  if (max(codes) < year_place) {
    readings <- c(readings, list(clock_reading(digits, "%Y%m%d", codes + 2020 * year_place)))
  }
  unlist(lapply(readings, `[[`, "coverage"))
}
