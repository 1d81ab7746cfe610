# The covariates of a series past its end.

# The covariates of each step past the end, and which `steps` the user asked for.
future_grid <- function(fit, newdata, n_ahead) {
  if (!is.null(n_ahead)) n_ahead <- check_whole(n_ahead)
  if (is.null(newdata)) newdata <- future_times(fit, n_ahead)
  frame <- new_frame(fit, newdata)
  steps <- future_steps(fit, plain_data(newdata), nrow(frame))
  horizon <- n_ahead %||% max(steps)
  check_horizon(fit, horizon)
  for (part in names(fit$parts)) check_estimable(fit, part, frame)
  rows <- if (has_covariates(fit)) match(seq_len(horizon), steps) else rep(1L, horizon)
  grid <- grid_rows(series_covariates(fit, frame), rows)
  unknown <- which(!has_all_covariates(grid))
  if (length(unknown) > 0L) {
    abort_input(
      "A forecast ", horizon, " steps ahead needs ", backticked(needed_columns(fit)),
      " at each of them, but `newdata` lacks time ",
      first_few(time_labels(fit$axis, last_position(fit) + unknown)), "."
    )
  }
  c(grid, list(steps = if (is.null(n_ahead)) steps else seq_len(horizon)))
}

check_horizon <- function(fit, horizon) {
  if (horizon <= max(100 * last_position(fit), 1e4)) return(invisible())
  abort(
    c("limit", "input"), "The forecast would run ", big_number(horizon), " steps past the end, ",
    "over the limit of 100 times the length of the data. Is a time mistyped?"
  )
}

# Stands in for `newdata` when the covariates, if any, are functions of the time alone.
future_times <- function(fit, n_ahead) {
  time_name <- if (is.name(fit$time)) as.character(fit$time)
  if (fit$axis$unit == "row") time_name <- NULL
  missing <- setdiff(needed_columns(fit), time_name)
  if (length(missing) > 0L) {
    abort_input("A forecast needs the future values of ", backticked(missing), ", in `newdata`.")
  }
  check_horizon(fit, n_ahead)
  times <- axis_times(fit$axis, last_position(fit) + seq_len(n_ahead))
  list2DF(setNames(list(times), time_name %||% "(time)"))
}

# How many steps past the end each row of `newdata` is.
future_steps <- function(fit, newdata, rows) {
  if (rows == 0L) abort_input("`newdata` has no rows.")
  if (is.null(fit$time) || !all(all.vars(fit$time) %in% names(newdata))) return(seq_len(rows))
  name <- deparse1(fit$time)
  times <- time_column(fit$time, newdata, environment(fit$terms), fit$step)
  position <- axis_positions(fit$axis, times, name)
  check_distinct_times(list(axis = fit$axis, position = position), name, " in `newdata`")
  past <- position <= last_position(fit)
  if (any(past)) {
    abort_input(
      "`newdata` must hold times after the series ends, at ",
      time_labels(fit$axis, last_position(fit)), ", not ",
      first_few(time_labels(fit$axis, position[past])), ". For the past, use `fitted()`."
    )
  }
  position - last_position(fit)
}

check_path_cells <- function(paths, steps) {
  check_cells(as.double(paths) * steps, "`n_paths` by the steps", "Lower `n_paths`.")
}
