# Which of its possible readings a column of times has. The column must settle that, by being
# regular under one reading and not under the others; if it does not, the user is asked.

# A reading of the distinct `values`: its `form`, the finest `unit` that it tells, each value's
# `place` in those units, and how `full` its grid is. NULL if some value does not fit.
try_form <- function(form, values) {
  if (!is.null(form$template) && "y" %in% code_roles(form$template)) {
    text <- if (form$numeric) code_text(form$template, values) else values
    years <- as.integer(match_code(form$template, text)[, "y"])
    if (anyNA(years)) return(NULL)
    form$century <- first_of_century(years)
  }
  read <- function(x) if (is.character(x)) read_code(form, x) else read_numbers(form, x)
  # Most readings fail at once, and a long column takes a while.
  if (anyNA(read(utils::head(values, 50L)))) return(NULL)
  dates <- read(values)
  if (anyNA(dates) || is.numeric(values) && any(abs(as.double(dates) - 1e4) > 8e4)) return(NULL)
  monthly <- length(unique(dates)) > 1L && !is.null(day_of_month(sort(unique(dates))))
  reading <- grid_reading(form, axis_ticks(if (monthly) "month" else "day", dates))
  c(
    reading,
    list(unit = if (is.null(form$origin)) code_unit(form$template) else "month", dates = dates)
  )
}

grid_reading <- function(form, ticks) {
  step <- if (length(unique(ticks)) > 1L) common_step(sort(unique(ticks))) else 1
  place <- round((ticks - min(ticks)) / step)
  list(
    form = form, place = place,
    full = if (is.na(step)) 0 else length(unique(place)) / (max(place) + 1)
  )
}

# Those of the readings that suit the user's `step`; all, if none does.
suited_readings <- function(readings, step) {
  if (!is.character(step)) return(readings)
  suits <- function(reading) {
    one_a_month <- !anyDuplicated(axis_ticks("month", reading$dates))
    reading$unit == step || reading$unit == "day" && (one_a_month || grepl("week", step))
  }
  suited <- Filter(suits, readings)
  if (length(suited) > 0L) suited else readings
}

# The reading with the fullest grid; NULL if there is none, and an error if it has a rival. A full
# grid never settles the order of day and month: the first twelve days would pass for months.
best_reading <- function(readings, values, name, step) {
  readings <- suited_readings(Filter(Negate(is.null), readings), step)
  if (length(readings) == 0L) return(NULL)
  order <- function(reading) paste(code_roles(reading$form$template %||% ""), collapse = "")
  orders <- vapply(readings, order, "")
  full <- vapply(readings, `[[`, 0, "full")
  # Epidemiological weeks are taken only where a week 53 rules out ISO's.
  if (any(grepl("V", orders))) full[grepl("E", orders)] <- 0
  best <- readings[[which.max(full)]]
  differs <- function(field) !vapply(readings, function(x) identical(x[[field]], best[[field]]), NA)
  swapped <- orders == chartr("dm", "md", order(best)) & grepl("^(dm|md)", orders) &
    differs("dates")
  rivals <- readings[swapped | full > 0.95 * max(full) & differs("place")]
  if (length(rivals) > 0L) abort_ambiguous(values, name, c(list(best), rivals), any(swapped))
  best
}

abort_ambiguous <- function(values, name, readings, swapped = FALSE) {
  doubt <- if (swapped) {
    "whether the day or the month comes first"
  } else {
    templates <- vapply(readings, function(reading) reading$form$template %||% "day numbers", "")
    paste("whether they are", paste(encodeString(templates, quote = "\""), collapse = " or "))
  }
  abort_input(
    "`", name, "` has dates such as ", quoted(values[length(values)]), ", and the column does not ",
    "settle ", doubt, ". Convert it with `as.Date()` and a `format`, or give `step`."
  )
}

text_form <- function(text, name, step) {
  if (all(parses_as_number(text))) {
    # As text, "2015.1" and "2015.10" are different months.
    numbers <- as.numeric(text)
    if (!anyDuplicated(numbers)) return(number_form(sort(numbers), name, step))
  }
  days <- unique(without_clock(text))
  codes <- text_codes(days)
  best <- best_reading(lapply(codes, try_form, days), days, name, step)
  if (is.null(best)) {
    fitted <- lapply(codes, function(code) !is.na(read_code(c(code, century = 1950), days)))
    closest <- if (length(codes) > 0L) fitted[[which.max(vapply(fitted, sum, 0))]] else FALSE
    abort_unread(days[!closest], name)
  }
  # Two numbers could be a month and a day, or a year and any period, unless they follow on.
  roles <- code_roles(best$form$template)
  guessed <- length(roles) == 2L &&
    ("y" %in% roles || !grepl("[[:alpha:]]|%[bB]", gsub("%-?[YmqVE]", "", best$form$template)))
  if (guessed && is.null(step)) check_guess(best, days, name)
  best$form
}

