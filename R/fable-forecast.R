# Forecasts and paths of the fable models. A fault of the call is an error, and one of a single
# series makes that series NA.

#' @export
forecast.tallyfit_fable <- function(object, new_data, specials = NULL, times = 5000,
                                    parameter_uncertainty = FALSE, ...) {
  check_dots()
  uncertain <- check_flag(parameter_uncertainty)
  n_paths <- check_whole(times)
  fit <- up_to_date(object$fit)
  table <- specials$xreg[[1L]]$table
  check_fable_future(fit, table)
  for_one_series(
    object, fable_forecast(fit, table, uncertain, n_paths),
    otherwise = distributional::dist_missing(nrow(table))
  )
}

fable_forecast <- function(fit, table, uncertain, n_paths) {
  future <- future_grid(fit, table, NULL)
  source <- forecast_source(fit, future, uncertain, n_paths)
  distribution <- checked_forecast(fit, future, uncertain, n_paths, NULL, FALSE)
  as_distributional(distribution, future$steps, source)
}

# Refuses what would fail for every series alike: a column that `table` lacks, or covariates that
# would be given the counts that are to be forecast.
check_fable_future <- function(fit, table) {
  several <- length(unique(table[[deparse1(fit$time)]])) > 1L
  if (several) check_response_is_no_covariate(fit, "A forecast of several steps")
  # fable makes a column of a response such as `round(y)`, and names it by that expression.
  written <- tryCatch(str2lang(response_name(fit)), error = function(e) NULL)
  sources <- if (is.call(written)) intersect(all.vars(written), names(table))
  if (length(sources) > 0L) {
    fit$formula[[2L]] <- sum_of(lapply(sources, as.name))
    check_response_is_no_covariate(fit, "A forecast")
  }
  missing <- setdiff(needed_columns(fit), c(names(table), all.vars(fit$formula[[2L]])))
  if (length(missing) > 0L) abort_missing_columns(missing, table, "new_data")
}

#' @exportS3Method generics::generate
generate.tallyfit_fable <- function(x, new_data, specials = NULL, parameter_uncertainty = FALSE,
                                    ...) {
  check_dots()
  if (".innov" %in% names(new_data)) {
    abort_input(
      "Counts have no residuals to resample. Leave out `bootstrap`, or use `simulate = TRUE`."
    )
  }
  uncertain <- check_flag(parameter_uncertainty)
  fit <- up_to_date(x$fit)
  table <- specials$xreg[[1L]]$table
  check_fable_future(fit, table)
  new_data$.sim <- for_one_series(x, fable_paths(fit, table, uncertain), otherwise = NA_real_)
  new_data
}

# A count for each row of `table`, whose `.rep` says which path it is on.
fable_paths <- function(fit, table, uncertain) {
  paths <- split(seq_len(nrow(table)), factor(table$.rep, unique(table$.rep)))
  # Paths with the same times and covariates are drawn together.
  used <- intersect(c(deparse1(fit$time), needed_columns(fit)), names(table))
  codes <- lapply(unname(table[used]), function(column) match(column, unique(column)))
  row_keys <- do.call(paste, codes)
  path_keys <- vapply(paths, function(rows) paste(row_keys[rows], collapse = " "), "")
  counts <- numeric(nrow(table))
  for (alike in split(paths, path_keys)) {
    draws <- draw_paths(fit, frame_rows(table, alike[[1L]]), length(alike), uncertain)
    counts[unlist(alike)] <- t(draws)
  }
  counts
}

# So many paths through the rows of `table`, which are the fit's own or else in the future.
draw_paths <- function(fit, table, count, uncertain) {
  position <- axis_positions(fit$axis, table[[deparse1(fit$time)]], deparse1(fit$time))
  rows <- match(position, fit$position)
  if (!anyNA(rows) && !uncertain) {
    check_own_covariates(fit, table, rows)
    return(t(simulate(fit, count))[, rows, drop = FALSE])
  }
  repeat_doubts(fit)
  future <- future_grid(fit, table, NULL)
  paths <- step_paths(fit, future, uncertain, count)
  warn_if_paths_too_large(fit, future, paths, uncertain)
  paths[seq_len(count), future$steps, drop = FALSE]
}

# A few paths can be high by chance, so where they are, the forecast's own means are judged.
warn_if_paths_too_large <- function(fit, future, paths, uncertain) {
  high <- colMeans(paths) > long_run_ratio * mean(response(fit), na.rm = TRUE)
  if (!any(high, na.rm = TRUE)) return(invisible())
  warn_if_too_large(fit, future, rough_means(fit, future, uncertain), uncertain, cumulative = FALSE)
}

# Paths within the series are drawn at its own covariates, which `table` must have at those `rows`.
check_own_covariates <- function(fit, table, rows) {
  past <- fitted_variables(fit)
  for (name in intersect(needed_columns(fit), names(past))) {
    if (same_column(table[[name]], take_rows(past[[name]], rows))) next
    abort_input(
      "`new_data` has the fit's own times, but other values of `", name, "`. To draw paths for ",
      "those, give them to `refit()` first."
    )
  }
}
