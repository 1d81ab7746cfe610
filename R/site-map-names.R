# Which place of a user's map each site of the data is.

# The `ids` of the map's places, and each site's `place` among them. `adjacent` is from adjacency().
match_map <- function(map, adjacent, data) {
  if (!is.null(kept_ids(map))) return(match_kept_ids(map, adjacent, data))
  name <- deparse1(data$index$site)
  sites <- data$sites
  columns <- if (inherits(map, "sf")) id_columns(map) else list()
  if (name %in% names(columns)) return(match_map_ids(columns[[name]], sites, name))
  covering <- covering_ids(columns, sites, name)
  if (length(covering) > 0L) return(match_other_column(covering, sites, name))

  # No column has all the sites. The set of ids with the most is taken, if only to say what differs.
  fraction_found <- function(ids) mean(!is.na(match_ids(sites, ids, name)))
  labels <- Filter(
    function(ids) !is_default_header(ids) || fraction_found(ids) > 0, map_labels(map, adjacent)
  )
  # A column of numbers may be anything, unless it has most of the sites.
  could_name <- function(ids) {
    has_text <- !all(parses_as_number(id_labels(ids)) | is.na(ids))
    has_text || fraction_found(ids) > 0.5
  }
  candidates <- c(labels, Filter(could_name, columns))
  if (length(candidates) == 0L) return(match_by_position(data, map, nrow(adjacent), columns))
  best <- which.max(vapply(candidates, fraction_found, 0))
  matched <- match_map_ids(candidates[[best]], sites, name)
  if (best <= length(labels)) warn_if_row_numbers(map, adjacent, matched$ids, data)
  matched
}

# As match_map(), by the `covering` columns, none of which has the sites' `name`. One that permutes
# the row numbers holds numbered sites whatever it means, so the choice is told.
match_other_column <- function(covering, sites, name) {
  ids <- only_reading(covering, sites, name)
  labels <- id_labels(ids)
  if (are_row_numbers(labels) && !counts_rows(labels)) {
    inform(
      "`", name, "` is matched to the column `", names(covering)[1L], "` of `neighbours`, not to ",
      "its rows. To choose, give the map a column `", name, "`."
    )
  }
  match_map_ids(ids, sites, name)
}

# Those of the `sets` of ids that hold all the sites.
covering_ids <- function(sets, sites, name) {
  Filter(function(ids) !anyDuplicated(ids) && !anyNA(match_ids(sites, ids, name)), sets)
}

# The first of the `covering` sets of ids, provided that all put the sites in the same places.
only_reading <- function(covering, sites, name) {
  places <- lapply(covering, function(ids) match_ids(sites, ids, name))
  if (length(unique(places)) > 1L) {
    abort_input(
      "Each of ", backticked(names(covering)), " in `neighbours` could be the sites. Rename the ",
      "right one `", name, "`."
    )
  }
  covering[[1L]]
}

id_columns <- function(map) {
  columns <- Filter(function(x) is.atomic(x) && is.null(dim(x)), as.list(sf::st_drop_geometry(map)))
  lapply(columns, plain_column)
}

# The sets of names that a map has apart from its columns. Those that only count rows name nothing,
# except in a list by name, where they are the names.
map_labels <- function(map, adjacent) {
  labels <- list(rows = rownames(adjacent))
  if (!inherits(map, "listw")) labels$regions <- attr(map, "region.id")
  if (inherits(map, "sf")) labels$table <- rownames(map)
  if (inherits(map, "sfc")) labels$shapes <- names(map)
  labels <- lapply(labels[lengths(labels) == nrow(adjacent)], id_labels)
  if (refers_by_name(map)) labels else Filter(Negate(counts_rows), labels)
}

# Whether labels are V1, V2 or X1, X2 and so on, as a data frame calls columns that have no names.
is_default_header <- function(labels) {
  all(grepl("^[VX]", labels)) && counts_rows(substring(labels, 2L))
}

# Whether the map says by name who is whose neighbour, so that its order means nothing.
refers_by_name <- function(map) is_edge_list(map) || (is_place_list(map) && lists_names(map))

