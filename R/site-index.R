# The site index: which site each row is, where the sites are, and how far apart.

# An sf table as a plain one, with its points as `coordinates` and what its CRS implies.
split_geometry <- function(data, crs = NULL) {
  if (!inherits(data, "sf")) return(list(data = data))
  need_package("sf", "to use an sf table")
  if (!all(sf::st_geometry_type(data) == "POINT")) {
    abort_input("The geometry of an sf table must be points. For areas, use `sf::st_centroid()`.")
  }
  known <- !is.na(sf::st_crs(data))
  if (known && !is.null(crs)) data <- sf::st_transform(data, crs)
  list(
    data = sf::st_drop_geometry(data), coordinates = sf::st_coordinates(data)[, 1:2, drop = FALSE],
    crs = if (known) sf::st_crs(data)$wkt,
    distance = if (known) c("euclidean", "greatcircle")[1L + sf::st_is_longlat(data)]
  )
}

# `expression` is the sum of two columns, such as lon + lat.
coordinate_columns <- function(expression, data, env, data_name = "data") {
  is_sum <- is_call_to(expression, "+") && length(expression) == 3L
  if (!is_sum || is_call_to(expression[[2L]], "+")) {
    abort_argument("coords", "a formula with two columns, such as `~lon + lat`", expression)
  }
  columns <- lapply(as.list(expression)[-1L], index_column, data, env, data_name)
  frame <- list2DF(setNames(columns, vapply(as.list(expression)[-1L], deparse1, "")))
  check_finite_columns(frame, 1:2)
  do.call(cbind, lapply(setNames(nm = names(frame)), check_numeric_column, frame = frame))
}

# The `sites` in sorted order, each row's `site` among them, and their coordinates as `places`. That
# has no columns if `coordinates` is NULL.
site_index <- function(x, coordinates, name) {
  distinct <- distinct_ids(x)
  distinct <- distinct[!duplicated(id_labels(distinct))]
  names <- id_labels(distinct)
  given <- unique(x)
  site <- match(id_labels(given), names)[match(x, given)]
  if (anyNA(site) || !all(nzchar(names))) {
    rows <- which(is.na(site) | !nzchar(names)[site])
    abort_input("`", name, "` is missing in ", in_rows(rows), ". Every row needs a site.")
  }
  check_site_limit(length(names), name)
  places <- if (is.null(coordinates)) no_places(names) else site_places(site, names, coordinates)
  check_similar_names(places, name)
  if ((if (is.null(coordinates)) length(names) else nrow(unique(places))) < 2L) {
    abort_input("`", name, "` needs sites at two or more places.")
  }
  list(site = site, sites = distinct, places = places)
}

check_site_limit <- function(count, name) {
  if (count <= 5000L) return(invisible())
  abort(
    c("limit", "input"), "`", name, "` has ", big_number(count), " sites, over the limit of 5,000."
  )
}

no_places <- function(names) matrix(0, length(names), 0L, dimnames = list(names, NULL))

site_places <- function(site, names, coordinates) {
  placed <- if (anyNA(coordinates)) replace(site, !complete.cases(coordinates), NA) else site
  places <- `rownames<-`(coordinates[match(seq_along(names), placed), , drop = FALSE], names)
  if (anyNA(places)) {
    abort_input("Site ", quoted(names[!complete.cases(places)]), " has no coordinates.")
  }
  check_one_position(site, coordinates, places)
  places
}

check_one_position <- function(site, coordinates, places) {
  shift <- abs(coordinates - unname(places)[site, , drop = FALSE])
  moved <- which(shift[, 1L] + shift[, 2L] > 1e-8 * max(abs(places)))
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
  wild <- abs(places[, 2L]) > 90 | abs(places[, 1L]) > 360
  if (!any(wild, na.rm = TRUE)) return(invisible())
  abort_input(
    "Great-circle distances need longitude and then latitude, in degrees, with latitudes within ",
    "-90 and 90; but there is (", toString(places[which(wild)[1L], ]), ")",
    if (!is.null(rownames(places))) paste(" at", quoted(rownames(places)[which(wild)])), "."
  )
}

suggest_greatcircle <- function(places) {
  in_range <- all(abs(places[, 1L]) <= 360 & abs(places[, 2L]) <= 90)
  named <- any(grepl("^(lon|lng|lat)", colnames(places), ignore.case = TRUE))
  # Unnamed coordinates that start near the origin are more likely a plane's.
  away <- any(apply(abs(places), 2L, min) > 2 * apply(places, 2L, function(x) diff(range(x))))
  if (in_range && (named || away)) {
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
  unname(2 * 6371.0088 * asin(sqrt(pmin(haversine, 1))))
}

# The number of a user's `site`. A name may be abbreviated, but not a code: 1 is not site 10.
check_site <- function(fit, site) {
  if (!is.atomic(site) || length(site) != 1L) abort_argument("site", "one site", site)
  labels <- rownames(fit$places)
  place <- match_ids(site, fit$sites, "site")
  if (is.na(place) && grepl("[^0-9]$", id_labels(site))) place <- pmatch(id_labels(site), labels)
  if (is.na(place)) abort_argument("site", paste("one of", quoted(labels, 12L)), site)
  place
}
