# Which of its possible readings a column of times has. The column must settle that, by being
# regular under one reading and not under the others; if it does not, the user is asked.
#
# A reading of a column's distinct values has its `form`, each value's `position` on the grid that
# it gives, and the `coverage`: the fraction of that grid's steps that have a value. A reading as
# `dates` has those too, and the finest `unit` that its form can tell.

# One coverage is clearly above another only if they differ by this fraction.
coverage_margin <- 0.05

# Coverages that differ by less than this differ by rounding alone.
coverage_tolerance <- 1e-9

# Numbers that would be dates far from the present are something else. The days are since 1970, and
# run from 1778 to 2216.
earliest_year <- 1800
latest_year <- 2200
earliest_day <- -7e4
latest_day <- 9e4

# The form of distinct strings; an error if they have none.
text_form <- function(text, name, step) {
  if (all(parses_as_number(text))) {
    # As text, "2015.1" and "2015.10" are different months.
    numbers <- as.numeric(text)
    if (!anyDuplicated(numbers)) return(number_form(sort(numbers), name, step))
  }
  days <- unique(without_clock(text))
  codes <- text_codes(days)
  best <- best_reading(lapply(codes, date_reading, days), days, name, step)
  if (is.null(best)) abort_unread(unread_by_closest(codes, days), name)
  if (is.null(step) && is_open_to_doubt(best$form$template)) check_guess(best, days, name)
  best$form
}

# The strings that are left unread by the code that reads the most.
unread_by_closest <- function(codes, text) {
  if (length(codes) == 0L) return(text)
  unread <- lapply(codes, function(code) {
    code$century <- default_century
    text[is.na(read_code(code, text))]
  })
  unread[[which.min(lengths(unread))]]
}

# Two numbers could be a month and a day, or a year and any period, unless they follow on.
is_open_to_doubt <- function(template) {
  roles <- code_roles(template)
  has_word <- grepl("[[:alpha:]]", gsub("%-?[YmqVE]", "", template))
  length(roles) == 2L && ("y" %in% roles || !has_word)
}

# The form of distinct, ascending numbers; NULL if they are plain ones.
number_form <- function(values, name, step) {
  if (is.numeric(step) || identical(step, "row") || length(values) < 2L) return(NULL)
  is_counter <- abs(values[1L]) < least_code && all(diff(values) == 1)
  if (is_counter) return(NULL)
  clock_form(values) %||% date_number_form(values, name, step)
}

date_number_form <- function(values, name, step) {
  plain <- grid_reading(NULL, values)$coverage
  readings <- Filter(
    function(reading) is_convincing(reading, plain, step), number_readings(values, plain)
  )
  best <- best_reading(readings, values, name, step)
  if (is.null(best)) {
    check_not_clock_code(values, plain, name)
    if (is.null(step)) check_not_code(values, name)
  } else if (is.null(step) && !is_whole_date(best)) {
    check_guess(best, values, name)
  }
  best$form
}

# The readings as dates of numbers whose coverage as they stand is `plain`. Some may be NULL.
number_readings <- function(values, plain) {
  templates <- number_templates(values)
  # Where counting on from a year would do as well, only the commonest codes are taken for dates.
  if (plain == 1) {
    templates <- templates[startsWith(templates, "%Y%m") | startsWith(templates, "%Y%V")]
  }
  readings <- lapply(templates, function(template) {
    date_reading(list(template = template, numeric = TRUE), values)
  })
  # Day numbers are read only if they are monthly, which leaves most days without one.
  if (plain < 0.2) {
    readings <- c(readings, lapply(unname(day_counts), day_count_reading, values))
  }
  readings
}

is_whole_date <- function(reading) identical(reading$form$template, "%Y%m%d")

# Whether a reading is to be preferred to the plain numbers, whose coverage is `plain`.
is_convincing <- function(reading, plain, step) {
  if (is.null(reading)) return(FALSE)
  if (is_whole_date(reading) || identical(reading$unit, step)) return(TRUE)
  needed <- if (plain < 1) plain * (1 + coverage_margin) else plain
  reading$coverage > needed - coverage_tolerance
}

# Day numbers show that they are dates only by falling on the first or last of each month, or for a
# spreadsheet's on any one day of it.
day_count_reading <- function(form, values) {
  days <- values / form$per_day + form$origin
  if (any(days %% 1 != 0 | days < earliest_day | days > latest_day)) return(NULL)
  day <- as.POSIXlt(.Date(days))$mday
  next_day <- as.POSIXlt(.Date(days + 1))$mday
  same_day <- form$origin == spreadsheet_origin && all(day == day[1L])
  if (all(day == 1L) || all(next_day == 1L) || same_day) date_reading(form, values) else NULL
}

# The reading of the distinct `values` as dates in this `form`; NULL if some value does not fit.
date_reading <- function(form, values) {
  if (!is.null(form$template) && "y" %in% code_roles(form$template)) {
    text <- if (form$numeric) code_text(form$template, values) else values
    years <- as.integer(match_code(form$template, text)[, "y"])
    if (anyNA(years)) return(NULL)
    form$century <- first_of_century(years)
  }
  read <- if (is.character(values)) read_code else read_numbers
  dates <- read_all(values, function(x) read(form, x))
  if (is.null(dates)) return(NULL)
  days <- as.double(dates)
  if (is.numeric(values) && any(days < earliest_day | days > latest_day)) return(NULL)

  distinct <- .Date(sort(unique(days)))
  monthly <- length(distinct) > 1L && !is.null(day_of_month(distinct))
  reading <- grid_reading(form, if (monthly) month_number(dates) else days)
  reading$unit <- if (is.null(form$origin)) code_unit(form$template) else "month"
  reading$dates <- dates
  reading
}

