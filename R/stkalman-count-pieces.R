# A field on a map in pieces. Under Leroux's precision, the mean of a piece of n areas has the
# variance 1 / (n (1 - mixing)), which on a smooth map has no bound. So every piece but the mainland
# is anchored: mixing / n is added to its diagonal, and an island's variance is then 1.

has_field_on_graph <- function(fit) has_latent(fit, "field") && !is.null(fit$neighbours)

# For each site, the number of its connected piece.
site_pieces <- function(fit) {
  sites <- seq_len(nrow(fit$places))
  adjacent <- split(c(fit$neighbours), factor(fit$neighbours[, 2:1], sites))
  piece <- integer(length(sites))
  for (first in sites) {
    if (piece[first] > 0L) next
    number <- max(piece) + 1L
    reached <- first
    while (length(reached) > 0L) {
      piece[reached] <- number
      reached <- unique(unlist(adjacent[reached], use.names = FALSE))
      reached <- reached[piece[reached] == 0L]
    }
  }
  piece
}

# Whether each site is in the largest piece. Of pieces that are equally large, it is the one with
# the most counts and then the most cases, so that the sites' names do not decide it.
find_mainland <- function(fit) {
  piece <- site_pieces(fit)
  rows <- spatial_rows(fit)$rows
  y <- response(fit)[rows]
  row_pieces <- factor(piece[fit$site[rows]], seq_len(max(piece)))
  by_piece <- function(x) tapply(x, row_pieces, sum, default = 0)
  ranking <- order(
    tabulate(piece), table(row_pieces), by_piece(y), by_piece(y^2 * fit$position[rows]),
    decreasing = TRUE
  )
  piece == ranking[1L]
}

# The matrix S of the field's precision, mixing * S + (1 - mixing) * I.
field_structure <- function(fit) {
  structure <- graph_structure(fit)
  if (all(fit$mainland)) return(structure)
  piece <- site_pieces(fit)
  anchors <- ifelse(fit$mainland, 0, 1 / tabulate(piece)[piece])
  diag(structure) <- diag(structure) + anchors
  structure
}

# The summary's words on the map.
map_phrase <- function(fit) {
  pairs <- paste(nrow(fit$neighbours), "pairs of neighbours")
  sizes <- tabulate(site_pieces(fit))
  if (length(sizes) == 1L) return(pairs)
  islands <- sum(sizes == 1L)
  paste0(
    pairs, ", in ", length(sizes), " pieces, with ", islands,
    ngettext(islands, " island", " islands")
  )
}
