# The ids that a map had before spatial_weights() made a matrix of it. Which of them are the sites,
# if any, shows only beside the data. So they are kept in the attribute "ids", and not as names that
# the sites would have to match.

# The `weights` of `map`, with the map's ids unless they have names, or the ids only count rows.
with_kept_ids <- function(weights, map) {
  if (has_place_names(weights)) return(weights)
  ids <- list(region.id = attr(map, "region.id"))
  if (inherits(map, "sf")) ids <- c(id_columns(map), list(row.names = rownames(map)))
  if (inherits(map, "sfc")) ids <- list(names = names(map))
  ids <- lapply(Filter(function(x) could_be_ids(x, nrow(weights)), ids), id_labels)
  if (!all(vapply(ids, counts_rows, NA))) attr(weights, "ids") <- ids
  weights
}

has_place_names <- function(weights) {
  names <- rownames(weights) %||% colnames(weights)
  !is.null(names) && !counts_rows(names)
}

could_be_ids <- function(x, count) {
  if (length(x) != count || anyNA(x) || anyDuplicated(x)) return(FALSE)
  is_text(x) || is_plain_numeric(x) && all(x == round(x))
}

# The sets of ids that `weights` keeps. Names that it was given since then replace them.
kept_ids <- function(weights) {
  if (is.matrix(weights) && !has_place_names(weights)) attr(weights, "ids")
}

# As match_map(), for a `map` with kept ids. Sites that are numbered as its rows may well be those
# rows, so only a column of their own name overrules that.
match_kept_ids <- function(map, adjacent, data) {
  name <- deparse1(data$index$site)
  covering <- covering_ids(kept_ids(map), data$sites, name)
  if (name %in% names(covering)) return(match_map_ids(covering[[name]], data$sites, name))
  position <- match_ids(data$sites, seq_len(nrow(adjacent)), name)
  if (anyNA(position) && length(covering) > 0L) {
    return(match_map_ids(only_reading(covering, data$sites, name), data$sites, name))
  }
  if (!anyNA(position)) {
    other <- Filter(function(ids) !is_same_reading(ids, position, adjacent, data), covering)
    if (length(other) > 0L) {
      warn_of_kept_ids(other[1L], name)
      return(list(ids = seq_len(nrow(adjacent)), place = position))
    }
  }
  same_name <- kept_ids(map)[intersect(name, names(kept_ids(map)))]
  match_by_position(data, map, nrow(adjacent), same_name)
}

# Whether the sites have the same neighbours by these `ids` as by their `position`.
is_same_reading <- function(ids, position, adjacent, data) {
  if (!are_row_numbers(ids)) return(all(match_ids(data$sites, ids) == position))
  by_id <- order(as.integer(ids))
  all(adjacent[by_id, by_id] == adjacent)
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
  if (length(unique(lapply(covering, match_ids, x = names))) == 1L) covering[[1L]]
}