# What the function `read` gives for the `values`; NULL if it gives NA for any.
read_all <- function(values, read) {
  # Most readings fail at once, and a long column takes a while.
  trial <- 50L
  if (length(values) > trial && anyNA(read(values[seq_len(trial)]))) return(NULL)
  times <- read(values)
  if (anyNA(times)) NULL else times
}

grid_reading <- function(form, ticks) {
  distinct <- sort(unique(ticks))
  step <- if (length(distinct) > 1L) common_step(distinct) else 1
  position <- round((ticks - distinct[1L]) / step) + 1
  coverage <- if (is.na(step)) 0 else length(unique(position)) / max(position)
  list(form = form, position = position, coverage = coverage)
}

# Those of the readings that suit the user's `step`; all, if none does.
suited_readings <- function(readings, step) {
  if (!is.character(step)) return(readings)
  suits <- function(reading) {
    if (reading$unit == step) return(TRUE)
    one_a_month <- !anyDuplicated(month_number(reading$dates))
    reading$unit == "day" && (one_a_month || step %in% c("week", "weekday"))
  }
  suited <- Filter(suits, readings)
  if (length(suited) > 0L) suited else readings
}

# The reading with the highest coverage; NULL if there is none, and an error if it has a rival.
best_reading <- function(readings, values, name, step) {
  readings <- suited_readings(readings[lengths(readings) > 0L], step)
  if (length(readings) == 0L) return(NULL)
  if (length(readings) == 1L) return(readings[[1L]])
  # Such as "dmY".
  orders <- vapply(readings, function(reading) {
    paste(code_roles(reading$form$template %||% ""), collapse = "")
  }, "")
  coverage <- vapply(readings, `[[`, 0, "coverage")
  # Epidemiological weeks are taken only where a week 53 rules out ISO's.
  if (any(grepl("V", orders))) {
    coverage[grepl("E", orders)] <- 0
  }
  top <- which.max(coverage)
  best <- readings[[top]]
  differs_in <- function(field) {
    !vapply(readings, function(reading) identical(reading[[field]], best[[field]]), NA)
  }

  # Coverage never settles the order of day and month: the first twelve days would pass for months.
  swapped <- orders == chartr("dm", "md", orders[top]) & grepl("^(dm|md)", orders)
  if (any(swapped & differs_in("dates"))) {
    abort_ambiguous(values, name, "whether the day or the month comes first")
  }
  rivals <- readings[coverage > (1 - coverage_margin) * coverage[top] & differs_in("position")]
  if (length(rivals) > 0L) {
    templates <- vapply(c(list(best), rivals), function(x) x$form$template %||% "day numbers", "")
    choices <- paste(encodeString(templates, quote = "\""), collapse = " or ")
    abort_ambiguous(values, name, paste("whether they are", choices))
  }
  best
}

abort_ambiguous <- function(values, name, doubt) {
  abort_input(
    "`", name, "` has dates such as ", quoted(values[length(values)]), ", and the column does not ",
    "settle ", doubt, ". Convert it with `as.Date()` and a `format`, or give `step`."
  )
}

# A grid that is mostly gaps is no evidence for the reading that gave it.
check_guess <- function(reading, values, name) {
  # Quarters 1 and 2 alone are more likely halves.
  least_coverage <- if (reading$unit == "quarter") 0.6 else 0.4
  if (reading$coverage >= least_coverage) return(invisible())
  abort_input(
    "`", name, "` has codes such as ", quoted(values[length(values)]), ". Read as ", reading$unit,
    "s, much of their grid would be gaps, so the column does not settle what they are. If that ",
    "is right, give `step = \"", reading$unit, "\"`; otherwise convert it with `as.Date()`."
  )
}

# Numbers that run on and then jump to the next round one are a code, even if none that is known.
check_not_code <- function(values, name) {
  step <- 10^round(log10(min(diff(values))))
  if (any(off_whole(values / step) > decimal_tolerance)) return(invisible())
  for (base in step * c(10, 100, 1000)) {
    jump <- first_code_jump(values, step, base)
    if (!is.null(jump)) {
      abort_input(
        "`", name, "` looks like dates packed into numbers, as it jumps from ", values[jump],
        " to ", values[jump + 1L], ", but not in a way that settles which dates. Convert it ",
        "with `as.Date()`. If the jumps are real gaps, give the `step` as a number."
      )
    }
  }
}

# If the `values` run by `step` through the early part of each multiple of `base`, and then jump to
# the next, the index of the last before the first jump. Otherwise NULL.
first_code_jump <- function(values, step, base) {
  block <- floor(values / base + floor_allowance)
  if (any(values - base * block >= 0.6 * base) || any(diff(block) > 1)) return(NULL)
  jumps <- which(diff(block) > 0)
  runs <- length(jumps) + 1L
  # One jump is enough if it is from one year to the next.
  fewest_runs <- if (all(block > earliest_year & block < latest_year)) 2L else 3L
  single_steps <- sum(diff(values) < 1.5 * step)
  runs_on <- single_steps > 0.8 * (length(values) - runs)
  if (runs >= fewest_runs && runs_on && length(values) >= 2L * runs) jumps[1L] else NULL
}
