# Calendar arithmetic. Days and seconds are counted from the start of 1970, as R counts them.

seconds_per_hour <- 3600
seconds_per_day <- 86400

# Seconds since 1970 as the local clock shows them.
local_clock <- function(x) {
  parts <- as.POSIXlt(x)
  days <- as.double(as.Date(parts))
  seconds_per_day * days + seconds_per_hour * parts$hour + 60 * parts$min + parts$sec
}

# The inverse of local_clock(), in this time zone.
from_local_clock <- function(clock, zone) {
  text <- format(.POSIXct(clock, "UTC"), "%F %T")
  as.POSIXct(text, tz = zone[1L], format = "%F %T")
}

time_zone <- function(x) attr(x, "tzone") %||% ""

# The local date of a date-time; a date as it is.
calendar_date <- function(x) {
  if (inherits(x, "POSIXct")) as.Date(as.POSIXlt(x)) else x
}

# Months since the start of year 0.
month_number <- function(dates) {
  parts <- as.POSIXlt(dates)
  12 * (parts$year + 1900) + parts$mon
}

# The first day of each of these months.
month_start <- function(months) {
  as.Date(sprintf("%04d-%02d-01", months %/% 12, months %% 12 + 1), "%Y-%m-%d")
}

# 1970 began on a Thursday.
days_since_monday <- function(days) (days + 3) %% 7

# Days since Monday 29 December 1969, of which a week has five.
weekday_number <- function(days) {
  weeks <- (days + 3) %/% 7
  5 * weeks + days_since_monday(days)
}

# The inverse of weekday_number(), as dates.
weekday_date <- function(number) .Date(7 * (number %/% 5) + number %% 5 - 3)

is_weekend <- function(x) days_since_monday(as.double(calendar_date(x))) >= 5

# The first day of week 1, the first with four days in the year. Weeks begin on a `weekday` of 1 for
# Monday, or 0 for Sunday.
first_week <- function(year, weekday) {
  january_4 <- as.double(as.Date(sprintf("%04d-01-04", year), "%Y-%m-%d"))
  january_4 - (january_4 + 4 - weekday) %% 7
}

# The number of the month that each English name or abbreviation stands for; otherwise NA.
month_of_name <- function(name) {
  numbers <- c(1:12, 1:12, 9L)
  numbers[match(tolower(name), tolower(c(month.abb, month.name, "Sept")))]
}

# The day of the month (31 for its end) if the dates keep to one, or nearly; otherwise NULL.
day_of_month <- function(dates) {
  days <- as.POSIXlt(dates)$mday
  at_end <- as.POSIXlt(dates + 1)$mday == 1L
  if (all(at_end)) return(31L)
  if (all(days == max(days) | at_end)) return(max(days))
  within_five_days <- max(days) - min(days) <= 4L
  if (!within_five_days || anyDuplicated(month_number(dates))) return(NULL)
  # Dates with a longer step of their own, such as four weeks, are not months.
  if (common_step(as.double(dates)) == 1) min(days) else NULL
}
