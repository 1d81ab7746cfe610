# The time index. An axis maps times to whole positions on a regular grid, and back.
#
# Its `unit` says how a time becomes a number of ticks: "number" as it is, "month" and "day" by the
# calendar, "second" in absolute time, and "clock" by the local clock, for steps that keep their
# hour when the clocks change. Position 1 is at `origin` ticks, and each is `step` ticks on.

number_axis <- function(origin = 1, step = 1) list(unit = "number", origin = origin, step = step)

# Seconds since 1970 as the local clock shows them.
local_clock <- function(x) {
  parts <- as.POSIXlt(x)
  86400 * as.double(as.Date(parts)) + 3600 * parts$hour + 60 * parts$min + parts$sec
}

calendar_date <- function(x) if (inherits(x, "POSIXct")) as.Date(as.POSIXlt(x)) else x

month_number <- function(parts) 12 * (parts$year + 1900) + parts$mon

# Times as numbers of the `unit`.
axis_ticks <- function(unit, x) {
  switch(unit,
    month = month_number(as.POSIXlt(calendar_date(x))),
    day = as.double(calendar_date(x)),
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
  if (axis$unit == "number") check_not_packed_dates(ticks, name)
  step <- if (is.null(axis$class)) common_step(ticks) else common_step(round(12 * ticks)) / 12
  if (is.na(step)) {
    abort_input("`", name, "` is not on a regular grid: no one step divides all its differences.")
  }
  c(axis, origin = ticks[1L], step = step)
}

# The axis of a column of times, and each row's position on it.
time_index <- function(x, name) {
  x <- parse_times(x, name)
  values <- as.double(unclass(x))
  first <- which(!duplicated(values))
  first <- first[order(values[first])]
  if (length(first) < 2L) abort_input("`", name, "` has only one distinct time.")
  times <- x[first]
  axis <- find_axis(times, name)
  position <- round((axis_ticks(axis$unit, times) - axis$origin) / axis$step) + 1
  check_grid(position, times, name)
  list(axis = axis, position = as.integer(position)[match(values, values[first])])
}

check_grid <- function(position, times, name) {
  steps <- position[length(position)]
  gaps <- diff(position)
  around <- function(i) paste(format(times[i]), "and", format(times[i + 1L]))
  if (steps > 100 * length(position)) {
    abort(
      c("limit", "input"), "`", name, "` has ", length(position), " distinct times on a grid of ",
      big_number(steps), " steps, over the limit of 100 times as many. The widest gap is between ",
      around(which.max(gaps)), ", and the narrowest between ", around(which.min(gaps)),
      ". Is one of these mistyped?"
    )
  }
  if (mean(gaps == 1) < 0.1 && steps > 3 * length(position)) {
    warn(
      "input", "`", name, "` is so uneven that most of its ", steps, " steps are gaps. The ",
      "narrowest is between ", around(which.min(gaps)), ". Is one of these mistyped?"
    )
  }
}

month_start <- function(months) as.Date(sprintf("%04d-%02d-01", months %/% 12, months %% 12 + 1))

# The times at the given positions, of the class that they came in.
axis_times <- function(axis, position) {
  ticks <- axis$origin + (position - 1) * axis$step
  from_clock <- function(clock) {
    as.POSIXct(format(.POSIXct(clock, "UTC"), "%F %T"), tz = axis$zone[1L], format = "%F %T")
  }
  times <- switch(axis$unit,
    number = structure(ticks, class = axis$class),
    month = pmin(month_start(ticks) + axis$day - 1L, month_start(ticks + 1) - 1L),
    day = .Date(ticks),
    second = .POSIXct(ticks, axis$zone),
    clock = from_clock(ticks)
  )
  if (is.null(axis$seconds)) times else from_clock(86400 * as.double(times) + axis$seconds)
}

time_labels <- function(axis, position) format(axis_times(axis, position), trim = TRUE)

# The positions of new times, which must lie on the grid.
axis_positions <- function(axis, x, name) {
  text <- is.character(x) || is.factor(x)
  x <- parse_times(x, name)
  needed <- switch(axis$unit, number = "numeric", month = , day = c("Date", "POSIXct"), "POSIXct")
  if (!inherits(if (inherits(x, c("Date", "POSIXct"))) x else 0, needed)) {
    abort_argument(name, paste("of the same kind as in the fit, such as", time_labels(axis, 1L)), x)
  }
  if (inherits(x, "POSIXct") && !text && !is.null(axis$zone)) attr(x, "tzone") <- axis$zone
  position <- (axis_ticks(axis$unit, x) - axis$origin) / axis$step + 1
  off <- abs(position - round(position)) > if (axis$unit == "number") 0.05 else 1e-6
  if (any(off)) {
    abort_input("`", name, "` has ", first_few(format(x[off])), ", off the fit's grid of times.")
  }
  round(position)
}

# `values`, from position `first` on, as a time series. Dates count in days, unless they are
# monthly.
axis_ts <- function(axis, values, first = 1L) {
  per_unit <- if (axis$unit == "month") 12 else 1
  start <- (axis$origin + (first - 1) * axis$step) / per_unit
  ts(values, start = start, frequency = per_unit / axis$step)
}

last_position <- function(fit) max(fit$position)
