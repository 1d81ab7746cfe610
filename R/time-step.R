# The axis for a `step` that the user states.

step_units <- c("hour", "day", "weekday", "week", "month", "quarter", "year", "row")

check_step <- function(step) {
  if (is.null(step)) return(NULL)
  if (is.numeric(step)) check_number(step, 0) else check_choice(step, step_units)
}

# `times` are distinct and ascending. A time belongs to the step in whose period it falls.
stated_axis <- function(times, name, step) {
  if (identical(step, "row")) {
    given <- list(ticks = seq_along(times), times = times)
    return(list(unit = "row", origin = 1, step = 1, given = given))
  }
  if (!inherits(times, c("Date", "POSIXct"))) return(stated_number_axis(times, name, step))
  if (is.numeric(step)) {
    abort_argument("step", paste("for dates, one of", quoted(step_units, 8L)), step)
  }
  if (step == "hour") return(hourly_axis(times, name))
  axis <- switch(step,
    day = list(unit = "day", step = 1), weekday = list(unit = "weekday", step = 1),
    week = list(unit = "day", step = 7),
    list(unit = "month", step = c(month = 1, quarter = 3, year = 12)[[step]])
  )
  ticks <- axis_ticks(axis$unit, times)
  # Periods are the calendar's, and a step's own time is the usual one within them.
  start <- if (step == "week") week_start(ticks) else 0
  axis$early <- usual((ticks - start) %% axis$step)
  axis$origin <- ticks[1L] - (ticks[1L] - start) %% axis$step + axis$early
  dates <- calendar_date(times)
  if (axis$unit == "month") axis$day <- day_of_month(dates) %||% usual(as.POSIXlt(dates)$mday)
  if (inherits(times, "POSIXct")) {
    axis$zone <- attr(times, "tzone") %||% ""
    axis$seconds <- usual(local_clock(times) %% 86400)
  }
  axis
}

# The hours are the local clock's, which in some zones begin at half past those of UTC.
hourly_axis <- function(times, name) {
  if (!inherits(times, "POSIXct")) {
    abort_input(
      "`step = \"hour\"` needs times of day, but `", name, "` has dates such as ",
      format(times[1L]), ". Join them to their hours with `as.POSIXct()`, or give another `step`."
    )
  }
  past_the_hour <- local_clock(times) %% 3600
  early <- usual(past_the_hour)
  list(
    unit = "second", step = 3600, zone = attr(times, "tzone") %||% "", early = early,
    origin = as.double(times[1L]) - past_the_hour[1L] + early
  )
}

usual <- function(x) sort(x)[ceiling(length(x) / 2)]

# The day number of a Monday; or of the weekday that parts the weeks best, if Monday would put two
# of the `days` in one week and another would not.
week_start <- function(days) {
  apart <- function(start) !anyDuplicated((unique(days) - start) %/% 7)
  c(Filter(apart, 4:-2), 4)[1L]
}

# Whole numbers count the steps, and fractions are years.
stated_number_axis <- function(times, name, step) {
  values <- as.double(unclass(times))
  class <- if (inherits(times, c("yearmon", "yearqtr"))) class(times)
  axis <- list(unit = "number", class = class, origin = values[1L], step = step)
  if (is.numeric(step)) return(axis)
  counted <- is.null(class) && all(values %% 1 == 0)
  axis$step <- if (counted) 1 else unname(c(month = 1 / 12, quarter = 1 / 4, year = 1)[step])
  # Whole numbers that are never 1 apart count something shorter, as a spreadsheet's days do.
  if (is.na(axis$step) || step == "weekday" || counted && min(diff(values)) > 1) {
    abort_input(
      "`step = \"", step, "\"` needs dates, but `", name, "` has numbers such as ", values[1L],
      ". Convert it with `as.Date()`, or give the `step` as a number."
    )
  }
  # Decimal years put the start of a month a little to either side of its twelfth.
  if (!counted) {
    axis$early <- 0.1 * axis$step
    axis$origin <- axis$step * floor(values[1L] / axis$step + 0.1)
  }
  axis
}

# The axis, knowing the `times` that are not those of their `position`, so that they go back out as
# they came in.
with_given_times <- function(axis, times, position, name) {
  place <- grid_places(axis, times)
  off <- is.na(place) | abs(place - position) > 0.05
  if (any(off)) {
    abort_input(
      "`", name, "` has ", first_few(format_times(axis$form, write_times(axis$form, times[off]))),
      if (axis$unit == "weekday") ", on a weekend" else ", between two steps",
      ". Remove those rows, or give another `step`."
    )
  }
  moved <- grid_times(axis, position) != times & !duplicated(position)
  if (any(moved)) {
    axis$given <- list(
      ticks = axis$origin + (position[moved] - 1) * axis$step, times = times[moved]
    )
  }
  axis
}
