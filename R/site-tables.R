# Neighbours in a table: an edge list, or a square matrix.

is_table <- function(x) (is.data.frame(x) || is.matrix(x)) && !inherits(x, "sf")

table_columns <- function(x) {
  columns <- if (is.data.frame(x)) as.list(x) else lapply(seq_len(ncol(x)), function(j) x[, j])
  setNames(lapply(columns, plain_column), colnames(x))
}

# The usual names of an edge list's two columns.
edge_names <- list(
  c("from", "to"), c("source", "target"), c("node1", "node2"), c("row.id", "col.id")
)

# Which two columns are named as an edge list's; NULL if none are.
edge_columns <- function(x) {
  Find(Negate(anyNA), lapply(edge_names, match, tolower(colnames(x))))
}

has_coordinate_names <- function(x) {
  any(grepl("^([xy]$|lon|lng|lat|east|north)", colnames(x), ignore.case = TRUE))
}

# Whether `x` can only be pairs of places: its columns are named so, or they are not numbers.
is_edge_list <- function(x) {
  if (!is_table(x)) return(FALSE)
  if (!is.null(edge_columns(x))) return(!identical(rownames(x), colnames(x)))
  if (ncol(x) != 2L || has_coordinate_names(x)) return(FALSE)
  all(vapply(table_columns(x), function(ids) is_text(ids) || inherits(ids, "Date"), NA))
}

# Whether two columns of whole numbers look more like pairs of places than like a grid's cells.
# Pairs draw on one set of ids, and join either no place to itself, or all.
may_be_edge_list <- function(x) {
  if (!is_table(x) || ncol(x) != 2L || has_coordinate_names(x)) return(FALSE)
  pairs <- as.matrix(x)
  if (!is_finite_numeric(pairs) || any(pairs %% 1 != 0)) return(FALSE)
  places <- length(unique(c(pairs)))
  loops <- sum(pairs[, 1L] == pairs[, 2L])
  sparse <- nrow(pairs) < 2 / 3 * places^2
  one_set_of_ids <- any(pairs[, 1L] %in% pairs[, 2L])
  one_set_of_ids && (loops == 0L || (loops == places && sparse))
}

warn_maybe_edge_list <- function() {
  warn(
    "input", "`x` is read as the coordinates of grid cells, but looks like pairs of neighbours. ",
    "Name its columns `from` and `to` for pairs, or `x` and `y` for cells."
  )
}

# The weights of an edge list, with the places sorted. A pair holds both ways. A place that is
# paired with itself, or with NA, is on the map without that neighbour.
edge_weights <- function(x) {
  columns <- table_columns(x)
  ends <- edge_columns(x) %||% 1:2
  weight <- edge_list_weights(columns[-ends], nrow(x))
  from <- columns[[ends[1L]]]
  to <- columns[[ends[2L]]]
  labels <- id_labels(c(id_labels(from), in_spelling_of(to, from)))
  labels[!nzchar(labels)] <- NA
  places <- distinct_ids(labels)
  if (all(parses_as_number(places))) {
    places <- places[order(as.double(places))]
  }
  check_place_limit(length(places))
  pairs <- matrix(match(labels, places), ncol = 2L)
  kept <- which(pairs[, 1L] != pairs[, 2L])
  weights <- matrix(0, length(places), length(places))
  # The reverse goes in first, so that a pair which is listed both ways keeps both its weights.
  weights[pairs[kept, 2:1, drop = FALSE]] <- weight[kept]
  weights[pairs[kept, , drop = FALSE]] <- weight[kept]
  named_square(weights, places)
}

# The labels of `x`, written as in `table` where they are in it.
in_spelling_of <- function(x, table) {
  place <- match_ids(x, table, "x")
  ifelse(is.na(place), id_labels(x), id_labels(table)[place])
}

# The weight of each pair, from the `others` of an edge list's columns.
edge_list_weights <- function(others, rows) {
  if (length(others) == 0L) return(rep(1, rows))
  named <- length(others) == 1L && tolower(names(others)) %in% c("weight", "weights")
  if (!named || !is_finite_numeric(others[[1L]]) || any(others[[1L]] < 0)) {
    abort_input(
      "`x` is an edge list, which may have one more column, of non-negative numbers and named ",
      "`weight`; but it has ", backticked(names(others)), ". Keep just the pairs of neighbours."
    )
  }
  others[[1L]]
}

