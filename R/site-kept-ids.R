# The ids that a map had before spatial_weights() made a matrix of it. Which of them are the sites,
# if any, shows only beside the data. So they are kept in the attribute "ids", and not as names that
# the sites would have to match.

# The `weights` of `map`, with the map's ids unless they have names, or the ids only count rows.
with_kept_ids <- function(weights, map) {
  if (has_place_names(weights)) return(weights)
  if (inherits(map, "sf")) {
    candidates <- c(id_columns(map), list(row.names = rownames(map)))
  } else if (inherits(map, "sfc")) {
    candidates <- list(names = names(map))
  } else {
    candidates <- list(region.id = attr(map, "region.id"))
  }
  usable <- vapply(candidates, could_be_ids, NA, nrow(weights))
  ids <- lapply(candidates[usable], id_labels)
  if (!all(vapply(ids, counts_rows, NA))) {
    attr(weights, "ids") <- ids
  }
  weights
}

has_place_names <- function(weights) {
  names <- rownames(weights) %||% colnames(weights)
  !is.null(names) && !counts_rows(names)
}

could_be_ids <- function(x, count) {
  if (length(x) != count || anyNA(x) || anyDuplicated(x)) return(FALSE)
  is_text(x) || (is_plain_numeric(x) && all(x == round(x)))
}

# The sets of ids that `weights` keeps. Names that it was given since then replace them.
kept_ids <- function(weights) {
  if (is.matrix(weights) && !has_place_names(weights)) attr(weights, "ids") else NULL
}

# As match_map(), for a `map` with kept ids. Sites that are numbered as its rows may well be those
# rows, so only a column of their own name overrules that.
match_kept_ids <- function(map, adjacent, data) {
  name <- deparse1(data$index$site)
  kept <- kept_ids(map)
  covering <- covering_ids(kept, data$sites, name)
  if (name %in% names(covering)) return(match_map_ids(covering[[name]], data$sites, name))
  row_numbers <- seq_len(nrow(adjacent))
  position <- match_ids(data$sites, row_numbers, name)
  if (length(covering) > 0L) {
    if (anyNA(position)) {
      return(match_map_ids(only_reading(covering, data$sites, name), data$sites, name))
    }
    rivals <- Filter(function(ids) !is_same_reading(ids, position, adjacent, data), covering)
    if (length(rivals) > 0L) {
      warn_of_kept_ids(rivals[1L], name)
      return(list(ids = row_numbers, place = position))
    }
  }
  match_by_position(data, map, nrow(adjacent), kept[intersect(name, names(kept))])
}

# Whether the sites have the same neighbours by these `ids` as by their `position`.
is_same_reading <- function(ids, position, adjacent, data) {
  if (are_row_numbers(ids)) return(sorting_keeps_graph(ids, adjacent))
  all(match_ids(data$sites, ids) == position)
}

# `ids` is a named list of one set.
warn_of_kept_ids <- function(ids, name) {
  kept <- paste0("attr(neighbours, \"ids\")[[", deparse1(names(ids)), "]]")
  remedy <- if (are_row_numbers(ids[[1L]])) {
    paste0("i <- order(as.integer(", kept, ")); neighbours <- unname(neighbours[i, i])")
  } else {
    paste0("rownames(neighbours) <- ", kept)
  }
  warn(
    "input", "`", name, "` is taken to count the rows of `neighbours`, but the map that it was ",
    "made from has ", backticked(names(ids)), " of ", quoted(ids[[1L]], 3L), ". If those are the ",
    "sites, use `", remedy, "`. If not, use `attr(neighbours, \"ids\") <- NULL`."
  )
}

# The ids kept by `weights` that the `names` of a vector are, or NULL. Row numbers name nothing.
kept_ids_named <- function(weights, names) {
  if (is.null(names) || are_row_numbers(names)) return(NULL)
  covering <- covering_ids(kept_ids(weights), names, "x")
  readings <- unique(lapply(covering, match_ids, x = names))
  if (length(readings) == 1L) covering[[1L]] else NULL
}
