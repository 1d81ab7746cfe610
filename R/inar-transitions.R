# From a count series to its transitions, the unit of the INAR likelihood.

# For each of `times`: the last count observed before it, and when that was.
last_observed <- function(y, times) {
  seen <- which(!is.na(y))
  start <- c(NA, seen)[findInterval(times - 1L, seen) + 1L]
  list(from = y[start], start = start, time = times)
}

# A grid with the covariates that the arrivals need at the gaps which can have none of their own.
# A time without exposure has no arrivals, and a step that never occurs in the data takes the
# covariates on the line between its neighbours.
with_gap_arrivals <- function(fit, grid) {
  if (!anyNA(grid_covariates(grid), recursive = TRUE)) return(grid)
  unknown <- which(!has_all_covariates(grid) & !grid$unexposed)
  closed <- unknown[closed_steps(fit, unknown)]
  if (length(closed) > 0L) {
    interpolated <- interpolate_covariates(grid)
    grid$x[closed, ] <- interpolated$x[closed, ]
    grid$offset[closed] <- interpolated$offset[closed]
  }
  grid$x[grid$unexposed, ] <- 0
  grid$offset[grid$unexposed] <- -Inf
  grid
}

# series_grid(), without the covariates of closed steps that no count's are like, as when Sunday has
# rows of NA and a level of its own. Its arrivals could not be told from Monday's.
inar_past <- function(fit) {
  grid <- series_grid(fit)
  if (!anyNA(grid$y) || !has_covariates(fit)) return(grid)
  known <- complete.cases(grid$x)
  gaps <- which(is.na(grid$y) & known)
  closed <- gaps[closed_steps(fit, gaps)]
  if (length(closed) == 0L) return(grid)
  seen <- take_rows(grid$x, known & !is.na(grid$y))
  grid$x[closed[not_estimable(take_rows(grid$x, closed), seen)], ] <- NA
  grid
}

inar_grid <- function(fit) with_gap_arrivals(fit, inar_past(fit))

# Transitions in the form that C++ takes. Without covariates, like ones are merged, and `index` says
# which each one became.
inar_series <- function(fit, grid, transitions) {
  n <- length(transitions$from)
  series <- c(
    transitions, list(dist = fit$dist, size = fit[["size"]], index = seq_len(n), count = rep(1, n))
  )
  if (!has_covariates(fit)) {
    intercept <- matrix(1, dimnames = list(NULL, arrival_parameter(fit)$name))
    return(c(merge_transitions(series), list(x = intercept, offset = 0)))
  }
  unknown <- !complete.cases(grid$x, grid$offset)
  grid$x[unknown, ] <- 0
  grid$offset[unknown] <- 0
  c(series, grid[c("x", "offset")])
}

# The series with one of each set of transitions that have the same counts and length, and the
# `count` of each set.
merge_transitions <- function(series) {
  # Counts are at most 1e6, so the pair is exact as one number.
  pair <- series$from + (max(0, series$from) + 1) * series$to
  steps <- series$time - series$start
  key <- match(pair, pair) + as.double(length(pair)) * steps
  first <- which(!duplicated(key))
  series$index <- match(key, key[first])
  series <- some_transitions(series, first)
  series$count <- as.double(tabulate(series$index, length(first)))
  series
}

# The mean of a value `x` of each distinct transition.
transition_mean <- function(series, x) sum(x * series$count) / sum(series$count)

some_transitions <- function(series, chosen) {
  for (name in c("from", "to", "start", "time", "count")) {
    series[[name]] <- series[[name]][chosen]
  }
  series
}

check_arrivals_known <- function(fit, grid, needed) {
  check_covariates_known(fit, grid, needed, "Arrivals go on during a gap, so fill it in.")
}

# The transitions in the likelihood, and at which times their covariates are `needed`.
observed_series <- function(fit) {
  grid <- inar_grid(fit)
  times <- which(scored_times(fit, grid$y))
  needed <- seq_along(grid$y) > 1L & seq_along(grid$y) <= max(0L, times)
  check_arrivals_known(fit, grid, needed)
  transitions <- last_observed(grid$y, times)
  transitions$to <- grid$y[times]
  series <- inar_series(fit, grid, transitions)
  series$needed <- if (has_covariates(fit)) needed & !grid$unexposed else TRUE
  series
}

# The series on the times that matter, with orthonormal covariates and the `design` that made them.
working_series <- function(fit) {
  series <- observed_series(fit)
  check_free_names(colnames(series$x), c("alpha", "dispersion"))
  size <- 1L + ncol(series$x) + estimates_dispersion(fit)
  check_enough_rows(fit, length(series$index), size, "transitions")
  if (nrow(series$x) > 1L) {
    times <- seq_len(max(series$time))
    series$needed <- series$needed[times]
    series$x <- series$x[times, , drop = FALSE] * series$needed
    series$offset <- series$offset[times]
  }
  series$design <- orthonormal_design(series$x, as.double(series$needed))
  series$names <- c("alpha", colnames(series$x))
  series$x <- series$design$x
  series
}
