# From a formula and data to a count series on a regular grid.
#
# A series fit keeps its frame in the data's order, with `position` giving each row's place on the
# grid. The grid begins at the first count that the model can use, so earlier rows have positions
# below 1. A time without exposure is a gap, and its count in the frame is NA.

# What model_data() gives, with the `axis`, each row's `position`, and the contrasts. The model
# needs no covariates at its first `lead_in` times.
series_data <- function(call, formula, data, env, time, step, contrasts, na_action,
                        part_names = "count", lead_in = 0L) {
  step <- check_step(step)
  check_one_key(data)
  expression <- index_expression(time, "time", optional = TRUE) %||%
    index_expression(tsibble_index(data), "time", optional = TRUE)
  kept <- filled_rows(data, anywhere = !is.null(expression))
  fit <- model_data(
    call, formula, data, env, part_names, reserved = all.vars(expression), kept = kept
  )
  check_na_action(fit$model, na_action)
  fit$model <- series_counts(fit, fit$model)

  if (is.null(expression)) {
    index <- implicit_index(formula, data, nrow(fit$model), step)
  } else {
    lookup <- if (is.call(time)) environment(time) else env
    times <- time_column(expression, plain_data(data), lookup, step)
    index <- time_index(on_kept_rows(fit, "time", times), deparse1(expression), step)
  }
  check_distinct_times(index, deparse1(expression %||% formula[[2L]]), "")
  warn_if_terms_need_order(fit, index$position)
  warn_if_zero_rows_absent(fit$model, index)
  index <- from_first_count(index, fit$model, lead_in)

  fit <- c(fit, list(
    axis = index$axis,
    position = index$position,
    time = expression,
    step = step,
    contrasts = resolve_contrasts(fit$model, contrasts)
  ))
  if (isTRUE(index$from_ts)) fit$from_ts <- TRUE
  fit
}

# The frame with its counts checked, and NA for those of the times that have no exposure.
series_counts <- function(fit, frame) {
  frame <- check_counts(frame, all_zeros = TRUE)
  unexposed <- unexposed_rows(fit, frame)
  if (!any(unexposed)) return(frame)
  frame[[1L]][unexposed] <- NA
  if (all(is.na(frame[[1L]]))) {
    abort_input("`", names(frame)[1L], "` has no count at a time with an exposure above 0.")
  }
  frame
}

# The index, with position 1 at the first count after the covariates' leading NAs, such as a lag
# leaves, or up to `lead_in` times before their end.
from_first_count <- function(index, frame, lead_in) {
  counted <- index$position[!is.na(.subset2(frame, 1L))]
  if (anyNA(.subset(frame, -1L), recursive = TRUE)) {
    known <- index$position[complete.cases(frame[-1L])]
    usable <- counted[counted >= min(known, Inf) - lead_in]
    # With no usable count, the model says which covariates it lacks.
    if (length(usable) > 0L) counted <- usable
  }
  skipped <- min(counted) - 1L
  index$axis$origin <- index$axis$origin + skipped * index$axis$step
  index$position <- index$position - skipped
  index
}

many_series_advice <-
  " To fit many series, fit each apart: with `split()`, or with the fable package."

check_one_key <- function(data) {
  keys <- if (inherits(data, "tbl_ts")) attr(data, "key")
  if (NROW(keys) <= 1L) return(invisible())
  abort_input(
    "`data` is a tsibble of ", nrow(keys), " series, one for each ",
    backticked(setdiff(names(keys), ".rows")), ", but this model is for one.", many_series_advice
  )
}

# The times that a ts or zoo series carries with it, or else the row numbers.
implicit_index <- function(formula, data, rows, step) {
  source <- if (is.matrix(data)) data else eval(formula[[2L]], data, environment(formula))
  if (inherits(source, "zoo")) {
    need_package("zoo", "to use a zoo series")
    return(time_index(zoo::index(source), deparse1(formula[[2L]]), step))
  }
  if (!is.null(step) && !identical(step, "row")) {
    abort_input("`step` is the step of `time`, which is missing. Give it, such as `time = ~date`.")
  }
  if (!is.ts(source)) return(list(axis = number_axis(), position = seq_len(rows)))
  per_year <- frequency(source)
  axis <- number_axis(tsp(source)[1L], 1 / per_year)
  if (per_year %in% c(4, 12)) axis$cycle <- per_year
  list(axis = axis, position = seq_len(rows), from_ts = TRUE)
}

check_distinct_times <- function(index, name, where) {
  if (!anyDuplicated(index$position)) return(invisible())
  repeated <- unique(index$position[duplicated(index$position)])
  stacked <- length(repeated) > length(unique(index$position)) / 2 && !nzchar(where)
  abort_input(
    "`", name, "` has duplicate times", where, ": ", first_few(time_labels(index$axis, repeated)),
    " (", in_rows(which(index$position %in% repeated)), "). Keep one row for each.",
    if (stacked) paste0(" It looks like several series in one table.", many_series_advice)
  )
}
