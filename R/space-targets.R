# The sites and times to predict for, in space and time. Targets are rows with covariates `x` and
# `offset`, a `time` position, and a `place` among `places`, which may have `loadings`. The fit's
# own sites come first among those.

# The targets that a user's arguments ask for. Without `covariates`, they may lack `x` and `offset`.
user_targets <- function(fit, newdata, n_ahead, loadings = NULL, covariates = TRUE) {
  if (!is.null(n_ahead) && !is.null(newdata)) {
    abort_input("Give `newdata`, which has its own times, or `n_ahead`.")
  }
  if (!is.null(newdata)) return(new_targets(fit, newdata, loadings, covariates))
  if (is.null(n_ahead)) own_targets(fit) else future_targets(fit, check_whole(n_ahead), covariates)
}

own_targets <- function(fit, rows = seq_along(fit$site)) {
  list(
    x = design_matrix(fit)[rows, , drop = FALSE], offset = part_offset(fit, "count")[rows],
    time = fit$position[rows], place = fit$site[rows], places = fit$places, loadings = fit$loadings,
    names = rownames(fit$model)[rows]
  )
}

# Every site at each of the next times. A variable that has never changed at any site stays as it
# is.
future_targets <- function(fit, n_ahead, covariates = TRUE) {
  names <- vapply(fit$index[c("site", "time")], deparse1, "")
  needed <- if (covariates) setdiff(needed_columns(fit), names[c(TRUE, fit$axis$unit != "row")])
  steady <- site_constants(fit, needed)
  missing <- setdiff(needed, names(steady))
  if (length(missing) > 0L) {
    abort_input("A forecast needs the future values of ", backticked(missing), ", in `newdata`.")
  }
  check_horizon(fit, n_ahead)
  check_cells(as.double(n_ahead) * nrow(fit$places), "`n_ahead` by the sites")
  sites <- if (length(steady) == 0L) seq_len(nrow(fit$places)) else sort(unique(fit$site))
  position <- last_position(fit) + rep(seq_len(n_ahead), each = length(sites))
  site <- rep(sites, n_ahead)
  panel <- setNames(list(fit$sites[site], axis_times(fit$axis, position)), names)
  c(if (covariates) target_design(fit, list2DF(c(panel, take_rows(steady, site)))), list(
    time = position, place = site, places = fit$places, loadings = fit$loadings,
    names = paste(panel[[1L]], time_labels(fit$axis, position))
  ))
}

# Those of the named variables that take one value at each site, with a value for each.
site_constants <- function(fit, names) {
  variables <- fitted_variables(fit)
  values <- lapply(variables[intersect(names, names(variables))], function(x) {
    known <- !is.na(x)
    own <- x[known][match(seq_len(nrow(fit$places)), fit$site[known])]
    if (is.null(dim(x)) && all(x == own[fit$site], na.rm = TRUE)) own
  })
  Filter(Negate(is.null), values)
}

target_design <- function(fit, data) {
  frame <- new_frame(fit, data)
  list(x = new_design_matrix(fit, frame), offset = part_offset(fit, "count", frame))
}

new_targets <- function(fit, newdata, loadings = NULL, covariates = TRUE) {
  if (!has_coordinates(fit) && inherits(newdata, "sf")) newdata <- sf::st_drop_geometry(newdata)
  table <- split_geometry(newdata, fit$crs)
  data <- as_new_data(table$data)
  design <- if (covariates) target_design(fit, data)
  env <- environment(fit$terms)
  holds <- function(name) {
    !is.null(fit$index[[name]]) && all(all.vars(fit$index[[name]]) %in% names(data))
  }
  for (name in c("time", "site"[!has_coordinates(fit)])) {
    if (!holds(name)) abort_missing_columns(all.vars(fit$index[[name]]), data, "newdata")
  }
  time <- target_times(fit, time_column(fit$index$time, data, env, fit$step))
  names <- if (holds("site")) {
    as.character(group_column(fit$index$site, data, env))
  } else {
    rep(NA, nrow(data))
  }
  coordinates <- table$coordinates %||%
    if (holds("coords")) coordinate_columns(fit$index$coords, data, env)
  c(design, list(time = time, names = rownames(data)), if (has_coordinates(fit)) {
    target_places(fit, names, coordinates %||% matrix(NA_real_, nrow(data), 2L), loadings)
  } else {
    named_places(fit, names)
  })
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

# As target_places(), without coordinates. A field on neighbours does not reach a new site.
named_places <- function(fit, names) {
  if (anyNA(names)) abort_input("`newdata` has no site in ", in_rows(which(is.na(names))), ".")
  new <- setdiff(names, rownames(fit$places))
  if (length(new) > 0L && has_latent(fit, "field")) {
    abort_input(
      "`newdata` has the site ", quoted(new), ", which is not on the map. To predict for an area ",
      "without counts, have it among the `neighbours` of the fit."
    )
  }
  places <- rbind(fit$places, no_places(new))
  list(place = match(names, rownames(places)), places = places)
}

# The `place` of each row among `places` with their `loadings`: the fit's, and any new.
target_places <- function(fit, names, coordinates, loadings) {
  place <- match(names, rownames(fit$places))
  check_one_position(place, coordinates, fit$places)
  new <- which(is.na(place))
  coordinates <- coordinates[new, , drop = FALSE]
  if (anyNA(coordinates)) {
    lost <- new[!complete.cases(coordinates)]
    abort_input(
      "`newdata` has neither a known site nor coordinates (",
      if (is.null(fit$index$coords)) "as an sf table" else backticked(all.vars(fit$index$coords)),
      ") in ", in_rows(lost),
      if (!anyNA(names[lost])) paste(", at", quoted(unique(names[lost]))), "."
    )
  }
  if (fit$distance == "greatcircle") check_degrees(coordinates)
  rows <- cbind(coordinates, new_loadings(fit, loadings, names, new))
  key <- do.call(paste, as.data.frame(rows))
  place[new] <- nrow(fit$places) + match(key, unique(key))
  rows <- rows[!duplicated(key), , drop = FALSE]
  list(
    place = place, places = rbind(fit$places, rows[, 1:2, drop = FALSE]),
    loadings = rbind(fit$loadings, rows[, -(1:2), drop = FALSE])
  )
}
