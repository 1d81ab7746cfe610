# The sites and times to predict for, in space and time. Targets are rows with covariates `x` and
# `offset`, a `time` position, and a `place` among `places`, which may have `loadings`. The fit's
# own sites come first among those.

# The targets that a user's arguments ask for. Without `covariates`, they may lack `x` and `offset`.
# Without `offset`, its variables are not asked for, and it may be 0.
user_targets <- function(fit, newdata, n_ahead, loadings = NULL, covariates = TRUE, offset = TRUE) {
  if (!is.null(n_ahead) && !is.null(newdata)) {
    abort_input("Give `newdata`, which has its own times, or `n_ahead`.")
  }
  without <- if (!offset) Filter(is_offset_column, names(fit$model))
  if (!is.null(newdata)) return(new_targets(fit, newdata, loadings, covariates, without))
  if (is.null(n_ahead)) return(own_targets(fit))
  future_targets(fit, check_whole(n_ahead), covariates, without)
}

own_targets <- function(fit, rows = seq_along(fit$site)) {
  list(
    x = design_matrix(fit)[rows, , drop = FALSE], offset = part_offset(fit, "count")[rows],
    time = fit$position[rows], place = fit$site[rows], places = fit$places, loadings = fit$loadings,
    names = rownames(fit$model)[rows]
  )
}

# Every site that has rows, at each of the next times, so that forecasts cover the same areas as
# fitted values. A variable that has never changed at any site stays as it is. `without` is
# new_frame()'s.
future_targets <- function(fit, n_ahead, covariates = TRUE, without = NULL) {
  names <- vapply(fit$index[c("site", "time")], deparse1, "")
  known <- names[c(TRUE, fit$axis$unit != "row")]
  needed <- if (covariates) setdiff(needed_columns(fit, without), known)
  steady <- site_constants(fit, needed)
  missing <- setdiff(needed, names(steady))
  if (length(missing) > 0L) {
    abort_input("A forecast needs the future values of ", backticked(missing), ", in `newdata`.")
  }
  check_horizon(fit, n_ahead)
  check_cells(as.double(n_ahead) * nrow(fit$places), "`n_ahead` by the sites")
  sites <- sort(unique(fit$site))
  position <- last_position(fit) + rep(seq_len(n_ahead), each = length(sites))
  site <- rep(sites, n_ahead)
  panel <- setNames(list(fit$sites[site], axis_times(fit$axis, position)), names)
  design <- if (covariates) target_design(fit, list2DF(c(panel, take_rows(steady, site))), without)
  c(design, list(
    time = position, place = site, places = fit$places, loadings = fit$loadings,
    names = paste(rownames(fit$places)[site], time_labels(fit$axis, position))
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

target_design <- function(fit, data, without = NULL) {
  frame <- new_frame(fit, data, without)
  list(x = new_design_matrix(fit, frame), offset = part_offset(fit, "count", frame))
}

new_targets <- function(fit, newdata, loadings = NULL, covariates = TRUE, without = NULL) {
  data <- as_new_data(if (inherits(newdata, "sf")) sf::st_drop_geometry(newdata) else newdata)
  design <- if (covariates) target_design(fit, data, without)
  env <- environment(fit$terms)
  for (name in c("time", if (!has_coordinates(fit)) "site")) {
    if (!holds_index(fit, name, data)) {
      abort_missing_columns(all.vars(fit$index[[name]]), data, "newdata")
    }
  }
  time <- target_times(fit, time_column(fit$index$time, data, env, fit$step))
  names <- target_sites(fit, data)
  if (has_coordinates(fit)) {
    places <- target_places(fit, names, target_coordinates(fit, newdata, data, names), loadings)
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

# The name of each new row's site, as the fit writes it if it knows the site; NA if there is none.
target_sites <- function(fit, data) {
  if (!holds_index(fit, "site", data)) return(rep(NA_character_, nrow(data)))
  name <- deparse1(fit$index$site)
  sites <- group_column(fit$index$site, data, environment(fit$terms))
  known <- rownames(fit$places)
  place <- match_ids(sites, fit$sites, name)
  names <- known[place]
  names[is.na(place)] <- id_labels(sites[is.na(place)])
  new <- setdiff(names, c(known, NA))
  if (length(new) > 0L && takes_new_sites(fit)) {
    like_new <- loose_keys(known) %in% loose_keys(new)
    warn_if_similar_ids(c(new, known[like_new]), name, "sites")
  }
  names
}

# A field on neighbours does not reach a new site.
takes_new_sites <- function(fit) has_coordinates(fit) || !has_latent(fit, "field")

# Whether the fit's places came from columns, and not from an sf table's geometry.
has_coordinate_columns <- function(fit) {
  columns <- vapply(as.list(fit$index$coords)[-1L], deparse1, "")
  is.null(fit$crs) && identical(columns, colnames(fit$places))
}

# The coordinates of new rows, from where the fit had its own if they can be; NA if there are none.
# `data` is `newdata` without any geometry, and `names` are the rows' sites.
target_coordinates <- function(fit, newdata, data, names) {
  in_columns <- holds_index(fit, "coords", data)
  placed <- in_columns || all(names %in% rownames(fit$places))
  if (inherits(newdata, "sf") && !(has_coordinate_columns(fit) && placed)) {
    degrees <- if (fit$distance == "greatcircle") "OGC:CRS84"
    return(split_geometry(newdata, fit$crs %||% degrees)$coordinates)
  }
  if (!in_columns) return(matrix(NA_real_, nrow(data), 2L))
  coordinate_columns(fit$index$coords, data, environment(fit$terms))
}

# Warns of new places that are further from every site than the map is wide, as they are when their
# coordinates are in other units. `targets` is from target_places().
warn_if_far <- function(fit, targets) {
  from_site <- function(i, places) {
    c(distance_matrix(fit$places[i, , drop = FALSE], places, fit$distance))
  }
  width <- max(from_site(which.max(from_site(1L, fit$places)), fit$places))
  far <- seq_len(nrow(targets$places))[-seq_len(nrow(fit$places))]
  for (i in seq_len(nrow(fit$places))) {
    if (length(far) == 0L) return(invisible())
    far <- far[from_site(i, targets$places[far, , drop = FALSE]) > width]
  }
  if (length(far) == 0L) return(invisible())
  point <- function(xy) paste0("(", toString(short_number(xy)), ")")
  warn(
    "input", "`newdata` has places far outside the map in ", in_rows(which(targets$place %in% far)),
    ", such as ", point(targets$places[far[1L], ]), "; the sites lie between ",
    point(apply(fit$places, 2L, min)), " and ", point(apply(fit$places, 2L, max)), ". They say ",
    "little of the field there. Check the units and the order of the coordinates."
  )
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

# As target_places(), without coordinates.
named_places <- function(fit, names) {
  if (anyNA(names)) abort_input("`newdata` has no site in ", in_rows(which(is.na(names))), ".")
  new <- setdiff(names, rownames(fit$places))
  if (length(new) > 0L && !takes_new_sites(fit)) {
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
  key <- paste(do.call(paste, as.data.frame(rows)), names[new])
  rownames(rows) <- replace(names[new], is.na(names[new]), "")
  place[new] <- nrow(fit$places) + match(key, unique(key))
  rows <- rows[!duplicated(key), , drop = FALSE]
  list(
    place = place, places = rbind(fit$places, rows[, 1:2, drop = FALSE]),
    loadings = rbind(fit$loadings, rows[, -(1:2), drop = FALSE])
  )
}
