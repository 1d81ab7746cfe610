# From a user's map, in any of its forms, to which sites are neighbours.

is_polygons <- function(x) inherits(x, c("sf", "sfc")) && !all(sf::st_dimension(x) %in% c(0L, NA))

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
  if (!any(given)) {
    site <- as.character(group_column(index$site, table, env))
    first <- !duplicated(site) & !is.na(site) & !sf::st_is_empty(data)
    neighbours <- sf::st_sf(site = site[first], geometry = sf::st_geometry(data)[first])
  }
  list(data = table, neighbours = neighbours)
}

# The data with the pairs of `neighbours` and any `outlines`. Areas without rows join the sites.
with_neighbours <- function(data, neighbours) {
  if (is.null(neighbours)) return(data)
  if (inherits(neighbours, "Spatial")) {
    need_package("sf", "to use sp's polygons")
    neighbours <- sf::st_as_sf(neighbours)
  }
  sites <- rownames(data$places)
  adjacent <- adjacency(neighbours)
  names <- map_names(neighbours, adjacent, data)
  extra <- setdiff(names, sites)
  if (length(extra) > 0L) {
    inform("The data have no rows for ", quoted(extra), ", which stay on the map without counts.")
    sites <- c(sites, extra)
    data[c("sites", "places")] <- list(with_more_sites(data$sites, extra), no_places(sites))
  }
  order <- match(sites, names)
  adjacent <- adjacent[order, order]
  data$neighbours <- unname(which(adjacent & upper.tri(adjacent), arr.ind = TRUE))
  if (is_polygons(neighbours)) data$outlines <- outlines(sf::st_geometry(neighbours)[order])
  data
}

# Of the same type as before, if the new names allow.
with_more_sites <- function(sites, names) {
  if (is.factor(sites)) return(c(sites, factor(names)))
  numbers <- utils::type.convert(names, as.is = TRUE)
  same <- is.numeric(sites) && identical(as.character(numbers), names)
  if (same) c(sites, numbers) else c(as.character(sites), names)
}

# A symmetric logical matrix, with the places' names if they have any.
adjacency <- function(x) {
  if (inherits(x, c("sf", "sfc")) && !is_polygons(x)) {
    abort_input("`neighbours` has points, not polygons. Give points as `coords`.")
  }
  square <- !inherits(x, "sf") && length(dim(x)) == 2L && (nrow(x) == ncol(x) || ncol(x) != 2L)
  if (square && !is.null(colnames(x)) && setequal(rownames(x), colnames(x))) {
    x <- x[, match(make.unique(rownames(x)), make.unique(colnames(x)))]
  }
  weights <- withCallingHandlers(
    if (square || inherits(x, "listw")) {
      check_weights_matrix(x)
    } else {
      spatial_weights(x, standardise = FALSE)
    },
    # An island is no fault here.
    tallyfit_warning_input = function(w) invokeRestart("muffleWarning"),
    tallyfit_error_input = function(e) {
      e$message <- gsub("`(x|weights)([`[])", "`neighbours\\2", conditionMessage(e))
      stop(e)
    }
  )
  if (!any(weights > 0)) abort_input("In `neighbours`, no site has a neighbour.")
  if (any(weights > 0 & weights < apply(weights, 1L, max) * (1 - 1e-8))) {
    abort_input(
      "`neighbours` gives a site's neighbours different weights, but the field only knows which ",
      "sites are neighbours. Give a matrix of 0 and 1, such as `orders == 1`, or use `coords`."
    )
  }
  `rownames<-`(weights + t(weights) > 0, rownames(weights) %||% colnames(weights))
}

# The site that each place of the map is.
map_names <- function(x, adjacent, data) {
  sites <- rownames(data$places)
  site_name <- deparse1(data$index$site)
  columns <- if (inherits(x, "sf")) lapply(Filter(is.atomic, sf::st_drop_geometry(x)), as.character)
  if (site_name %in% names(columns)) return(check_map_names(columns[[site_name]], sites, site_name))
  covering <- Filter(function(column) all(sites %in% column), columns)
  if (length(unique(covering)) > 1L) {
    abort_input(
      "Each of ", backticked(names(covering)), " in `neighbours` could be the sites. Rename the ",
      "right one `", site_name, "`."
    )
  }
  labels <- lapply(
    list(rownames(adjacent), attr(x, "region.id"), if (inherits(x, "sf")) rownames(x)), as.character
  )
  # Labels that only count the rows name nothing.
  labels <- Filter(function(names) !identical(names, as.character(seq_along(names))), labels)
  candidates <- c(
    covering, labels, Filter(function(column) !all(parses_as_number(column)), columns)
  )
  if (length(candidates) == 0L) return(names_by_position(data, nrow(adjacent)))
  shared <- vapply(candidates, function(names) sum(sites %in% names), 0)
  check_map_names(candidates[[which.max(shared)]], sites, site_name)
}

check_map_names <- function(names, sites, site_name) {
  absent <- setdiff(sites, names)
  if (length(absent) > 0L) {
    unused <- setdiff(names, sites)
    abort_input(
      "`", site_name, "` has ", quoted(absent), ", which `neighbours` does not.",
      if (length(unused) > 0L) paste0(" That has ", quoted(unused), ", which the data do not."),
      " Give each site the same name in both."
    )
  }
  if (anyNA(names) || anyDuplicated(names)) {
    abort_input(
      "`neighbours` must name each place once, but has ",
      quoted(unique(names[duplicated(names) | is.na(names)])), "."
    )
  }
  names
}

# Sites that are numbered are those places. Others go by their sorted order, which is a guess.
names_by_position <- function(data, count) {
  sites <- rownames(data$places)
  numbers <- as.character(seq_len(count))
  in_order <- !is.unsorted(unique(data$site))
  if (all(sites %in% numbers)) {
    if (!in_order) inform("`neighbours` has no names, so site 1 is its first place, and so on.")
    return(numbers)
  }
  if (length(sites) != count) {
    abort_input(
      "`neighbours` has ", count, " places without names, but the data have ", length(sites),
      " sites. Name the places as the sites are named."
    )
  }
  text <- paste0(
    "`neighbours` has no names, so its places are taken to be the sorted sites: ",
    quoted(sites, 3L),
    ". Name them to be sure."
  )
  if (in_order) inform(text) else warn("input", text)
  sites
}

# diag(rowSums(A)) - A, for the adjacency A.
graph_structure <- function(fit) {
  structure <- diag(tabulate(fit$neighbours, nrow(fit$places)) + 0)
  replace(structure, rbind(fit$neighbours, fit$neighbours[, 2:1]), -1)
}

# Plain coordinates, so that the map can be drawn without sf.
outlines <- function(geometry) {
  rings <- function(x) {
    if (is.matrix(x)) rbind(x[, 1:2], NA) else do.call(rbind, lapply(Filter(is_part, x), rings))
  }
  is_part <- function(x) is.matrix(x) || is.list(x)
  list(
    rings = lapply(unclass(geometry), function(x) unname(utils::head(rings(x), -1L))),
    degrees = isTRUE(sf::st_is_longlat(geometry))
  )
}