# A table of weights as a matrix, with any column of ids as its row names.
with_id_column <- function(x) {
  if (!is_table(x) || ncol(x) != nrow(x) + 1L) return(as.matrix(x))
  columns <- table_columns(x)
  # Each column of weights has a 0, on the diagonal.
  could_be_weights <- function(column) is.logical(column) || (is.numeric(column) && 0 %in% column)
  id <- which.min(vapply(columns, could_be_weights, NA))
  labels <- id_labels(columns[[id]])
  if (anyNA(labels) || anyDuplicated(labels)) return(as.matrix(x))
  x <- as.matrix(x[, -id, drop = FALSE])
  rownames(x) <- labels
  x
}

# A square matrix with its columns in the order of its rows, if their names tell it.
aligned_columns <- function(x) {
  if (is.null(rownames(x)) || is.null(colnames(x))) return(x)
  rows <- make.unique(id_labels(rownames(x)))
  columns <- make.unique(id_labels(colnames(x)))
  place <- match_ids(rows, columns, "weights")
  if (anyNA(place)) {
    place <- match_header(rows, columns) %||% place
  }
  if (anyNA(place) && any(place != seq_along(place), na.rm = TRUE)) {
    abort_input(
      "The rows and columns of `weights` are in different orders, and no column is named ",
      quoted(rows[is.na(place)]), ". Name them alike."
    )
  }
  if (anyNA(place)) return(x)
  aligned <- x[, place, drop = FALSE]
  # X1, X2 and so on are also what data.frame() calls columns that have no names.
  is_map <- function(w) isTRUE(all(diag(w) == 0) && all((w > 0) == t(w > 0)))
  unnamed <- identical(columns, paste0("X", seq_along(columns))) && !setequal(rows, columns)
  if (unnamed && !is_map(aligned)) x else aligned
}

# The place of each name in a header that read.csv() has made syntactic, as North.Vale or X01001;
# NULL unless all are there.
match_header <- function(names, header) {
  place <- match(make.names(names, unique = TRUE), header)
  if (anyNA(place)) {
    place <- match_ids(names, sub("^X([0-9])", "\\1", header), "weights")
  }
  if (anyNA(place)) NULL else place
}

# A user's square matrix, or spdep's `listw`, as a plain matrix.
check_weights_matrix <- function(weights) {
  if (inherits(weights, "listw")) weights <- listw_matrix(weights)
  refuse <- function() {
    needed <- "a square matrix of non-negative weights with a zero diagonal"
    abort_argument("weights", needed, weights)
  }
  if (length(dim(weights)) != 2L) refuse()
  square <- with_id_column(weights)
  if (is.numeric(square) || is.logical(square)) {
    storage.mode(square) <- "double"
  }
  if (!is.matrix(square) || !is_finite_numeric(square) || nrow(square) != ncol(square)) refuse()
  square <- aligned_columns(square)
  if (any(square < 0) || any(diag(square) != 0)) refuse()
  square
}

listw_matrix <- function(x) {
  n <- length(x$neighbours)
  check_cells(as.double(n)^2, "As a matrix, `weights`")
  # spdep marks a region with no neighbours by a 0.
  listed <- unlist(x$neighbours)
  cells <- cbind(rep(seq_len(n), lengths(x$weights)), listed[listed > 0L])
  ids <- id_labels(attr(x$neighbours, "region.id"))
  named <- length(ids) == n && !counts_rows(ids)
  weights <- matrix(0, n, n)
  weights[cells] <- unlist(x$weights)
  named_square(weights, if (named) ids else NULL)
}

# The table of spdep::listw2sn() as a matrix; anything else as it is. Its `from` and `to` are
# positions, and not the ids that an edge list has.
from_spdep_pairs <- function(x) {
  if (!inherits(x, "spatial.neighbour") || is.null(attr(x, "n"))) return(x)
  check_place_limit(attr(x, "n"))
  weights <- matrix(0, attr(x, "n"), attr(x, "n"))
  weights[cbind(x$from, x$to)] <- x$weights
  structure(weights, region.id = attr(x, "region.id"))
}

# Whether labels are 1, 2, 3 and so on, as R and spdep write where there are no names.
counts_rows <- function(labels) identical(labels, as.character(seq_along(labels)))

# Whether labels are those numbers in any order, as sorting a table leaves its row names.
are_row_numbers <- function(labels) setequal(labels, seq_along(labels))
