# The covariates of a series past its end.

# The covariates of each step past the end, and which `steps` the user asked for. They are NA at the
# steps that have no exposure, and may be at those that never occur in the data.
future_grid <- function(fit, newdata, n_ahead) {
  if (!is.null(n_ahead)) n_ahead <- check_whole(n_ahead)
  newdata <- as_new_data(newdata %||% future_times(fit, n_ahead))
  steps <- future_steps(fit, newdata)
  horizon <- n_ahead %||% max(steps)
  check_horizon(fit, horizon)
  if (horizon > 1L) check_response_is_no_covariate(fit, "A forecast of several steps")
  # A term such as a lag takes the rows in their order, which must be that of time.
  ordered <- steps
  if (is.unsorted(steps)) {
    newdata <- frame_rows(newdata, order(steps))
    ordered <- sort(steps)
  }
  usable <- usable_future(fit, without_response(fit, newdata), ordered)
  rows <- if (has_covariates(fit)) match(seq_len(horizon), usable$steps) else rep(1L, horizon)
  covariates <- series_covariates(fit, usable$frame)
  grid <- with_intercepts(fit, grid_rows(covariates, rows))
  check_future_known(fit, grid)
  grid$steps <- if (is.null(n_ahead)) steps else seq_len(horizon)
  grid
}

# Where covariates are made from the response, they may take its past, but never its future.
without_response <- function(fit, newdata) {
  if (length(columns_from_response(fit)) == 0L) return(newdata)
  hidden <- intersect(all.vars(fit$formula[[2L]]), needed_columns(fit))
  newdata[hidden] <- NA_real_
  newdata
}

# The model `frame` of `newdata`, and the `steps` of its rows. Steps that never occur in the data
# are left out if the fit cannot predict them, as when Sunday is a level that it has not seen.
usable_future <- function(fit, newdata, steps) {
  attempt <- tryCatch(future_frame(fit, newdata), tallyfit_error_input = identity)
  if (is.data.frame(attempt)) return(list(frame = attempt, steps = steps))
  open <- !closed_steps(fit, last_position(fit) + steps)
  if (all(open)) stop(attempt)
  # A fitted row that stands for no step gives the grid its columns.
  if (!any(open)) return(list(frame = frame_rows(fit$model, 1L), steps = NA))
  list(frame = future_frame(fit, frame_rows(newdata, open)), steps = steps[open])
}

# The model frame of `newdata`, all of whose rows the fit must be able to predict.
future_frame <- function(fit, newdata) UseMethod("future_frame")

#' @export
future_frame.tallyfit_series <- function(fit, newdata) {
  frame <- new_frame(fit, newdata)
  check_predictable(fit, frame, "`newdata`")
  frame
}

check_future_known <- function(fit, grid) {
  unknown <- last_position(fit) + which(!has_all_covariates(grid) & !grid$unexposed)
  if (length(unknown) > 0L) unknown <- unknown[!closed_steps(fit, unknown)]
  if (length(unknown) == 0L) return(invisible())
  abort_input(
    "A forecast ", nrow(grid$x), " steps ahead needs ", backticked(needed_columns(fit)),
    " at each of them, but `newdata` lacks time ", first_few(time_labels(fit$axis, unknown)), "."
  )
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
  knows_times <- is.name(fit$time) && fit$axis$unit != "row"
  time_name <- if (knows_times) as.character(fit$time)
  missing <- setdiff(needed_columns(fit), time_name)
  if (length(missing) > 0L) {
    abort_input("A forecast needs the future values of ", backticked(missing), ", in `newdata`.")
  }
  check_horizon(fit, n_ahead)
  columns <- list(axis_times(fit$axis, last_position(fit) + seq_len(n_ahead)))
  names(columns) <- time_name %||% "(time)"
  list2DF(columns)
}

# How many steps past the end each row of `newdata` is.
future_steps <- function(fit, newdata) {
  rows <- nrow(newdata)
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
