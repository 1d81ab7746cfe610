#' Spatial weights
#'
#' Says which places are neighbours, for [moran_test()] and [stkalman_count()].
#'
#' * For grid cells, `"rook"` neighbours share an edge, `"bishop"` neighbours only a corner, and
#'   `"queen"` neighbours either. `"linear"` neighbours are to the left and right, in the same row.
#' * For polygons, the first three mean the same; they need the spdep package.
#' * For points, `"knn"` takes the `k` nearest, and `"inverse_distance"` weighs all the others.
#'
#' An edge list is a table with the columns `from` and `to`, or with two columns of names, and a row
#' for each pair of neighbours. A pair holds both ways, and may have a `weight`. To have a place
#' without neighbours, pair it with itself. The places of the result are sorted, and named.
#'
#' @param x The places. For a grid or points: a matrix or data frame with two coordinate columns,
#'   x first, or an sf table of points. For a whole grid: two numbers, its rows and columns, with
#'   the cells numbered down the columns as in a matrix. For polygons: an sf table. Or else a list
#'   with the neighbours of each place, by number or by name; or an edge list.
#' @param type A string: the rule. It is not used for a list of neighbours or an edge list.
#' @param standardise A flag: make each row sum to 1?
#' @param k A whole number of nearest neighbours.
#' @param power A number: inverse distances are raised to it.
#' @param distance A string, for points. An sf table's CRS sets the default.
#'
#' @return A square matrix, whose row i has the weights of place i's neighbours. There may be at
#'   most 5,000 places. The attribute `ids` keeps any ids of an sf table or an spdep list, by which
#'   [stkalman_count()] and [moran_test()] find the places. Indexing the matrix, or comparing it
#'   with a number, drops them.
#' @examples
#' spatial_weights(c(2, 3), "rook")
#' spatial_weights(list(2, c(1, 3), c(2, 5), 5, c(3, 4)))
#' spatial_weights(data.frame(from = c("a", "b", "b"), to = c("b", "c", "d")))
#' stations <- unique(colorado_rain[c("lon", "lat")])
#' weights <- spatial_weights(stations, "knn", k = 4, distance = "greatcircle")
#' @export
spatial_weights <- function(x,
                            type = c(
                              "queen", "rook", "bishop", "linear", "knn", "inverse_distance"
                            ),
                            standardise = TRUE, k = 4, power = 1,
                            distance = c("euclidean", "greatcircle")) {
  given <- names(match.call())
  type <- check_choice(type)
  x <- from_sp(x)
  listed <- is_place_list(x) || is_edge_list(x)
  if (listed) {
    unused <- intersect(given, c("type", "k", "power", "distance"))
    warn_unused(unused, "on a list of neighbours")
    weights <- if (is_edge_list(x)) edge_weights(x) else neighbour_weights(x)
  } else {
    unused <- intersect(given, unused_by_type(type))
    warn_unused(unused, paste0("with `type = \"", type, "\"`"))
    if (!"type" %in% given && may_be_edge_list(x)) warn_maybe_edge_list()
    weights <- place_weights(
      x, type, k, power, if (missing(distance)) NULL else check_choice(distance)
    )
  }
  alone <- which(rowSums(weights) == 0)
  if (length(alone) > 0L) {
    warn(c("island", "input"), "`x` has places with no neighbours, in ", in_rows(alone), ".")
  }
  if (check_flag(standardise)) {
    totals <- rowSums(weights)
    totals[alone] <- 1
    weights <- weights / totals
  }
  with_kept_ids(weights, x)
}

# The arguments of spatial_weights() that mean nothing under this `type`.
unused_by_type <- function(type) {
  switch(type, knn = "power", inverse_distance = "k", c("k", "power", "distance"))
}

is_place_list <- function(x) is.list(x) && !inherits(x, c("data.frame", "sfc", "listw"))

check_place_limit <- function(count) {
  if (count <= most_sites) return(invisible())
  abort(c("limit", "input"), "`x` has more places than the limit of ", big_number(most_sites), ".")
}

# The weights of grid cells, points or polygons. A NULL `distance` is the one that they imply.
place_weights <- function(x, type, k, power, distance) {
  whole_grid <- is_plain_numeric(x) && length(x) == 2L
  if (whole_grid) {
    check_place_limit(prod(check_whole(x, 1L, 2L)))
    x <- expand.grid(y = seq_len(x[1L]), x = seq_len(x[2L]))[c("x", "y")]
  } else {
    check_place_limit(NROW(x))
  }
  if (is_polygons(x)) return(polygon_weights(x, type))
  if (inherits(x, "sfc")) x <- sf::st_sf(geometry = x)
  table <- split_geometry(x)
  places <- check_places(table$coordinates %||% x)
  if (!type %in% c("knn", "inverse_distance")) return(grid_weights(places, type))
  point_weights(places, type, k, power, distance %||% table$distance %||% "euclidean")
}

