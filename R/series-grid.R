# The grid of a count series: its counts and covariates at each time, with NA where it has no row.

# Spreads a value per row of the frame over the grid, with NA where there is no row.
to_grid <- function(fit, values) {
  position <- .subset2(fit, "position")
  times <- max(position)
  on_grid <- times == NROW(values) && position[1L] == 1L && !is.unsorted(position)
  if (on_grid) return(values)
  rows <- match(seq_len(times), position)
  if (is.matrix(values)) values[rows, , drop = FALSE] else values[rows]
}

# From a value for each time of the grid, one for each row of the frame.
from_grid <- function(fit, values) {
  position <- .subset2(fit, "position")
  position[position < 1L] <- NA
  values[position]
}

# The time of the last count that is not missing.
last_count_time <- function(y) max(which(!is.na(y)))

# A value for each row of the frame, as a ts if the counts came as one.
like_response <- function(fit, values) {
  if (is.null(fit[["from_ts"]]) || is.unsorted(fit$position)) return(values)
  axis_ts(fit$axis, values, fit$position[1L])
}

# A simulated `path` as a response for the rows of the frame, with the gaps of the grid's `y`.
like_observed <- function(fit, path, y) {
  path <- path[seq_along(y)]
  path[is.na(y)] <- NA
  from_grid(fit, path)
}

# Whether the model has any variable but the response, counting an offset.
has_covariates <- function(fit) {
  variables <- attr(.subset2(fit, "terms"), "variables")
  # That is a call to list(), whose first argument is the response.
  length(variables) > 2L || !is.null(.subset2(fit, "call")$offset)
}

# The covariates of a frame's rows: `x` and the `offset`, and for a zero part `z` and `zero_offset`.
# The offsets are NA in the rows that are `unexposed`.
series_covariates <- function(fit, frame = fit$model) {
  unexposed <- unexposed_rows(fit, frame)
  offset <- function(part) {
    values <- part_offset(fit, part, frame)
    if (is.null(values)) return(numeric(length(unexposed)))
    replace(values, unexposed, NA)
  }
  covariates <- list(x = design_matrix(fit, frame), offset = offset("count"), unexposed = unexposed)
  if (has_zero_part(fit)) {
    covariates$z <- columns_matrix(part_columns(fit, "zero", frame), nrow(frame))
    covariates$zero_offset <- offset("zero")
  }
  covariates
}

# What a grid calls the design and the offset of each part.
grid_names <- list(
  count = c(design = "x", offset = "offset"),
  zero = c(design = "z", offset = "zero_offset")
)

# y and the covariates at each time.
series_grid <- function(fit) {
  grid <- lapply(series_covariates(fit), to_grid, fit = fit)
  c(list(y = to_grid(fit, response(fit))), with_intercepts(fit, grid))
}

# A grid in which the times without a row still have what is the same at all times.
with_intercepts <- function(fit, grid) {
  if (!anyNA(grid, recursive = TRUE)) return(grid)
  for (part in names(fit$parts)) {
    design <- grid_names[[part]][["design"]]
    offset <- grid_names[[part]][["offset"]]
    intercept <- colnames(grid[[design]]) == "(Intercept)"
    grid[[design]][, intercept] <- 1
    if (is.null(part_offset(fit, part))) grid[[offset]][] <- 0
  }
  grid$unexposed[is.na(grid$unexposed)] <- FALSE
  grid
}

grid_covariates <- function(grid) {
  grid[names(grid) %in% c("x", "offset", "unexposed", "z", "zero_offset")]
}

has_all_covariates <- function(grid) do.call(complete.cases, unname(grid_covariates(grid)))

grid_rows <- function(grid, rows) take_rows(grid_covariates(grid), rows)

# The covariates of the times of `first`, and then those of `second`.
join_grids <- function(first, second) {
  first <- grid_covariates(first)
  join <- function(a, b) if (is.matrix(a)) rbind(a, b) else c(a, b)
  Map(join, first, second[names(first)])
}

# A grid with its missing covariates on the line between their neighbours.
interpolate_covariates <- function(grid) {
  interpolate <- function(x) {
    known <- which(!is.na(x))
    if (length(known) == length(x)) return(x)
    if (length(known) == 1L) return(rep(x[known], length(x)))
    approx(known, x[known], seq_along(x), rule = 2L, ties = "ordered")$y
  }
  for (name in names(grid_covariates(grid))) {
    if (anyNA(grid[[name]])) grid[[name]][] <- apply(as.matrix(grid[[name]]), 2L, interpolate)
  }
  grid
}

# Refuses a grid that lacks a covariate at a time where it is `needed`.
check_covariates_known <- function(fit, grid, needed, advice) {
  if (!anyNA(grid_covariates(grid), recursive = TRUE)) return(invisible())
  unknown <- which(needed & !has_all_covariates(grid))
  if (length(unknown) == 0L) return(invisible())
  frame <- frame_rows(fit$model[-1L], match(unknown, fit$position))
  lacking <- names(frame)[vapply(frame, anyNA, NA)]
  # The frame has an argument such as `offset` in parentheses.
  lacking <- gsub("^\\((.*)\\)$", "\\1", lacking)
  abort_input(
    "The model needs ", backticked(lacking), " at time ",
    first_few(time_labels(fit$axis, unknown)), ", where it is missing. ", advice
  )
}
