# Where the rows of new data are: at which of the fit's sites, or at which new places.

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
  if (length(new) > 0L && reaches_new_sites(fit)) {
    like_new <- loose_keys(known) %in% loose_keys(new)
    warn_if_similar_ids(c(new, known[like_new]), name, "sites")
  }
  names
}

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
    crs <- fit$crs
    if (is.null(crs) && fit$distance == "greatcircle") {
      crs <- "OGC:CRS84"
    }
    return(split_geometry(newdata, crs)$coordinates)
  }
  if (!in_columns) return(matrix(NA_real_, nrow(data), 2L))
  coordinate_columns(fit$index$coords, data, environment(fit$terms))
}

# As target_places(), without coordinates.
named_places <- function(fit, names) {
  if (anyNA(names)) abort_input("`newdata` has no site in ", in_rows(which(is.na(names))), ".")
  new <- setdiff(names, rownames(fit$places))
  if (length(new) > 0L && !reaches_new_sites(fit)) {
    abort_input(
      "`newdata` has the site ", quoted(new), ", which is not on the map. To predict for an area ",
      "without counts, have it among the `neighbours` of the fit."
    )
  }
  places <- rbind(fit$places, no_places(new))
  list(place = match(names, rownames(places)), places = places)
}

# The `place` of each row among `places`, which are the fit's and then any new ones, and the
# `new_loadings` of those. `names` are the rows' sites, and `loadings` is the user's.
target_places <- function(fit, names, coordinates, loadings) {
  place <- match(names, rownames(fit$places))
  check_one_position(place, coordinates, fit$places)
  new <- which(is.na(place))
  coordinates <- coordinates[new, , drop = FALSE]
  if (anyNA(coordinates)) abort_unplaced(fit, new[!complete.cases(coordinates)], names)
  if (fit$distance == "greatcircle") check_degrees(coordinates)
  loadings <- new_place_loadings(fit, loadings, names, new)
  rownames(coordinates) <- ifelse(is.na(names[new]), "", names[new])

  # New rows are at one place if they agree in all that is known of it.
  known <- as.data.frame(unname(cbind(coordinates, loadings)))
  key <- paste(do.call(paste, known), names[new])
  first <- !duplicated(key)
  place[new] <- nrow(fit$places) + match(key, key[first])
  list(
    place = place,
    places = rbind(fit$places, coordinates[first, , drop = FALSE]),
    new_loadings = loadings[first, , drop = FALSE]
  )
}

# The loadings on the fit's states of the rows `new` of the new data, whose sites are `names`, given
# the user's `loadings`. NULL for a model in which a place has only its coordinates.
new_place_loadings <- function(fit, loadings, names, new) UseMethod("new_place_loadings")

#' @export
new_place_loadings.tallyfit <- function(fit, loadings, names, new) NULL

abort_unplaced <- function(fit, rows, names) {
  coords <- fit$index$coords
  form <- if (is.null(coords)) "as an sf table" else backticked(all.vars(coords))
  sites <- if (anyNA(names[rows])) "" else paste(", at", quoted(unique(names[rows])))
  abort_input(
    "`newdata` has neither a known site nor coordinates (", form, ") in ", in_rows(rows), sites, "."
  )
}

# Warns of new places that are further from every site than the map is wide, as they are when their
# coordinates are in other units. `targets` is from target_places().
warn_if_far <- function(fit, targets) {
  far <- far_places(fit, targets$places)
  if (length(far) == 0L) return(invisible())
  point <- function(xy) paste0("(", toString(short_number(xy)), ")")
  warn(
    "input", "`newdata` has places far outside the map in ", in_rows(which(targets$place %in% far)),
    ", such as ", point(targets$places[far[1L], ]), "; the sites lie between ",
    point(apply(fit$places, 2L, min)), " and ", point(apply(fit$places, 2L, max)), ". They say ",
    "little of the field there. Check the units and the order of the coordinates."
  )
}

# The numbers of those `places`. Each site in turn rules out the ones near it.
far_places <- function(fit, places) {
  sites <- seq_len(nrow(fit$places))
  from_site <- function(i, to) c(distance_matrix(fit$places[i, , drop = FALSE], to, fit$distance))
  # The site furthest from any one is on the edge of the map.
  on_edge <- which.max(from_site(1L, fit$places))
  width <- max(from_site(on_edge, fit$places))
  far <- seq_len(nrow(places))[-sites]
  for (i in sites) {
    if (length(far) == 0L) break
    far <- far[from_site(i, places[far, , drop = FALSE]) > width]
  }
  far
}
