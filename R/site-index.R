# The site index: which site each row is, where the sites are, and how far apart.

# Matrices of sites by sites are dense, which limits their number.
most_sites <- 5000L

# Two positions of a site are one if they differ by less than this part of the largest coordinate.
position_tolerance <- 1e-8

# The mean radius.
earth_radius_km <- 6371.0088

# An sf table as plain `data`, with its points as `coordinates`, and any `crs` with the `distance`
# that it implies. The points are first transformed to the `crs` that is given.
split_geometry <- function(data, crs = NULL) {
  if (!inherits(data, "sf")) return(list(data = data))
  need_package("sf", "to use an sf table")
  if (!all(sf::st_geometry_type(data) == "POINT")) {
    abort_input("The geometry of an sf table must be points. For areas, use `sf::st_centroid()`.")
  }
  has_crs <- !is.na(sf::st_crs(data))
  if (has_crs && !is.null(crs)) {
    data <- sf::st_transform(data, crs)
  }
  table <- list(
    data = sf::st_drop_geometry(data),
    coordinates = sf::st_coordinates(data)[, 1:2, drop = FALSE]
  )
  if (has_crs) {
    table$crs <- sf::st_crs(data)$wkt
    table$distance <- if (sf::st_is_longlat(data)) "greatcircle" else "euclidean"
  }
  table
}

# `expression` is the sum of two columns, such as lon + lat.
coordinate_columns <- function(expression, data, env, data_name = "data") {
  is_sum <- is_call_to(expression, "+") && length(expression) == 3L
  if (!is_sum || is_call_to(expression[[2L]], "+")) {
    abort_argument("coords", "a formula with two columns, such as `~lon + lat`", expression)
  }
  terms <- as.list(expression)[-1L]
  names(terms) <- vapply(terms, deparse1, "")
  frame <- list2DF(lapply(terms, index_column, data, env, data_name))
  check_finite_columns(frame, 1:2)
  columns <- lapply(names(frame), check_numeric_column, frame = frame)
  names(columns) <- names(frame)
  do.call(cbind, columns)
}

# The `sites` in sorted order, each row's `site` among them, and their coordinates as `places`. That
# has no columns if `coordinates` is NULL.
site_index <- function(x, coordinates, name) {
  sites <- distinct_ids(x)
  labels <- id_labels(sites)
  sites <- sites[!duplicated(labels)]
  labels <- labels[!duplicated(labels)]
  given <- unique(x)
  site <- match(id_labels(given), labels)[match(x, given)]
  if (anyNA(site) || !all(nzchar(labels))) {
    rows <- which(is.na(site) | !nzchar(labels)[site])
    abort_input("`", name, "` is missing in ", in_rows(rows), ". Every row needs a site.")
  }
  check_site_limit(length(labels), name)
  if (is.null(coordinates)) {
    places <- no_places(labels)
    several <- length(labels) >= 2L
  } else {
    places <- site_places(site, labels, coordinates)
    several <- any(places[, 1L] != places[, 1L][1L] | places[, 2L] != places[, 2L][1L])
  }
  check_similar_names(places, name)
  if (!several) abort_input("`", name, "` needs sites at two or more places.")
  list(site = site, sites = sites, places = places)
}

check_site_limit <- function(count, name) {
  if (count <= most_sites) return(invisible())
  abort(
    c("limit", "input"), "`", name, "` has ", big_number(count), " sites, over the limit of ",
    big_number(most_sites), "."
  )
}

no_places <- function(names) matrix(0, length(names), 0L, dimnames = list(names, NULL))

# Each site's coordinates, from its first row that has them.
site_places <- function(site, names, coordinates) {
  placed <- site
  if (anyNA(coordinates)) {
    placed[!complete.cases(coordinates)] <- NA
  }
  places <- coordinates[match(seq_along(names), placed), , drop = FALSE]
  rownames(places) <- names
  if (anyNA(places)) {
    abort_input("Site ", quoted(names[!complete.cases(places)]), " has no coordinates.")
  }
  check_one_position(site, coordinates, places)
  places
}