# A grid that is mostly gaps is no evidence for the reading that gave it.
check_guess <- function(reading, values, name) {
  # Quarters 1 and 2 alone are more likely halves.
  if (reading$full >= if (reading$unit == "quarter") 0.6 else 0.4) return(invisible())
  abort_input(
    "`", name, "` has codes such as ", quoted(values[length(values)]), ". Read as ", reading$unit,
    "s, much of their grid would be gaps, so the column does not settle what they are. If that ",
    "is right, give `step = \"", reading$unit, "\"`; otherwise convert it with `as.Date()`."
  )
}

# The origins of day numbers in spreadsheets, R, SAS and Stata, and old Macs; and Unix seconds.
day_counts <- list(
  list(origin = -25569, per_day = 1), list(origin = 0, per_day = 1),
  list(origin = -3653, per_day = 1), list(origin = -24107, per_day = 1),
  list(origin = 0, per_day = 86400)
)

# `values` are distinct and ascending.
number_form <- function(values, name, step) {
  if (is.numeric(step) || identical(step, "row") || length(values) < 2L) return(NULL)
  clock_form(values) %||% date_number_form(values, name, step)
}

date_number_form <- function(values, name, step) {
  plain <- grid_reading(NULL, values)
  codes <- number_codes(values)
  # Where counting on from a year would do as well, only the commonest codes are taken for dates.
  if (plain$full == 1) codes <- Filter(function(code) grepl("^%Y%[mV]", code$template), codes)
  readings <- lapply(codes, try_form, values)
  if (plain$full < 0.2) readings <- c(readings, lapply(day_counts, month_day_reading, values))
  convincing <- function(reading) {
    sure <- identical(reading$form$template, "%Y%m%d") || identical(reading$unit, step)
    !is.null(reading) && (sure || reading$full > plain$full * (1 + 0.05 * (plain$full < 1)) - 1e-9)
  }
  best <- best_reading(Filter(convincing, readings), values, name, step)
  if (is.null(best)) check_not_clock_code(values, name)
  if (!is.null(step) || identical(best$form$template, "%Y%m%d")) return(best$form)
  if (is.null(best)) check_not_code(values, name) else check_guess(best, values, name)
  best$form
}

# Day numbers show that they are dates only by falling on the first or last of each month.
month_day_reading <- function(form, values) {
  days <- values / form$per_day + form$origin
  if (any(days %% 1 != 0 | abs(days) > 1e5)) return(NULL)
  at_edge <- function(shift) all(as.POSIXlt(.Date(days + shift))$mday == 1L)
  same_day <- form$origin == -25569 && length(unique(as.POSIXlt(.Date(days))$mday)) == 1L
  if (at_edge(0) || at_edge(1) || same_day) try_form(form, values)
}

# Numbers that run on and then jump to the next round one are a code, even if none that is known.
check_not_code <- function(values, name) {
  step <- 10^round(log10(min(diff(values))))
  if (any(abs(values / step - round(values / step)) > 1e-6)) return(invisible())
  for (base in step * c(10, 100, 1000)) {
    group <- floor(values / base + 1e-9)
    jumps <- which(diff(group) > 0)
    enough <- length(jumps) >= if (all(group > 1800 & group < 2200)) 1L else 2L
    runs_on <- sum(diff(values) < 1.5 * step) > 0.8 * (length(values) - length(jumps) - 1L)
    in_runs <- enough && runs_on && length(values) >= 2L * (length(jumps) + 1L)
    if (in_runs && all(values - base * group < 0.6 * base, diff(group) <= 1)) {
      abort_input(
        "`", name, "` looks like dates packed into numbers, as it jumps from ", values[jumps[1L]],
        " to ", values[jumps[1L] + 1L], ", but not in a way that settles which dates. Convert it ",
        "with `as.Date()`. If the jumps are real gaps, give the `step` as a number."
      )
    }
  }
}