# As match_map(), given the `ids`.
match_map_ids <- function(ids, sites, name) {
  labels <- id_labels(ids)
  place <- match_ids(sites, ids, name)
  if (anyNA(place)) abort_unmatched(id_labels(sites)[is.na(place)], labels, place, name)
  if (anyNA(labels) || anyDuplicated(labels)) {
    abort_input(
      "`neighbours` must name each place once, but has ",
      quoted(unique(labels[duplicated(labels) | is.na(labels)])), "."
    )
  }
  list(ids = ids, place = place)
}

abort_unmatched <- function(absent, labels, place, name, advice = NULL) {
  unused <- setdiff(labels, labels[place])
  alike <- intersect(similar_ids(c(absent, unused[!is.na(unused)])), absent)
  abort_input(
    "`", name, "` has ", quoted(absent), ", which `neighbours` does not.",
    if (length(unused) > 0L) paste0(" That has ", quoted(unused), ", which the data do not."),
    if (length(alike) > 0L) " Some differ only in spaces, case or how an accent is stored.",
    " Give each site the same name in both.", advice
  )
}

# When a table is sorted and then numbered, its row names still have the old numbers, and spdep
# copies them. So names that merely permute the numbers may or may not be the sites. sp counts
# from 0.
warn_if_row_numbers <- function(map, adjacent, ids, data) {
  from_one <- are_row_numbers(ids)
  from_zero <- setequal(ids, seq_along(ids) - 1L)
  if (!(from_one || from_zero) || refers_by_name(map)) return(invisible())
  if (anyNA(match_ids(data$sites, seq_along(ids)))) return(invisible())
  # Polygons are drawn too, so for them the same graph is not the same map.
  if (from_one && !is_polygons(map) && sorting_keeps_graph(ids, adjacent)) return(invisible())
  name <- deparse1(data$index$site)
  warn(
    "input", "The places of `neighbours` are named ", quoted(ids, 3L), ", which may be row names ",
    "left from before the map was sorted. They are taken as the values of `", name, "`. If that ",
    "is right, put the map in the order of those names. If `", name, "` counts the places as they ",
    "now stand, remove the names: `", unnaming_code(map), "`. Polygons with a column `", name,
    "` leave no doubt."
  )
}

# Whether the places have the same neighbours when they are put in the order of their numeric `ids`.
sorting_keeps_graph <- function(ids, adjacent) {
  sorted <- order(as.integer(ids))
  all(adjacent[sorted, sorted] == adjacent)
}

unnaming_code <- function(map) {
  if (inherits(map, "listw")) return("attr(neighbours$neighbours, \"region.id\") <- NULL")
  if (!is.null(attr(map, "region.id"))) return("attr(neighbours, \"region.id\") <- NULL")
  if (is.data.frame(map)) return("rownames(neighbours) <- NULL")
  "neighbours <- unname(neighbours)"
}

# For a map without names. Sites that are numbered are those places. Others go by their sorted
# order, which is a guess. `columns` are those of the map, of which none holds the sites.
match_by_position <- function(data, map, count, columns) {
  name <- deparse1(data$index$site)
  problem <- if (length(columns) == 0L) {
    "`neighbours` has no names"
  } else {
    paste0("No column of `neighbours` (", backticked(names(columns)), ") holds `", name, "`")
  }
  # With no column passed over, and the data in order, the guess is unlikely to surprise.
  expected <- length(columns) == 0L && !is.unsorted(unique(data$site))
  place <- match_ids(data$sites, seq_len(count), name)
  if (!anyNA(place)) {
    if (!expected) inform(problem, ", so site 1 is its first place, and so on.")
    return(list(ids = seq_len(count), place = place))
  }
  if (length(place) != count) {
    abort_input(
      "`neighbours` has ", count, " places without names, but the data have ", length(place),
      " sites. Name the places as the sites are named."
    )
  }
  text <- paste0(
    problem, ", so its places are taken to be the sorted sites: ",
    quoted(rownames(data$places), 3L), ". Name them to be sure."
  )
  from_zero <- counts_rows(id_labels(match_ids(data$sites, seq_len(count) - 1L, name)))
  if (expected && (from_zero || !has_file_order(map))) inform(text) else warn("input", text)
  list(ids = data$sites, place = seq_len(count))
}

# Whether the map's places are in the order of some table of shapes, which is seldom a sorted one.
has_file_order <- function(map) {
  inherits(map, c("sf", "sfc")) || !is.null(attr(map, "region.id")) || !is.null(kept_ids(map))
}