check_one_position <- function(site, coordinates, places) {
  shift <- abs(coordinates - unname(places)[site, , drop = FALSE])
  moved <- which(shift[, 1L] + shift[, 2L] > position_tolerance * max(abs(places)))
  if (length(moved) == 0L) return(invisible())
  abort_input(
    "Site ", quoted(rownames(places)[unique(site[moved])]), " has two positions (", in_rows(moved),
    "). Correct the coordinates, or give each place its own name."
  )
}

check_similar_names <- function(places, name) {
  labels <- rownames(places)
  unspaced <- gsub("[[:space:]\u00a0]", "", labels)
  key <- tolower(paste(unspaced, loose_keys(labels)))
  alike <- key %in% key[duplicated(key)]
  if (!any(alike)) return(warn_if_similar_ids(labels, name, "sites"))
  problem <- paste0(
    "`", name, "` has names that differ only in case or spaces: ",
    quoted(labels[alike][order(key[alike])], 6L), ". "
  )
  if (ncol(places) == 0L) abort_input(problem, "Give each site one name, unlike any other.")
  if (anyDuplicated(data.frame(key, places, row.names = NULL))) {
    abort_input(problem, "They are at one place, so give them one name.")
  }
  warn("input", problem, "They are at different places, and are taken as different sites.")
}

check_one_row_each <- function(fit) {
  cell <- fit$site + nrow(fit$places) * (fit$position - 1)
  if (!anyDuplicated(cell)) return(invisible())
  repeated <- which(duplicated(cell))
  pairs <- paste(
    rownames(fit$places)[fit$site[repeated]], "at", time_labels(fit$axis, fit$position[repeated])
  )
  abort_input(
    "A site and time is repeated: ", first_few(unique(pairs), 3L), " (",
    in_rows(which(cell %in% cell[repeated])), "). Keep one row for each."
  )
}

check_degrees <- function(places) {
  outside <- which(abs(places[, 2L]) > 90 | abs(places[, 1L]) > 360)
  if (length(outside) == 0L) return(invisible())
  sites <- if (is.null(rownames(places))) "" else paste(" at", quoted(rownames(places)[outside]))
  abort_input(
    "Great-circle distances need longitude and then latitude, in degrees, with latitudes within ",
    "-90 and 90; but there is (", toString(places[outside[1L], ]), ")", sites, "."
  )
}

suggest_greatcircle <- function(places) {
  in_range <- all(abs(places[, 1L]) <= 360 & abs(places[, 2L]) <= 90)
  named <- any(grepl("^(lon|lng|lat)", colnames(places), ignore.case = TRUE))
  # Unnamed coordinates that start near the origin are more likely a plane's.
  is_far_out <- function(x) min(abs(x)) > 2 * diff(range(x))
  if (in_range && (named || is_far_out(places[, 1L]) || is_far_out(places[, 2L]))) {
    inform(
      "The coordinates look like degrees. For distances in km, use `distance = \"greatcircle\"`; ",
      "to keep planar ones without this message, `distance = \"euclidean\"`."
    )
  }
}

# Between the rows of `a` and of `b`; on the sphere, in km.
distance_matrix <- function(a, b, distance) {
  apart <- function(j) outer(a[, j], b[, j], `-`)
  if (distance == "euclidean") return(unname(sqrt(apart(1L)^2 + apart(2L)^2)))
  cosines <- outer(cospi(a[, 2L] / 180), cospi(b[, 2L] / 180))
  haversine <- sinpi(apart(2L) / 360)^2 + cosines * sinpi(apart(1L) / 360)^2
  unname(2 * earth_radius_km * asin(sqrt(pmin(haversine, 1))))
}

# The number of a user's `site`. A name may be abbreviated, but not a code: 1 is not site 10.
check_site <- function(fit, site) {
  if (!is.atomic(site) || length(site) != 1L) abort_argument("site", "one site", site)
  labels <- rownames(fit$places)
  place <- match_ids(site, fit$sites, "site")
  if (is.na(place) && grepl("[^0-9]$", id_labels(site))) {
    place <- pmatch(id_labels(site), labels)
  }
  if (is.na(place)) abort_argument("site", paste("one of", quoted(labels, 12L)), site)
  place
}