check_places <- function(x) {
  places <- if (!is.null(dim(x))) as.matrix(x)
  if (!is_finite_numeric(places) || ncol(places) != 2L || nrow(places) < 2L) {
    abort_argument("x", "two columns of finite coordinates, polygons, or a list of neighbours", x)
  }
  if (is.data.frame(x) && !is.character(attr(x, "row.names"))) rownames(places) <- NULL
  places
}

named_square <- function(weights, names) {
  storage.mode(weights) <- "double"
  dimnames(weights) <- if (is.null(names)) NULL else list(names, names)
  weights
}

grid_weights <- function(places, type) {
  cells_apart <- function(j) {
    # Coordinates that differ by rounding alone are one line of the grid.
    lines <- sort(unique(signif(places[, j], 12L)))
    step <- if (length(lines) > 1L) common_step(lines) else 1
    if (is.na(step) || diff(range(lines)) / step > 10 * nrow(places)) {
      abort_input(
        "`type = \"", type, "\"` needs the cells of a regular grid. For points, use \"knn\"."
      )
    }
    round(abs(outer(places[, j], places[, j], `-`)) / step)
  }
  across <- cells_apart(1L)
  up <- cells_apart(2L)
  adjacent <- switch(type,
    rook = across + up == 1,
    bishop = across == 1 & up == 1,
    queen = pmax(across, up) == 1,
    linear = across == 1 & up == 0
  )
  named_square(adjacent, rownames(places))
}

point_weights <- function(places, type, k, power, distance) {
  if (distance == "greatcircle") check_degrees(places)
  distances <- distance_matrix(places, places, distance)
  diag(distances) <- Inf
  if (type == "knn") {
    if (check_whole(k) >= nrow(places)) abort_argument("k", "fewer than the number of places", k)
    ranks <- t(apply(distances, 1L, rank, ties.method = "first"))
    return(named_square(ranks <= k, rownames(places)))
  }
  together <- which(rowSums(distances == 0) > 0)
  if (length(together) > 0L) {
    abort_input("`x` has places that coincide, in ", in_rows(together), ". Use `type = \"knn\"`.")
  }
  named_square(distances^-check_number(power, 0), rownames(places))
}

lists_names <- function(neighbours) any(vapply(neighbours, is_text, NA))

# The weights of a list of each place's neighbours.
neighbour_weights <- function(neighbours) {
  n <- length(neighbours)
  check_place_limit(n)
  names <- if (is.null(names(neighbours))) NULL else id_labels(names(neighbours))
  by_name <- lists_names(neighbours)
  if (by_name && anyDuplicated(names)) {
    abort_input("`x` has two places named ", quoted(names[anyDuplicated(names)]), ".")
  }
  refuse <- function(i) {
    needed <- "the numbers or names of other places in the list"
    abort_argument(paste0("x[[", i, "]]"), needed, neighbours[[i]])
  }
  plain <- vapply(neighbours, function(x) is.null(x) || is.atomic(x), NA)
  if (!all(plain)) refuse(which.min(plain))
  found <- listed_places(neighbours, names)
  weights <- matrix(0, n, n)
  for (i in seq_len(n)) {
    if (!are_other_places(found[[i]], i, n)) refuse(i)
    weights[i, found[[i]]] <- 1
  }
  named_square(weights, names)
}

are_other_places <- function(found, own, count) all(found %in% seq_len(count) & found != own)

# The positions in a list of each place's neighbours. Numbers are positions, unless they can only
# be the list's `names`. spdep writes a single 0 for a place without neighbours.
listed_places <- function(neighbours, names) {
  numbers <- !vapply(neighbours, function(x) is_text(x) || is.object(x), NA)
  if (all(numbers)) {
    positions <- vector("list", length(neighbours))
  } else {
    positions <- places_by_name(neighbours, names)
  }
  positions[numbers] <- lapply(neighbours[numbers], setdiff, 0)
  if (is.null(names) || !all(numbers) || inherits(neighbours, "nb")) return(positions)

  valid <- function(found) all(mapply(are_other_places, found, seq_along(found), length(found)))
  named <- places_by_name(neighbours, names)
  if (!valid(named)) return(positions)
  if (!valid(positions)) return(named)
  if (!all(mapply(setequal, named, positions))) {
    warn(
      "input", "The numbers in `x` are taken as positions in the list, but could be its names, ",
      quoted(names, 3L), ". If they are names, write them as text, with `as.character()`."
    )
  }
  positions
}

# The same, taking every neighbour as one of the `names`. They are all matched in one call.
places_by_name <- function(neighbours, names) {
  labels <- lapply(neighbours, id_labels)
  found <- match_ids(as.character(unlist(labels)), names, "x")
  owner <- new_factor(rep(seq_along(labels), lengths(labels)), as.character(seq_along(labels)))
  unname(split(found, owner))
}
