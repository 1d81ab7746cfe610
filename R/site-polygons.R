# Polygons: which of them touch, and their outlines.

is_polygons <- function(x) inherits(x, c("sf", "sfc")) && !all(sf::st_dimension(x) %in% c(0L, NA))

# sp's objects as sf's; anything else as it is.
from_sp <- function(x) {
  if (!inherits(x, "Spatial")) return(x)
  need_package("sf", "to use sp's polygons")
  sf::st_as_sf(x)
}

# The rings of one geometry, each a matrix of x and y. Points and lines have none.
polygon_rings <- function(x) {
  if (inherits(x, "GEOMETRYCOLLECTION")) return(unlist(lapply(x, polygon_rings), recursive = FALSE))
  if (inherits(x, "MULTIPOLYGON")) {
    x <- unlist(x, recursive = FALSE)
  } else if (!inherits(x, "POLYGON")) {
    return(list())
  }
  lapply(x, function(ring) unname(ring[, 1:2, drop = FALSE]))
}

# The 0/1 matrix of the polygons that touch. An empty one touches none.
polygon_weights <- function(x, type) {
  need_package("spdep", "for the contiguity of polygons")
  geometry <- sf::st_geometry(x)
  rings <- lapply(geometry, polygon_rings)
  filled <- lengths(rings) > 0L
  others <- which(!filled & !sf::st_is_empty(geometry))
  if (length(others) > 0L) {
    abort_input(
      "`x` has a ", sf::st_geometry_type(geometry)[others[1L]], " in ", in_rows(others),
      ", where each place needs a POLYGON or a MULTIPOLYGON."
    )
  }
  shapes <- plane_shapes(rings[filled], geometry)
  touching <- function(queen) {
    weights <- matrix(0, length(rings), length(rings))
    if (length(shapes) < 2L) return(weights)
    # spdep warns of islands and pieces, which are ours to report.
    found <- suppressWarnings(spdep::poly2nb(shapes, queen = queen))
    weights[filled, filled] <- neighbour_weights(found)
    weights
  }
  switch(type,
    queen = touching(queen = TRUE),
    rook = touching(queen = FALSE),
    bishop = touching(queen = TRUE) - touching(queen = FALSE),
    abort_input("Polygons take `type` \"queen\", \"rook\" or \"bishop\", not \"", type, "\".")
  )
}

# The `rings` of each place as polygons in a plane. Places touch by the vertices that they share,
# so they need not be valid on the sphere; but a repeated vertex would count twice, and longitudes
# -180 and 180 must be one.
plane_shapes <- function(rings, geometry) {
  degrees <- isTRUE(sf::st_is_longlat(geometry))
  cut_at_date_line <- degrees && diff(sf::st_bbox(geometry)[c("xmin", "xmax")]) > 359
  as_part <- function(ring) {
    if (cut_at_date_line) {
      far_west <- ring[, 1L] < -90
      ring[far_west, 1L] <- ring[far_west, 1L] + 360
    }
    is_new_vertex <- c(TRUE, rowSums(diff(ring) != 0) > 0)
    # A closed ring needs four points.
    if (sum(is_new_vertex) >= 4L) {
      ring <- ring[is_new_vertex, ]
    }
    list(ring)
  }
  shapes <- lapply(rings, function(place) sf::st_multipolygon(lapply(place, as_part)))
  sf::st_sfc(shapes, crs = if (degrees) sf::NA_crs_ else sf::st_crs(geometry))
}

# Plain coordinates, so that the map can be drawn without sf.
outlines <- function(geometry) {
  list(
    rings = lapply(unclass(geometry), function(x) join_rings(polygon_rings(x))),
    degrees = isTRUE(sf::st_is_longlat(geometry))
  )
}

# Rings as one matrix with a row of NA between them, as polypath() takes them; NULL for none.
join_rings <- function(rings) {
  each_with_na <- lapply(rings, rbind, NA)
  utils::head(do.call(rbind, each_with_na), -1L)
}

split_rings <- function(joined) {
  if (length(joined) == 0L) return(list())
  between <- is.na(joined[, 1L])
  unname(split.data.frame(joined[!between, , drop = FALSE], cumsum(between)[!between]))
}

# A fit's outlines as they are drawn. On a map that lies across the date line, longitudes run on
# past 180, so that it is in one piece.
drawn_rings <- function(fit) {
  outlines <- fit$outlines
  if (!outlines$degrees) return(outlines$rings)
  places <- lapply(outlines$rings, function(joined) lapply(split_rings(joined), unbroken_ring))
  spans <- vapply(unlist(places, recursive = FALSE), function(ring) range(ring[, 1L]), c(0, 0))
  edge <- western_edge(spans[1L, ], spans[2L, ])
  given_width <- diff(range(do.call(rbind, outlines$rings)[, 1L], na.rm = TRUE))
  # A map of the world is best left as its readers know it.
  if (edge$width > 0.75 * given_width) return(outlines$rings)
  moved <- function(ring) {
    ring[, 1L] <- ring[, 1L] - 360 * floor((min(ring[, 1L]) - edge$cut) / 360)
    ring
  }
  lapply(places, function(rings) join_rings(lapply(rings, moved)))
}

# A ring whose edges go the short way round, as from 179 to 181 in place of -179. One from -180 to
# 180 goes all the way, as Antarctica's does.
unbroken_ring <- function(ring) {
  steps <- diff(ring[, 1L])
  turns <- c(0, cumsum(round(steps / 360)))
  unbroken <- ring[, 1L] - 360 * turns
  if (turns[length(turns)] == 0 && diff(range(unbroken)) > 0) {
    ring[, 1L] <- unbroken
  }
  ring
}

# For intervals of longitude from `west` to `east`: the `cut` in the middle of the widest gap that
# they leave round the earth, and the `width` of the rest.
western_edge <- function(west, east = west) {
  start <- west %% 360
  end <- start + east - west
  sorted <- order(start)
  start <- start[sorted]
  end <- end[sorted]
  # How far east the intervals have reached so far, counting any that run on past 360.
  reached <- pmax(cummax(end), max(end) - 360)
  gaps <- c(start[-1L], start[1L] + 360) - reached
  cut <- reached[which.max(gaps)] + max(gaps) / 2
  list(cut = cut - 360 * ceiling((cut - 180) / 360), width = 360 - max(gaps))
}
