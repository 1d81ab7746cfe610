# From a user's map, in any of its forms, to which sites are neighbours.

# The `data` and the `neighbours`, which may come from the data's own polygons.
site_geography <- function(data, index, neighbours, effects, env) {
  given <- c(coords = !is.null(index$coords), neighbours = !is.null(neighbours))
  if (all(given)) abort_input("Give `coords` or `neighbours`, not both.")
  if (!inherits(data, "sf")) {
    if (!any(given) && "field" %in% effects) {
      abort_input(
        "A field needs `coords` or `neighbours`. Without them, use ",
        "`effects = c(\"time\", \"site\")`."
      )
    }
    return(list(data = data, neighbours = neighbours))
  }
  need_package("sf", "to use an sf table")
  if (!any(given) && !is_polygons(data)) return(list(data = data))
  table <- sf::st_drop_geometry(data)
  if (!any(given)) neighbours <- own_polygons(data, group_column(index$site, table, env), index)
  list(data = table, neighbours = neighbours)
}

# A map with each site's first polygon that is not empty, from an sf table with a `site` a row.
own_polygons <- function(data, site, index) {
  site <- id_labels(check_row_count(data, "site", site))
  rows <- order(sf::st_is_empty(data))
  rows <- rows[!duplicated(site[rows]) & !site[rows] %in% c(NA, "")]
  columns <- list2DF(setNames(list(site[rows]), deparse1(index$site)))
  sf::st_set_geometry(columns, sf::st_geometry(data)[rows])
}

# The data with the pairs of `neighbours` and any `outlines`. Areas without rows join the sites.
with_neighbours <- function(data, neighbours) {
  if (is.null(neighbours)) return(data)
  map <- with_edges_named(from_spdep_pairs(from_sp(neighbours)), data$sites)
  adjacent <- adjacency(map)
  if (is_edge_list(map)) adjacent <- with_islands(adjacent, data)
  matched <- match_map(map, adjacent, data)
  extra <- setdiff(seq_len(nrow(adjacent)), matched$place)
  if (length(extra) > 0L) {
    inform(
      "The data have no rows for ", quoted(id_labels(matched$ids[extra])),
      ", which stay on the map without counts."
    )
    data$sites <- with_more_sites(data$sites, id_labels(matched$ids[extra]))
    data$places <- no_places(id_labels(data$sites))
  }
  order <- c(matched$place, extra)
  adjacent <- adjacent[order, order]
  data$neighbours <- unname(which(adjacent & upper.tri(adjacent), arr.ind = TRUE))
  if (is_polygons(map)) {
    data$outlines <- outlines(sf::st_geometry(map)[order])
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
  square <- !inherits(x, "sf") && length(dim(x)) == 2L && (nrow(x) == ncol(x) || ncol(x) != 2L)
  weights <- as_about_neighbours(
    if (square && !is_edge_list(x) || inherits(x, "listw")) {
      check_weights_matrix(x)
    } else {
      spatial_weights(x, standardise = FALSE)
    }
  )
  if (!any(weights > 0)) abort_input("In `neighbours`, no site has a neighbour.")
  if (any(weights > 0 & weights < apply(weights, 1L, max) * (1 - 1e-8))) {
    abort_input(
      "`neighbours` gives a site's neighbours different weights, but the field only knows which ",
      "sites are neighbours. Give a matrix of 0 and 1, such as `orders == 1`, or use `coords`."
    )
  }
  adjacent <- weights + t(weights) > 0
  rownames(adjacent) <- rownames(weights) %||% colnames(weights)
  adjacent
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
  pairs <- rbind(fit$neighbours, fit$neighbours[, 2:1])
  split(labels[pairs[, 2L]], new_factor(pairs[, 1L], labels))
}

# diag(rowSums(A)) - A, for the adjacency A.
graph_structure <- function(fit) {
  structure <- diag(tabulate(fit$neighbours, nrow(fit$places)) + 0)
  replace(structure, rbind(fit$neighbours, fit$neighbours[, 2:1]), -1)
}
