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
  if (step == "hour") hourly_axis(times, name) else calendar_axis(times, step)
}

# For a `step` of a day or longer. Periods are the calendar's, and a step's own time is the usual
# one within them.
calendar_axis <- function(times, step) {
  axis <- switch(step,
    day = list(unit = "day", step = 1),
    weekday = list(unit = "weekday", step = 1),
    week = list(unit = "day", step = 7),
    month = list(unit = "month", step = 1),
    quarter = list(unit = "month", step = 3),
    year = list(unit = "month", step = 12)
  )
  ticks <- axis_ticks(axis$unit, times)
  start <- if (step == "week") week_start(ticks) else 0
  into_period <- (ticks - start) %% axis$step
  axis$early <- low_median(into_period)
  axis$origin <- ticks[1L] - into_period[1L] + axis$early
  if (axis$unit == "month") {
    dates <- calendar_date(times)
    axis$day <- day_of_month(dates) %||% low_median(as.POSIXlt(dates)$mday)
  }
  if (inherits(times, "POSIXct")) {
    axis$zone <- time_zone(times)
    axis$seconds <- low_median(local_clock(times) %% seconds_per_day)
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
  past_the_hour <- local_clock(times) %% seconds_per_hour
  early <- low_median(past_the_hour)
  list(
    unit = "second", step = seconds_per_hour, zone = time_zone(times), early = early,
    origin = as.double(times[1L]) - past_the_hour[1L] + early
  )
}

# A median that is one of the values.
low_median <- function(x) sort(x)[ceiling(length(x) / 2)]

# The day number of a Monday; or of the weekday that parts the weeks best, if Monday would put two
# of the `days` in one week and another would not.
week_start <- function(days) {
  days <- unique(days)
  monday <- 4
  for (start in monday - 0:6) {
    if (!anyDuplicated((days - start) %/% 7)) return(start)
  }
  monday
}

# Whole numbers count the steps, and fractions are years.
stated_number_axis <- function(times, name, step) {
  values <- as.double(unclass(times))
  axis <- list(unit = "number", class = zoo_class(times), origin = values[1L], step = step)
  if (is.numeric(step)) return(axis)
  is_counter <- is.null(axis$class) && all(values %% 1 == 0)
  if (is_counter) {
    axis$step <- 1
    # Whole numbers that are never 1 apart count something shorter, as a spreadsheet's days do.
    needs_dates <- step == "weekday" || min(diff(values)) > 1
  } else {
    axis$step <- switch(step, month = 1 / 12, quarter = 1 / 4, year = 1, NA)
    needs_dates <- is.na(axis$step)
  }
  if (needs_dates) {
    abort_input(
      "`step = \"", step, "\"` needs dates, but `", name, "` has numbers such as ", values[1L],
      ". Convert it with `as.Date()`, or give the `step` as a number."
    )
  }
  if (!is_counter) {
    # Decimal years put the start of a month a little to either side of its twelfth.
    allowance <- 0.1
    axis$early <- allowance * axis$step
    axis$origin <- axis$step * floor(values[1L] / axis$step + allowance)
  }
  axis
}

# The axis, knowing the `times` that are not those of their `position`, so that they go back out as
# they came in.
with_given_times <- function(axis, times, position, name) {
  unrounded <- grid_positions(axis, times)
  off <- is.na(unrounded) | abs(unrounded - position) > rounded_time_tolerance
  if (any(off)) {
    where <- if (axis$unit == "weekday") "on a weekend" else "between two steps"
    abort_input(
      "`", name, "` has ", first_few(times_as_text(axis$form, times[off])), ", ", where,
      ". Remove those rows, or give another `step`."
    )
  }
  moved <- grid_times(axis, position) != times & !duplicated(position)
  if (any(moved)) {
    axis$given <- list(ticks = position_ticks(axis, position[moved]), times = times[moved])
  }
  axis
}
