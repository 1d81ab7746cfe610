# The steps of a grid that never occur in the data, such as a shop's Sundays, the hours outside its
# opening hours, or the weeks outside a season.

# The longest period that is looked for in plain numbers: a year of days.
longest_counter_period <- 366L

# For each of `positions`, whether it is one, given the positions that were `seen`. Its phase in
# some cycle must have come round at least twice, and never have been seen.
is_closed <- function(axis, seen, positions) {
  closed <- logical(length(positions))
  span <- min(seen):max(seen)
  absent <- !span %in% seen
  if (!any(absent) || length(positions) == 0L) return(closed)
  in_span <- seq_along(span)
  for (cycle in axis_cycles(axis, c(span, positions), absent)) {
    phase <- cycle$phase[in_span]
    number <- cycle$number[in_span]
    first_number <- number[match(phase, phase)]
    recurring <- phase[number != first_number]
    never_seen <- setdiff(recurring, phase[!absent])
    closed <- closed | cycle$phase[-in_span] %in% never_seen
  }
  closed
}

# The `number` of the cycle that each tick is in, and its `phase` there.
new_cycle <- function(ticks, period) list(phase = ticks %% period, number = ticks %/% period)

# The cycles of an axis, each as from new_cycle() for the `positions`. `absent` marks the steps of
# the data's span that have no count.
axis_cycles <- function(axis, positions, absent) {
  ticks <- position_ticks(axis, positions)
  switch(axis$unit,
    number = ,
    row = lapply(counter_periods(axis, absent), new_cycle, ticks = positions),
    month = list(new_cycle(ticks, 12)),
    day = date_cycles(ticks, weekly = axis$step == 7),
    weekday = date_cycles(weekday_date(ticks)),
    second = clock_cycles(round(local_clock(.POSIXct(ticks, axis$zone)))),
    clock = clock_cycles(round(ticks))
  )
}

# The week and the year, for `days` since 1970. A week belongs to the year of its Thursday.
date_cycles <- function(days, weekly = FALSE) {
  days <- as.double(days)
  if (weekly) {
    parts <- as.POSIXlt(.Date(days - days_since_monday(days) + 3))
    in_year <- parts$yday %/% 7L
  } else {
    parts <- as.POSIXlt(.Date(days))
    in_year <- 31L * parts$mon + parts$mday
  }
  list(new_cycle(days, 7), list(phase = in_year, number = parts$year))
}

# For seconds by the local clock.
clock_cycles <- function(clock) {
  days <- clock %/% seconds_per_day
  # A whole weekday without a count need only have come once, so each step is a cycle of its own.
  weekdays <- list(phase = days %% 7, number = clock)
  c(
    list(new_cycle(clock, seconds_per_day), new_cycle(clock, 7 * seconds_per_day), weekdays),
    date_cycles(days)
  )
}

# Plain numbers have no calendar. Their periods are the year, if they are fractions of one, and any
# that the `absent` steps show.
counter_periods <- function(axis, absent) {
  per_year <- round(1 / axis$step)
  divides_year <- per_year > 1 && abs(per_year * axis$step - 1) < 0.01
  c(if (divides_year) per_year, period_of_gaps(absent))
}

# The period whose empty phases hold the most of the `absent` steps, if there is one. Among so many
# candidates some fit by chance, so it must have come round three times, and hold half the steps.
period_of_gaps <- function(absent) {
  # A few of the longest period are enough to tell.
  absent <- utils::head(absent, 10L * longest_counter_period)
  gaps <- which(absent) - 1L
  gaps_in_empty_phases <- function(period) {
    steps_by_phase <- (length(absent) - seq_len(period)) %/% period + 1L
    gaps_by_phase <- tabulate(gaps %% period + 1L, period)
    sum(gaps_by_phase[gaps_by_phase == steps_by_phase])
  }
  periods <- seq_len(min(longest_counter_period, length(absent) %/% 3L))
  held <- vapply(periods, gaps_in_empty_phases, 0)
  # Multiples of a period hold as many steps, and a few more by chance.
  nearly_best <- held >= 0.8 * max(0, held)
  utils::head(periods[nearly_best & held >= length(gaps) / 2], 1L)
}

# As is_closed() for a series, in which a step is seen if it has a count.
closed_steps <- function(fit, positions) {
  is_closed(fit$axis, fit$position[!is.na(response(fit))], positions)
}

# Warns if running totals, with these `means`, count steps that never occur in the data. A model
# that needs no covariates there cannot know whether they had no cases or were only not observed.
warn_if_closed_steps_counted <- function(fit, means) {
  steps <- last_position(fit) + seq_along(means)
  counted <- closed_steps(fit, steps) & diff(c(0, means)) > 0
  if (!any(counted, na.rm = TRUE)) return(invisible())
  # Among scattered gaps, a few recur by chance.
  gaps <- which(is.na(to_grid(fit, response(fit))))
  if (mean(closed_steps(fit, gaps)) < 0.5) return(invisible())
  warn(
    "input", "The running total has cases at ", first_few(time_labels(fit$axis, steps[counted])),
    ", though the data never have a count at such times. If there are none then, as when a shop ",
    "is shut, it is too high: fit the open times alone, with `step = \"row\"`."
  )
}
