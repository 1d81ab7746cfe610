# The time index. An axis maps times to whole positions on a regular grid, and back.
#
# Its `unit` says how a time becomes a number of ticks: "number" as it is; "month", "day" and
# "weekday" by the calendar; "second" in absolute time; "clock" by the local clock, for steps that
# keep their hour when the clocks change; and "row" by its rank. Position 1 is at `origin` ticks,
# and each is `step` ticks on. It may also have
#   form    how the times were written; see time-parse.R
#   given   the `ticks` and `times` of those that lie off the grid, when a `step` put them on it
#   early   by how many ticks a time may come before its place on the grid, in that case
#   cycle   the frequency of a ts, whose times are labelled by month or quarter

number_axis <- function(origin = 1, step = 1) list(unit = "number", origin = origin, step = step)

# Seconds since 1970 as the local clock shows them.
local_clock <- function(x) {
  parts <- as.POSIXlt(x)
  86400 * as.double(as.Date(parts)) + 3600 * parts$hour + 60 * parts$min + parts$sec
}

calendar_date <- function(x) if (inherits(x, "POSIXct")) as.Date(as.POSIXlt(x)) else x

month_number <- function(parts) 12 * (parts$year + 1900) + parts$mon

# Days since Monday 29 December 1969, of which a week has five.
weekday_number <- function(days) 5 * ((days + 3) %/% 7) + (days + 3) %% 7

weekday_date <- function(number) .Date(7 * (number %/% 5) + number %% 5 - 3)

is_weekend <- function(x) (as.double(calendar_date(x)) + 3) %% 7 >= 5

# Times as numbers of the `unit`.
axis_ticks <- function(unit, x) {
  switch(unit,
    month = month_number(as.POSIXlt(calendar_date(x))),
    day = as.double(calendar_date(x)),
    weekday = weekday_number(as.double(calendar_date(x))),
    clock = local_clock(x),
    as.double(unclass(x))
  )
}

# The greatest common divisor of the differences; NA if they have none.
common_step <- function(ticks) {
  gaps <- diff(ticks)
  step <- min(gaps)
  if (step <= 0) return(NA)
  if (all(gaps == round(gaps))) {
    while (any((rest <- gaps %% step) > 0)) step <- min(rest[rest > 0])
    return(step)
  }
  # Fractions, such as decimal years, may have been rounded.
  step <- mean(gaps[gaps < 1.5 * step])
  step <- sum(gaps) / sum(round(gaps / step))
  if (all(abs(gaps / step - round(gaps / step)) < 0.05)) step else NA
}

# The day of the month (31 for its end) if the dates keep to one, or nearly; otherwise NULL.
day_of_month <- function(dates) {
  days <- as.POSIXlt(dates)$mday
  at_end <- as.POSIXlt(dates + 1)$mday == 1L
  if (all(at_end)) return(31L)
  if (all(days == max(days) | at_end)) return(max(days))
  distinct_months <- !anyDuplicated(axis_ticks("month", dates))
  if (distinct_months && diff(range(days)) <= 4L && common_step(as.double(dates)) == 1) min(days)
}

