# The sites and times to predict for, in space and time. Targets are rows with covariates `x` and
# `offset`, a `time` position, and a `place` among `places`. The fit's own sites come first among
# those, and space-places.R adds any others.

# The targets that a user's arguments ask for. Without `covariates`, they may lack `x` and `offset`.
# Without `offset`, its variables are not asked for, and it may be 0.
user_targets <- function(fit, newdata, n_ahead, loadings = NULL, covariates = TRUE, offset = TRUE) {
  if (is.null(n_ahead) && is.null(newdata)) return(own_targets(fit))
  if (!is.null(n_ahead) && !is.null(newdata)) {
    abort_input("Give `newdata`, which has its own times, or `n_ahead`.")
  }
  without <- if (offset) NULL else Filter(is_offset_column, names(fit$model))
  if (is.null(newdata)) {
    future_targets(fit, check_whole(n_ahead), covariates, without)
  } else {
    new_targets(fit, newdata, loadings, covariates, without)
  }
}

own_targets <- function(fit, rows = seq_along(fit$site)) {
  list(
    x = design_matrix(fit)[rows, , drop = FALSE],
    offset = part_offset(fit, "count")[rows],
    time = fit$position[rows],
    place = fit$site[rows],
    places = fit$places,
    names = rownames(fit$model)[rows]
  )
}

# Every site that has rows, at each of the next times, so that forecasts cover the same areas as
# fitted values. A variable that has never changed at any site stays as it is. `without` is
# new_frame()'s.
future_targets <- function(fit, n_ahead, covariates = TRUE, without = NULL) {
  site_name <- deparse1(fit$index$site)
  time_name <- deparse1(fit$index$time)
  # Future rows have no times when the steps are the rows.
  known <- if (fit$axis$unit == "row") site_name else c(site_name, time_name)
  needed <- if (covariates) setdiff(needed_columns(fit, without), known) else character()
  constants <- site_constants(fit, needed)
  unknown <- setdiff(needed, names(constants))
  if (length(unknown) > 0L) {
    abort_input("A forecast needs the future values of ", backticked(unknown), ", in `newdata`.")
  }
  check_horizon(fit, n_ahead)
  check_cells(as.double(n_ahead) * nrow(fit$places), "`n_ahead` by the sites")

  sites <- sort(unique(fit$site))
  position <- last_position(fit) + rep(seq_len(n_ahead), each = length(sites))
  site <- rep(sites, n_ahead)
  targets <- list(
    time = position,
    place = site,
    places = fit$places,
    names = paste(rownames(fit$places)[site], time_labels(fit$axis, position))
  )
  if (!covariates) return(targets)
  index <- list(fit$sites[site], axis_times(fit$axis, position))
  names(index) <- c(site_name, time_name)
  data <- list2DF(c(index, take_rows(constants, site)))
  c(target_design(fit, data, without), targets)
}

# Those of the named variables that take one value at each site, with a value for each.
site_constants <- function(fit, names) {
  variables <- fitted_variables(fit)
  value_by_site <- function(x) {
    if (!is.null(dim(x))) return(NULL)
    known <- !is.na(x)
    first <- x[known][match(seq_len(nrow(fit$places)), fit$site[known])]
    if (all(x == first[fit$site], na.rm = TRUE)) first else NULL
  }
  values <- lapply(variables[intersect(names, names(variables))], value_by_site)
  Filter(Negate(is.null), values)
}

target_design <- function(fit, data, without = NULL) {
  frame <- new_frame(fit, data, without)
  list(x = new_design_matrix(fit, frame), offset = part_offset(fit, "count", frame))
}

new_targets <- function(fit, newdata, loadings = NULL, covariates = TRUE, without = NULL) {
  data <- as_new_data(if (inherits(newdata, "sf")) sf::st_drop_geometry(newdata) else newdata)
  design <- if (covariates) target_design(fit, data, without) else NULL
  required <- if (has_coordinates(fit)) "time" else c("time", "site")
  for (name in required) {
    if (!holds_index(fit, name, data)) {
      abort_missing_columns(all.vars(fit$index[[name]]), data, "newdata")
    }
  }
  time <- target_times(fit, time_column(fit$index$time, data, environment(fit$terms), fit$step))
  names <- target_sites(fit, data)
  if (has_coordinates(fit)) {
    coordinates <- target_coordinates(fit, newdata, data, names)
    places <- target_places(fit, names, coordinates, loadings)
    if (!is.null(fit$correlation)) warn_if_far(fit, places)
  } else {
    places <- named_places(fit, names)
  }
  c(design, list(time = time, names = rownames(data)), places)
}

# Whether `data` has the columns of the fit's "site", "time" or "coords".
holds_index <- function(fit, name, data) {
  !is.null(fit$index[[name]]) && all(all.vars(fit$index[[name]]) %in% names(data))
}

target_times <- function(fit, times) {
  time <- axis_positions(fit$axis, times, deparse1(fit$index$time))
  if (any(time < 1)) {
    abort_input(
      "`newdata` has times before the data begin: ",
      first_few(unique(time_labels(fit$axis, time[time < 1]))), "."
    )
  }
  check_horizon(fit, max(0, time) - last_position(fit))
  as.integer(time)
}
