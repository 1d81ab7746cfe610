# From a user's map, in any of its forms, to which sites are neighbours.

# The `data` and the `neighbours`, which may come from the data's own polygons.
site_geography <- function(data, index, neighbours, effects, env) {
  has_coords <- !is.null(index$coords)
  if (has_coords && !is.null(neighbours)) abort_input("Give `coords` or `neighbours`, not both.")
  given <- has_coords || !is.null(neighbours)
  if (!inherits(data, "sf")) {
    if (!given && "field" %in% effects) {
      abort_input(
        "A field needs `coords` or `neighbours`. Without them, use ",
        "`effects = c(\"time\", \"site\")`."
      )
    }
    return(list(data = data, neighbours = neighbours))
  }
  need_package("sf", "to use an sf table")
  if (!given && !is_polygons(data)) return(list(data = data))
  table <- sf::st_drop_geometry(data)
  if (!given) {
    neighbours <- own_polygons(data, group_column(index$site, table, env), index)
  }
  list(data = table, neighbours = neighbours)
}

# A map with each site's first polygon that is not empty, from an sf table with a `site` a row.
own_polygons <- function(data, site, index) {
  site <- id_labels(check_row_count(data, "site", site))
  filled_first <- order(sf::st_is_empty(data))
  sorted <- site[filled_first]
  rows <- filled_first[!duplicated(sorted) & !sorted %in% c(NA, "")]
  columns <- list2DF(setNames(list(site[rows]), deparse1(index$site)))
  sf::st_set_geometry(columns, sf::st_geometry(data)[rows])
}

# The data with the pairs of `neighbours` and any `outlines`. Areas without rows join the sites.
with_neighbours <- function(data, neighbours) {
  if (is.null(neighbours)) return(data)
  map <- from_spdep_pairs(from_sp(neighbours))
  map <- with_edges_named(map, data$sites)
  adjacent <- adjacency(map)
  if (is_edge_list(map)) adjacent <- with_islands(adjacent, data)
  matched <- match_map(map, adjacent, data)
  extra <- setdiff(seq_len(nrow(adjacent)), matched$place)
  if (length(extra) > 0L) {
    labels <- id_labels(matched$ids[extra])
    inform("The data have no rows for ", quoted(labels), ", which stay on the map without counts.")
    data$sites <- with_more_sites(data$sites, labels)
    data$places <- no_places(id_labels(data$sites))
  }
  by_site <- c(matched$place, extra)
  adjacent <- adjacent[by_site, by_site]
  data$neighbours <- unname(which(adjacent & upper.tri(adjacent), arr.ind = TRUE))
  if (is_polygons(map)) {
    data$outlines <- outlines(sf::st_geometry(map)[by_site])
    warn_if_empty_polygons(data)
  }
  data
}

# Two columns of numbers that hold all the sites are an edge list, unless they have a row for each
# site, as a grid's coordinates do.
with_edges_named <- function(map, sites) {
  if (is_edge_list(map) || !may_be_edge_list(map) || nrow(map) == length(sites)) return(map)
  if (!anyNA(match_ids(sites, c(as.matrix(map))))) colnames(map) <- c("from", "to")
  map
}

# An edge list leaves out the sites that have no neighbour. They are added, unless it has other
# places that they may be misspellings of.
with_islands <- function(adjacent, data) {
  name <- deparse1(data$index$site)
  place <- match_ids(data$sites, rownames(adjacent), name)
  islands <- rownames(data$places)[is.na(place)]
  if (length(islands) == 0L) return(adjacent)
  if (!all(seq_len(nrow(adjacent)) %in% place)) {
    abort_unmatched(islands, rownames(adjacent), place, name, " Pair an island with itself.")
  }
  inform("No pair of `neighbours` has ", quoted(islands), ", so each is taken as an island.")
  larger <- block_diagonal(adjacent + 0, diag(0, length(islands))) > 0
  rownames(larger) <- c(rownames(adjacent), islands)
  larger
}

warn_if_empty_polygons <- function(data) {
  empty <- rownames(data$places)[lengths(data$outlines$rings) == 0L]
  if (length(empty) == 0L) return(invisible())
  warn(
    "input", "The polygon of ", quoted(empty), " is empty, so it has no neighbours and is not ",
    "drawn. Give it a shape, or give the `neighbours` as a list."
  )
}

# The sites and those with the new `labels`, of the same type as before if the labels allow.
with_more_sites <- function(sites, labels) {
  if (is.factor(sites)) return(c(sites, new_factor(seq_along(labels), labels)))
  if (is.numeric(sites) && all(parses_as_number(labels))) {
    numbers <- c(sites, utils::type.convert(labels, as.is = TRUE))
    same <- identical(id_labels(numbers[-seq_along(sites)]), number_keys(labels))
    if (same && !anyDuplicated(numbers)) return(numbers)
  }
  c(id_labels(sites), labels)
}

# A symmetric logical matrix, with the places' names if they have any.
adjacency <- function(x) {
  if (inherits(x, c("sf", "sfc")) && !is_polygons(x)) {
    abort_input("`neighbours` has points, not polygons. Give points as `coords`.")
  }
  weights <- as_about_neighbours(
    if (holds_weights(x)) check_weights_matrix(x) else spatial_weights(x, standardise = FALSE)
  )
  linked <- weights > 0
  if (!any(linked)) abort_input("In `neighbours`, no site has a neighbour.")
  largest <- apply(weights, 1L, max)
  if (any(linked & weights < largest * (1 - equal_weight_tolerance))) {
    abort_input(
      "`neighbours` gives a site's neighbours different weights, but the field only knows which ",
      "sites are neighbours. Give a matrix of 0 and 1, such as `orders == 1`, or use `coords`."
    )
  }
  adjacent <- linked | t(linked)
  rownames(adjacent) <- rownames(weights) %||% colnames(weights)
  adjacent
}

# A site's weights are equal if they differ by less than this fraction, as rounding may leave them.
equal_weight_tolerance <- 1e-8

# Whether a map is to be read as a table of weights. Two columns, unless square, are coordinates.
holds_weights <- function(x) {
  if (inherits(x, "listw")) return(TRUE)
  if (inherits(x, "sf") || length(dim(x)) != 2L || is_edge_list(x)) return(FALSE)
  nrow(x) == ncol(x) || ncol(x) != 2L
}

# Evaluates `code`, whose conditions then call the map `neighbours`. An island is no fault here.
as_about_neighbours <- function(code) {
  renamed <- function(condition) {
    condition$message <- sub("`(x|weights)([`[])", "`neighbours\\2", conditionMessage(condition))
    condition
  }
  withCallingHandlers(
    code,
    tallyfit_warning_input = function(w) {
      if (!is_note(w, "island")) warning(renamed(w))
      invokeRestart("muffleWarning")
    },
    tallyfit_error_input = function(e) stop(renamed(e))
  )
}

# A fit's map as a list of each site's neighbours by name, which can be fitted to again.
fitted_neighbours <- function(fit) {
  labels <- id_labels(fit$sites)
  pairs <- pairs_both_ways(fit)
  split(labels[pairs[, 2L]], new_factor(pairs[, 1L], labels))
}

pairs_both_ways <- function(fit) rbind(fit$neighbours, fit$neighbours[, 2:1])

# The graph's Laplacian: diag(rowSums(A)) - A, for the adjacency A.
graph_structure <- function(fit) {
  degrees <- tabulate(fit$neighbours, nrow(fit$places))
  laplacian <- diag(as.double(degrees))
  laplacian[pairs_both_ways(fit)] <- -1
  laplacian
}