# `times` are distinct and ascending.
find_axis <- function(times, name) {
  axis <- list(unit = "number", class = if (inherits(times, c("yearmon", "yearqtr"))) class(times))
  if (inherits(times, "POSIXct")) {
    clock <- local_clock(times)
    by_clock <- isTRUE(common_step(clock) > common_step(as.double(times)))
    axis <- list(unit = if (by_clock) "clock" else "second", zone = attr(times, "tzone") %||% "")
    if (all(clock %% 86400 == clock[1L] %% 86400)) axis$seconds <- clock[1L] %% 86400
  }
  if (inherits(times, "Date") || !is.null(axis$seconds)) {
    axis$day <- day_of_month(calendar_date(times))
    axis$unit <- if (is.null(axis$day)) "day" else "month"
  }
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

# The axis of a column of times, and each row's position on it. `step` is from check_step().
time_index <- function(x, name, step = NULL) {
  read <- read_times(x, name, step)
  values <- as.double(unclass(read$times))
  first <- which(!duplicated(values))
  first <- first[order(values[first])]
  if (length(first) < 2L) abort_input("`", name, "` has only one distinct time.")
  times <- read$times[first]
  axis <- if (is.null(step)) find_axis(times, name) else stated_axis(times, name, step)
  axis$form <- read$form
  position <- grid_places(axis, times)
  if (!is.null(step)) axis <- with_given_times(axis, times, round(position), name)
  position <- round(position)
  check_grid(axis, position, times, name, guessed = is.null(step))
  list(axis = axis, position = as.integer(position)[match(values, values[first])])
}

# Where times fall on the grid; not a whole number for those that are off it.
grid_places <- function(axis, times) {
  if (axis$unit == "row") {
    known <- match(as.double(unclass(times)), as.double(unclass(axis$given$times)))
    later <- is.na(known) & times > axis$given$times[length(axis$given$times)]
    ranks <- match(times[later], sort(unique(times[later])))
    return(replace(known, later, length(axis$given$times) + ranks) - axis$origin + 1)
  }
  place <- (axis_ticks(axis$unit, times) - axis$origin + (axis$early %||% 0)) / axis$step + 1
  if (axis$unit == "weekday") place[is_weekend(times)] <- NA
  if (is.null(axis$early)) place else floor(place + 1e-9)
}

check_grid <- function(axis, position, times, name, guessed) {
  steps <- position[length(position)]
  gaps <- diff(position)
  around <- function(i) {
    paste(format_times(axis$form, write_times(axis$form, times[i + 0:1])), collapse = " and ")
  }
  if (steps > 100 * length(position)) {
    abort(
      c("limit", "input"), "`", name, "` has ", length(position), " distinct times on a grid of ",
      big_number(steps), " steps, over the limit of 100 times as many. The widest gap is between ",
      around(which.max(gaps)), ", and the narrowest between ", around(which.min(gaps)),
      ". Is one of these mistyped? If not, give `step`."
    )
  }
  if (!guessed) return(invisible())
  if (mean(gaps == 1) < 0.25 && steps > 4 * length(position)) {
    abort_input(
      "`", name, "` is so uneven that most of its ", steps, " steps would be gaps. The narrowest ",
      "is between ", around(which.min(gaps)), ". If none is mistyped, give `step`: ",
      switch(axis$unit,
        number = "a number", second = , clock = "such as \"hour\" or \"day\"",
        "such as \"day\", \"week\" or \"month\""
      ),
      ", or \"row\" to take the times as equally spaced."
    )
  }
  if (axis$unit == "day" && axis$step == 1 && steps > 14 && !any(is_weekend(times))) {
    inform(
      "`", name, "` has no Saturday or Sunday, so each weekend is a gap of two days. For Monday ",
      "to follow Friday, use `step = \"weekday\"`; to keep the gaps, `step = \"day\"`."
    )
  }
}

month_start <- function(months) as.Date(sprintf("%04d-%02d-01", months %/% 12, months %% 12 + 1))

# The dates, date-times or numbers at the given positions. Past the end, rows have none.
grid_times <- function(axis, position) {
  ticks <- axis$origin + (position - 1) * axis$step
  given <- match(ticks, axis$given$ticks)
  if (axis$unit == "row") return(axis$given$times[given])
  from_clock <- function(clock) {
    as.POSIXct(format(.POSIXct(clock, "UTC"), "%F %T"), tz = axis$zone[1L], format = "%F %T")
  }
  times <- switch(axis$unit,
    number = structure(ticks, class = axis$class),
    month = pmin(month_start(ticks) + axis$day - 1L, month_start(ticks + 1) - 1L),
    day = .Date(ticks),
    weekday = weekday_date(ticks),
    second = .POSIXct(ticks, axis$zone),
    clock = from_clock(ticks)
  )
  if (!is.null(axis$seconds)) times <- from_clock(86400 * as.double(times) + axis$seconds)
  if (!all(is.na(given))) times[!is.na(given)] <- axis$given$times[given[!is.na(given)]]
  times
}

# The same, in the form that the user's times had.
axis_times <- function(axis, position) write_times(axis$form, grid_times(axis, position))

# The same, as text.
time_labels <- function(axis, position) {
  if (!is.null(axis$cycle)) {
    ticks <- round(axis$cycle * grid_times(axis, position))
    period <- ticks %% axis$cycle + 1
    year <- ticks %/% axis$cycle
    return(if (axis$cycle == 12) paste(month.abb[period], year) else paste0(year, " Q", period))
  }
  if (axis$unit != "row") return(format_times(axis$form, axis_times(axis, position)))
  last <- length(axis$given$ticks) - axis$origin + 1
  labels <- format_times(axis$form, axis_times(axis, pmin(position, last)))
  paste0(labels, ifelse(position > last, paste(" +", position - last), ""))
}

# The positions of new times, which must lie on the grid.
axis_positions <- function(axis, x, name) {
  x <- plain_times(x, name)
  times <- times_in_form(axis$form, x, name)
  kind <- function(x) if (inherits(x, "POSIXct")) 3L else if (inherits(x, "Date")) 2L else 1L
  own <- kind(grid_times(axis, 1L))
  by_day <- axis$unit %in% c("day", "weekday", "month")
  if (kind(times) != own && !(by_day && kind(times) > 1L)) {
    abort_argument(name, paste("of the same kind as in the fit, such as", time_labels(axis, 1L)), x)
  }
  if (inherits(x, "POSIXct") && !is.null(axis$zone)) attr(times, "tzone") <- axis$zone
  position <- grid_places(axis, times)
  off <- is.na(position) | abs(position - round(position)) > if (own == 1L) 0.05 else 1e-6
  if (any(off)) {
    abort_input(
      "`", name, "` has ", first_few(format_times(NULL, x[off])), ", off the fit's grid of times."
    )
  }
  round(position)
}

# `values`, from position `first` on, as a time series. Months count in years. A ts has no place for
# a step longer than its unit, such as a week of days, so there it counts the positions.
axis_ts <- function(axis, values, first = 1L) {
  per_unit <- if (axis$unit == "month") 12 else 1
  if (axis$step > per_unit || axis$unit %in% c("weekday", "row")) return(ts(values, start = first))
  start <- (axis$origin + (first - 1) * axis$step) / per_unit
  ts(values, start = start, frequency = per_unit / axis$step)
}

last_position <- function(fit) max(fit$position)
