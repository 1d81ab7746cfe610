# From a column of times to its axis, which maps them to whole positions on a regular grid. The
# mapping itself, in both directions, is in time-grid.R.
#
# An axis's `unit` says how a time becomes a number of ticks: "number" as it is; "month", "day" and
# "weekday" by the calendar; "second" in absolute time; "clock" by the local clock, for steps that
# keep their hour when the clocks change; and "row" by its rank. Position 1 is at `origin` ticks,
# and each is `step` ticks on. It may also have
#   form     how the times were written; see time-parse.R
#   class    that of zoo's months or quarters
#   day      the day of the month, when the unit is "month"
#   zone     the time zone of date-times
#   seconds  their time of day, when the unit is a day or longer
#   given    the `ticks` and `times` of those that lie off the grid, when a `step` put them on it
#   early    by how many ticks a time may come before its place on the grid, in that case
#   cycle    the frequency of a ts, whose times are labelled by month or quarter

# Fractions, such as decimal years, may have been rounded. One is on the grid if it is within this
# part of a step of it.
rounded_time_tolerance <- 0.05

# A grid with more than so many steps for each distinct time is likely to come from a typing error.
most_steps_per_time <- 100

number_axis <- function(origin = 1, step = 1) list(unit = "number", origin = origin, step = step)

# The `axis` of a column of times, and each row's `position` on it. `step` is from check_step().
time_index <- function(x, name, step = NULL) {
  read <- read_times(x, name, step)
  values <- as.double(unclass(read$times))
  first_rows <- which(!duplicated(values))
  if (length(first_rows) < 2L) abort_input("`", name, "` has only one distinct time.")
  if (is.unsorted(values[first_rows])) {
    first_rows <- first_rows[order(values[first_rows])]
  }
  times <- read$times[first_rows]

  axis <- if (is.null(step)) find_axis(times, name) else stated_axis(times, name, step)
  axis$form <- read$form
  position <- round(grid_positions(axis, times))
  if (!is.null(step)) {
    axis <- with_given_times(axis, times, position, name)
  }
  check_grid_length(axis, position, times, name)
  if (is.null(step)) check_guessed_step(axis, position, times, name)
  list(axis = axis, position = as.integer(position)[match(values, values[first_rows])])
}

# The axis with the longest step that holds the `times`, which are distinct and ascending.
find_axis <- function(times, name) {
  axis <- find_unit(times)
  ticks <- axis_ticks(axis$unit, times)
  step <- if (is.null(axis$class)) common_step(ticks) else common_step(round(12 * ticks)) / 12
  if (is.na(step)) {
    abort_input(
      "`", name, "` is not on a regular grid: no one step divides all its differences. To take ",
      "the times as equally spaced, give `step = \"row\"`."
    )
  }
  c(axis, origin = ticks[1L], step = step)
}

# The same axis without its origin and step.
find_unit <- function(times) {
  axis <- list(unit = "number", class = zoo_class(times))
  if (inherits(times, "POSIXct")) {
    clock <- local_clock(times)
    by_clock <- isTRUE(common_step(clock) > common_step(as.double(times)))
    axis <- list(unit = if (by_clock) "clock" else "second", zone = time_zone(times))
    time_of_day <- clock %% seconds_per_day
    if (all(time_of_day == time_of_day[1L])) {
      axis$seconds <- time_of_day[1L]
    }
  }
  if (inherits(times, "Date") || !is.null(axis$seconds)) {
    axis$day <- day_of_month(calendar_date(times))
    axis$unit <- if (is.null(axis$day)) "day" else "month"
  }
  axis
}

# The class of zoo's months and quarters, which are decimal years; NULL for any other times.
zoo_class <- function(times) {
  if (inherits(times, c("yearmon", "yearqtr"))) class(times) else NULL
}

# Times as numbers of the `unit`.
axis_ticks <- function(unit, x) {
  switch(unit,
    month = month_number(calendar_date(x)),
    day = as.double(calendar_date(x)),
    weekday = weekday_number(as.double(calendar_date(x))),
    clock = local_clock(x),
    as.double(unclass(x))
  )
}

# The greatest common divisor of the differences between ascending ticks; NA if they have none.
common_step <- function(ticks) {
  gaps <- diff(ticks)
  step <- min(gaps)
  if (step <= 0) return(NA)
  if (all(gaps == round(gaps))) {
    # Euclid's algorithm, on all the gaps at once.
    repeat {
      remainders <- gaps %% step
      if (!any(remainders > 0)) return(step)
      step <- min(remainders[remainders > 0])
    }
  }
  # The single steps give a first estimate for rounded fractions, and the whole span a finer one.
  step <- mean(gaps[gaps < 1.5 * step])
  step <- sum(gaps) / sum(round(gaps / step))
  if (all(off_whole(gaps / step) < rounded_time_tolerance)) step else NA
}

# The distance of each number from the nearest whole one.
off_whole <- function(x) abs(x - round(x))

# In these two checks, `position` is that of each of the distinct, ascending `times`.
check_grid_length <- function(axis, position, times, name) {
  steps <- position[length(position)]
  if (steps <= most_steps_per_time * length(position)) return(invisible())
  gaps <- diff(position)
  abort(
    c("limit", "input"), "`", name, "` has ", length(position), " distinct times on a grid of ",
    big_number(steps), " steps, over the limit of ", most_steps_per_time, " times as many. The ",
    "widest gap is between ", gap_ends(axis, times, which.max(gaps)), ", and the narrowest ",
    "between ", gap_ends(axis, times, which.min(gaps)),
    ". Is one of these mistyped? If not, give `step`."
  )
}

check_guessed_step <- function(axis, position, times, name) {
  steps <- position[length(position)]
  mostly_gaps <- steps > 4 * length(position) && mean(diff(position) == 1) < 0.25
  if (mostly_gaps) {
    example <- switch(axis$unit,
      number = "a number",
      second = ,
      clock = "such as \"hour\" or \"day\"",
      "such as \"day\", \"week\" or \"month\""
    )
    abort_input(
      "`", name, "` is so uneven that most of its ", steps, " steps would be gaps. The narrowest ",
      "is between ", gap_ends(axis, times, which.min(diff(position))), ". If none is mistyped, ",
      "give `step`: ", example, ", or \"row\" to take the times as equally spaced."
    )
  }
  daily <- axis$unit == "day" && axis$step == 1
  if (daily && steps > 14 && !any(is_weekend(times))) {
    inform(
      "`", name, "` has no Saturday or Sunday, so each weekend is a gap of two days. For Monday ",
      "to follow Friday, use `step = \"weekday\"`; to keep the gaps, `step = \"day\"`."
    )
  }
}

# The i-th of the `times` and the next, for a message.
gap_ends <- function(axis, times, i) {
  paste(times_as_text(axis$form, times[c(i, i + 1L)]), collapse = " and ")
}
