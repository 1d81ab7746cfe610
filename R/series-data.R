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
  index <- if (is.null(expression)) {
    implicit_index(formula, data, nrow(fit$model), step)
  } else {
    times <- time_column(
      expression, plain_data(data), if (is.call(time)) environment(time) else env, step
    )
    time_index(on_kept_rows(fit, "time", times), deparse1(expression), step)
  }
  check_distinct_times(index, deparse1(expression %||% formula[[2L]]), "")
  warn_if_terms_need_order(fit, index$position)
  warn_if_zero_rows_absent(fit$model, index)
  index <- from_first_count(index, fit$model, lead_in)
  c(fit, list(
    axis = index$axis, position = index$position, time = expression, step = step,
    contrasts = resolve_contrasts(fit$model, contrasts)
  ), if (isTRUE(index$from_ts)) list(from_ts = TRUE))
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
  counted <- index$position[!is.na(frame[[1L]])]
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
  axis <- if (is.ts(source)) number_axis(tsp(source)[1L], 1 / frequency(source)) else number_axis()
  if (is.ts(source) && frequency(source) %in% c(4, 12)) axis$cycle <- frequency(source)
  list(axis = axis, position = seq_len(rows), from_ts = is.ts(source))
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

# Spreads a value per row of the frame over the grid, with NA where there is no row.
to_grid <- function(fit, values) {
  n <- last_position(fit)
  if (n == NROW(values) && !is.unsorted(fit$position) && fit$position[1L] == 1L) return(values)
  rows <- match(seq_len(n), fit$position)
  if (is.matrix(values)) values[rows, , drop = FALSE] else values[rows]
}

# From a value for each time of the grid, one for each row of the frame.
from_grid <- function(fit, values) values[replace(fit$position, fit$position < 1L, NA)]

# A value for each row of the frame, as a ts if the counts came as one.
like_response <- function(fit, values) {
  if (is.null(fit[["from_ts"]]) || is.unsorted(fit$position)) return(values)
  axis_ts(fit$axis, values, fit$position[1L])
}

has_covariates <- function(fit) {
  length(attr(fit$terms, "variables")) > 2L || !is.null(fit$call$offset)
}

# The covariates of a frame's rows: `x` and the `offset`, and for a zero part `z` and `zero_offset`.
# The offsets are NA in the rows that are `unexposed`.
series_covariates <- function(fit, frame = fit$model) {
  unexposed <- unexposed_rows(fit, frame)
  offset <- function(part) {
    values <- part_offset(fit, part, frame)
    if (is.null(values)) numeric(nrow(frame)) else replace(values, unexposed, NA)
  }
  covariates <- list(x = design_matrix(fit, frame), offset = offset("count"), unexposed = unexposed)
  if (has_zero_part(fit)) {
    covariates$z <- columns_matrix(part_columns(fit, "zero", frame), nrow(frame))
    covariates$zero_offset <- offset("zero")
  }
  covariates
}

# y and the covariates at each time.
series_grid <- function(fit) {
  grid <- lapply(series_covariates(fit), to_grid, fit = fit)
  c(list(y = to_grid(fit, response(fit))), with_intercepts(fit, grid))
}

# A grid in which the times without a row still have what is the same at all times.
with_intercepts <- function(fit, grid) {
  if (!anyNA(grid, recursive = TRUE)) return(grid)
  fields <- list(count = c("x", "offset"), zero = c("z", "zero_offset"))
  for (part in names(fit$parts)) {
    design <- fields[[part]][1L]
    grid[[design]][, colnames(grid[[design]]) == "(Intercept)"] <- 1
    if (is.null(part_offset(fit, part))) grid[[fields[[part]][2L]]][] <- 0
  }
  grid$unexposed[is.na(grid$unexposed)] <- FALSE
  grid
}

grid_covariates <- function(grid) {
  grid[names(grid) %in% c("x", "offset", "unexposed", "z", "zero_offset")]
}

has_all_covariates <- function(grid) do.call(complete.cases, unname(grid_covariates(grid)))

grid_rows <- function(grid, rows) take_rows(grid_covariates(grid), rows)

join_grids <- function(a, b) {
  a <- grid_covariates(a)
  Map(function(a, b) if (is.matrix(a)) rbind(a, b) else c(a, b), a, b[names(a)])
}

check_covariates_known <- function(fit, grid, needed, advice) {
  if (!anyNA(grid_covariates(grid), recursive = TRUE)) return(invisible())
  unknown <- needed & !has_all_covariates(grid)
  if (!any(unknown)) return(invisible())
  frame <- frame_rows(fit$model[-1L], match(which(unknown), fit$position))
  lacking <- gsub("^\\((.*)\\)$", "\\1", names(frame)[vapply(frame, anyNA, NA)])
  abort_input(
    "The model needs ", backticked(lacking), " at time ",
    first_few(time_labels(fit$axis, which(unknown))), ", where it is missing. ", advice
  )
}

#' @export
head_fit.tallyfit <- function(fit, last) {
  keep <- fit$position <= last
  fit <- with_rows(fit, keep)
  if (in_space(fit)) fit$site <- fit$site[keep]
  fit$position <- fit$position[keep]
  fit
}
