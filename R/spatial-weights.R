#' Spatial weights
#'
#' Says which places are neighbours, for [moran_test()] and [stkalman_count()].
#'
#' * For grid cells, `"rook"` neighbours share an edge, `"bishop"` neighbours only a corner, and
#'   `"queen"` neighbours either. `"linear"` neighbours are to the left and right, in the same row.
#' * For polygons, the first three mean the same; they need the spdep package.
#' * For points, `"knn"` takes the `k` nearest, and `"inverse_distance"` weighs all the others.
#'
#' @param x The places. For a grid or points: a matrix or data frame with two coordinate columns,
#'   x first, or an sf table of points. For a whole grid: two numbers, its rows and columns, with
#'   the cells numbered down the columns as in a matrix. For polygons: an sf table. Or else a list
#'   with the neighbours of each place, by number or by name.
#' @param type A string: the rule. It is not used for a list of neighbours.
#' @param standardise A flag: make each row sum to 1?
#' @param k A whole number of nearest neighbours.
#' @param power A number: inverse distances are raised to it.
#' @param distance A string, for points. An sf table's CRS sets the default.
#'
#' @return A square matrix, whose row i has the weights of place i's neighbours. There may be at
#'   most 5,000 places.
#' @examples
#' spatial_weights(c(2, 3), "rook")
#' spatial_weights(list(2, c(1, 3), c(2, 5), 5, c(3, 4)))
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
  listed <- is.list(x) && !is.data.frame(x) && !inherits(x, "sfc")
  used <- if (!listed) {
    c("type", switch(type, knn = c("k", "distance"), inverse_distance = c("power", "distance")))
  }
  warn_unused(
    setdiff(intersect(given, c("type", "k", "power", "distance")), used),
    if (listed) "on a list of neighbours" else paste0("with `type = \"", type, "\"`")
  )
  whole_grid <- is_plain_numeric(x) && length(x) == 2L
  if ((if (whole_grid) prod(check_whole(x, 1L, 2L)) else NROW(x)) > 5000) {
    abort(c("limit", "input"), "`x` has more places than the limit of 5,000.")
  }
  if (whole_grid) x <- expand.grid(y = seq_len(x[1L]), x = seq_len(x[2L]))[2:1]
  if (inherits(x, "sfc")) x <- sf::st_sf(geometry = x)
  weights <- if (inherits(x, "sf") && !all(sf::st_dimension(x) == 0L)) {
    polygon_weights(x, type)
  } else if (listed) {
    neighbour_weights(x)
  } else {
    table <- split_geometry(x)
    places <- check_places(table$coordinates %||% x)
    distance <- (if (missing(distance)) table$distance) %||% check_choice(distance)
    if (type %in% c("knn", "inverse_distance")) {
      point_weights(places, type, k, power, distance)
    } else {
      grid_weights(places, type)
    }
  }
  alone <- which(rowSums(weights) == 0)
  if (length(alone) > 0L) {
    warn("input", "`x` has places with no neighbours, in ", in_rows(alone), ".")
  }
  if (check_flag(standardise)) weights / replace(rowSums(weights), alone, 1) else weights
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
  `dimnames<-`(weights + 0, if (!is.null(names)) list(names, names))
}

grid_weights <- function(places, type) {
  cells_apart <- function(j) {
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
  named_square(switch(type,
    rook = across + up == 1, bishop = across == 1 & up == 1, queen = pmax(across, up) == 1,
    linear = across == 1 & up == 0
  ), rownames(places))
}

point_weights <- function(places, type, k, power, distance) {
  if (distance == "greatcircle") check_degrees(places)
  distances <- distance_matrix(places, places, distance)
  diag(distances) <- Inf
  if (type == "knn") {
    if (check_whole(k) >= nrow(places)) abort_argument("k", "fewer than the number of places", k)
    return(named_square(
      t(apply(distances, 1L, rank, ties.method = "first")) <= k, rownames(places)
    ))
  }
  together <- which(rowSums(distances == 0) > 0)
  if (length(together) > 0L) {
    abort_input("`x` has places that coincide, in ", in_rows(together), ". Use `type = \"knn\"`.")
  }
  named_square(distances^-check_number(power, 0), rownames(places))
}

polygon_weights <- function(x, type) {
  need_package("spdep", "for the contiguity of polygons")
  touching <- function(queen) {
    unname(neighbour_weights(suppressWarnings(spdep::poly2nb(x, queen = queen))))
  }
  switch(type,
    queen = touching(TRUE), rook = touching(FALSE), bishop = touching(TRUE) - touching(FALSE),
    abort_input("Polygons take `type` \"queen\", \"rook\" or \"bishop\", not \"", type, "\".")
  )
}

# spdep writes a single 0 for a place without neighbours.
neighbour_weights <- function(neighbours) {
  n <- length(neighbours)
  by_name <- any(vapply(neighbours, is.character, NA))
  if (by_name && anyDuplicated(names(neighbours))) {
    abort_input(
      "`x` has two places named ", quoted(names(neighbours)[anyDuplicated(names(neighbours))]), "."
    )
  }
  weights <- matrix(0, n, n)
  for (i in seq_len(n)) {
    given <- neighbours[[i]]
    found <- if (is.character(given)) match(given, names(neighbours)) else setdiff(given, 0)
    if (!all(found %in% seq_len(n)[-i])) {
      abort_argument(
        paste0("x[[", i, "]]"), "the numbers or names of other places in the list", given
      )
    }
    weights[i, found] <- 1
  }
  named_square(weights, names(neighbours))
}
