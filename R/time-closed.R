# The steps of a grid that never occur in the data, such as a shop's Sundays, the hours outside its
# opening hours, or the weeks outside a season.

seconds_in <- c(day = 86400, week = 604800)

# For each of `positions`, whether it is one, given the positions that were `seen`. Its place in
# some cycle must have come round at least twice, and never have been seen.
is_closed <- function(axis, seen, positions) {
  closed <- logical(length(positions))
  span <- seq(min(seen), max(seen))
  absent <- !span %in% seen
  if (!any(absent) || length(positions) == 0L) return(closed)
  own <- seq_along(span)
  for (cycle in axis_cycles(axis, c(span, positions), absent)) {
    phase <- cycle$phase[own]
    round <- cycle$round[own]
    recurring <- phase[round != round[match(phase, phase)]]
    closed <- closed | cycle$phase[-own] %in% setdiff(recurring, phase[!absent])
  }
  closed
}

new_cycle <- function(ticks, period) list(phase = ticks %% period, round = ticks %/% period)

# The cycles of an axis, each with the `phase` of every position and the `round` that it is in.
# `absent` marks the steps of the data's span that have no count.
axis_cycles <- function(axis, positions, absent) {
  ticks <- axis$origin + (positions - 1) * axis$step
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
  parts <- as.POSIXlt(.Date(if (weekly) days - (days + 3) %% 7 + 3 else days))
  in_year <- if (weekly) parts$yday %/% 7L else 31L * parts$mon + parts$mday
  list(new_cycle(days, 7), list(phase = in_year, round = parts$year))
}

# For seconds by the local clock. A whole weekday without a count need only have come once.
clock_cycles <- function(clock) {
  days <- clock %/% seconds_in[["day"]]
  c(
    lapply(seconds_in, new_cycle, ticks = clock), date_cycles(days),
    list(list(phase = days %% 7, round = clock))
  )
}

# Plain numbers have no calendar. Their periods are the year, if they are fractions of one, and the
# one whose empty phases hold the most of the `absent` steps. Among so many candidates some fit by
# chance, so that one must have come round three times, and hold half of those steps.
counter_periods <- function(axis, absent) {
  per_year <- round(1 / axis$step)
  yearly <- if (per_year > 1 && abs(per_year * axis$step - 1) < 0.01) per_year
  # The longest is a year of days, and a few of those are enough to tell.
  absent <- utils::head(absent, 10L * 366L)
  gaps <- which(absent) - 1L
  held <- vapply(seq_len(min(366L, length(absent) %/% 3L)), function(period) {
    rounds <- (length(absent) - seq_len(period)) %/% period + 1L
    sum(rounds[tabulate(gaps %% period + 1L, period) == rounds])
  }, 0)
  # Multiples of a period hold as many steps, and a few more by chance.
  best <- which(held >= 0.8 * max(0, held) & held >= length(gaps) / 2)
  c(yearly, utils::head(best, 1L))
}

# The same for a series, in which a step is seen if it has a count.
closed_steps <- function(fit, positions) {
  is_closed(fit$axis, fit$position[!is.na(response(fit))], positions)
}

# Warns if running totals, with these `means`, count steps that never occur in the data. A model
# that needs no covariates there cannot know whether they had no cases or were only not observed.
warn_if_closed_steps_counted <- function(fit, means) {
  end <- last_position(fit)
  steps <- end + seq_along(means)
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
