# From times to their positions on an axis's grid, and back. time-axis.R describes an axis.

# Added before a floor(), so that a quotient which rounding left just under a whole number keeps it.
floor_allowance <- 1e-9

# Dates and date-times are exact, so one is on the grid only within this part of a step.
exact_time_tolerance <- 1e-6

last_position <- function(fit) max(fit$position)

# Where times fall on the grid; not a whole number, or NA, for those that are off it.
grid_positions <- function(axis, times) {
  if (axis$unit == "row") return(row_positions(axis, times))
  ticks <- axis_ticks(axis$unit, times)
  position <- (ticks - axis$origin + (axis$early %||% 0)) / axis$step + 1
  if (axis$unit == "weekday") {
    position[is_weekend(times)] <- NA
  }
  if (is.null(axis$early)) position else floor(position + floor_allowance)
}

# The same by rank. Times after the axis's own follow on, in their order.
row_positions <- function(axis, times) {
  own <- axis$given$times
  rank <- match(as.double(unclass(times)), as.double(unclass(own)))
  later <- is.na(rank) & times > own[length(own)]
  rank[later] <- length(own) + match(times[later], sort(unique(times[later])))
  rank - axis$origin + 1
}

position_ticks <- function(axis, position) axis$origin + (position - 1) * axis$step

# The dates, date-times or numbers at the given positions. Past the end, rows have none.
grid_times <- function(axis, position) {
  ticks <- position_ticks(axis, position)
  given <- match(ticks, axis$given$ticks)
  if (axis$unit == "row") return(axis$given$times[given])
  times <- switch(axis$unit,
    number = structure(ticks, class = axis$class),
    month = pmin(month_start(ticks) + axis$day - 1L, month_start(ticks + 1) - 1L),
    day = .Date(ticks),
    weekday = weekday_date(ticks),
    second = .POSIXct(ticks, axis$zone),
    clock = from_local_clock(ticks, axis$zone)
  )
  if (!is.null(axis$seconds)) {
    times <- from_local_clock(seconds_per_day * as.double(times) + axis$seconds, axis$zone)
  }
  off_grid <- !is.na(given)
  if (any(off_grid)) {
    times[off_grid] <- axis$given$times[given[off_grid]]
  }
  times
}

# The same, in the form that the user's times had.
axis_times <- function(axis, position) write_times(axis$form, grid_times(axis, position))

# The same, as text.
time_labels <- function(axis, position) {
  if (!is.null(axis$cycle)) return(cycle_labels(axis, position))
  if (axis$unit != "row") return(times_as_text(axis$form, grid_times(axis, position)))
  last <- length(axis$given$ticks) - axis$origin + 1
  labels <- times_as_text(axis$form, grid_times(axis, pmin(position, last)))
  paste0(labels, ifelse(position > last, paste(" +", position - last), ""))
}

# Such as "Mar 2020" or "2020 Q1".
cycle_labels <- function(axis, position) {
  ticks <- round(axis$cycle * grid_times(axis, position))
  period <- ticks %% axis$cycle + 1
  year <- ticks %/% axis$cycle
  if (axis$cycle == 12) paste(month.abb[period], year) else paste0(year, " Q", period)
}

# The positions of new times, which must lie on the grid.
axis_positions <- function(axis, x, name) {
  x <- plain_times(x, name)
  times <- times_in_form(axis$form, x, name)
  kind <- time_kind(times)
  by_day <- axis$unit %in% c("day", "weekday", "month")
  suits <- if (by_day) kind != "number" else kind == time_kind(grid_times(axis, 1L))
  if (!suits) {
    abort_argument(name, paste("of the same kind as in the fit, such as", time_labels(axis, 1L)), x)
  }
  if (inherits(x, "POSIXct") && !is.null(axis$zone)) {
    attr(times, "tzone") <- axis$zone
  }
  position <- grid_positions(axis, times)
  tolerance <- if (kind == "number") rounded_time_tolerance else exact_time_tolerance
  off <- is.na(position) | off_whole(position) > tolerance
  if (any(off)) {
    abort_input(
      "`", name, "` has ", first_few(format_times(NULL, x[off])), ", off the fit's grid of times."
    )
  }
  round(position)
}

time_kind <- function(x) {
  if (inherits(x, "POSIXct")) return("date-time")
  if (inherits(x, "Date")) "date" else "number"
}

# `values`, from position `first` on, as a time series. Months count in years. A ts has no place for
# a step longer than its unit, such as a week of days, so there it counts the positions.
axis_ts <- function(axis, values, first = 1L) {
  per_unit <- if (axis$unit == "month") 12 else 1
  if (axis$step > per_unit || axis$unit %in% c("weekday", "row")) return(ts(values, start = first))
  ts(values, start = position_ticks(axis, first) / per_unit, frequency = per_unit / axis$step)
}
