# The loadings of the sites on the latent states.

# The user's `loadings` as a matrix in the order of `sites`, or as a number of components.
check_loadings <- function(loadings, sites) {
  if (is.null(dim(loadings)) && length(loadings) == 1L) {
    count <- check_whole(loadings)
    if (count >= length(sites)) {
      abort_argument("loadings", "fewer than the number of sites", loadings)
    }
    return(count)
  }
  loadings <- loadings_for(loadings, sites)
  if (qr(loadings)$rank < ncol(loadings)) abort_input("The columns of `loadings` are collinear.")
  loadings
}

# The rows of a user's matrix for the named `sites`, in their order.
loadings_for <- function(loadings, sites) {
  loadings <- as.matrix(loadings)
  if (!is_finite_numeric(loadings) || is.null(rownames(loadings))) {
    abort_argument("loadings", "a numeric matrix with the sites as row names", loadings)
  }
  names <- id_labels(rownames(loadings))
  rows <- match_ids(sites, names, "site")
  labels <- id_labels(sites)
  if (anyNA(rows)) {
    abort_input("`loadings` has no row for the site ", quoted(unique(labels[is.na(rows)])), ".")
  }
  repeated <- intersect(names[rows], names[duplicated(names)])
  if (length(repeated) > 0L) abort_input("`loadings` has two rows for ", quoted(repeated), ".")
  loadings <- loadings[rows, , drop = FALSE]
  storage.mode(loadings) <- "double"
  rownames(loadings) <- labels
  loadings
}

# The matrix that the user's rule gives. `panel` has the residuals, sites by times.
resolve_loadings <- function(fit, panel) {
  rule <- fit$loadings_rule
  if (is.matrix(rule)) return(rule)
  if (rule == 1L) {
    loadings <- matrix(1, nrow(panel), 1L)
  } else {
    check_enough_rows(fit, ncol(panel), rule + 2L, "times")
    loadings <- principal_loadings(panel, rule, fit[["loadings"]])
  }
  rownames(loadings) <- rownames(fit$places)
  loadings
}

# The leading principal components, with a mean square of 1. A component's sign is arbitrary: it is
# made to agree with any `earlier` loadings, and otherwise to have its largest loading positive.
principal_loadings <- function(panel, count, earlier) {
  loadings <- svd(panel, count, 0L)$u * sqrt(nrow(panel))
  if (is.null(earlier)) {
    direction <- apply(loadings, 2L, function(column) column[which.max(abs(column))])
  } else {
    direction <- colSums(loadings * earlier)
  }
  reversed <- direction < 0
  loadings[, reversed] <- -loadings[, reversed]
  loadings
}

estimates_loadings <- function(fit) !is.matrix(fit$loadings_rule) && isTRUE(fit$loadings_rule > 1L)

# How many parameters estimated loadings have: their columns are orthogonal, and of a fixed length.
loading_parameters <- function(fit) {
  if (!estimates_loadings(fit)) return(0L)
  length(fit$loadings) - sum(seq_len(ncol(fit$loadings)))
}

# Principal components are no maximum of the likelihood, and a state that is absent has no dynamics.
check_loadings_nested <- function(small, large) {
  estimated <- estimates_loadings(small) || estimates_loadings(large)
  if (estimated && !identical(small$loadings, large$loadings)) {
    abort_input(
      "The chi-squared test does not apply to fits with estimated `loadings`. Use ",
      "`boot_lr_test()`, which estimates them again in each replicate."
    )
  }
  rows <- match_ids(large$sites, small$sites, "site")
  if (anyNA(rows) || !spans(large$loadings, small$loadings[rows, , drop = FALSE])) {
    abort_input("The `loadings` of the fits are not nested. Compare them with `compare_models()`.")
  }
}

has_constant_loadings <- function(fit) NROW(unique(fit$loadings)) <= 1L

#' @export
new_place_loadings.tallyfit_stkalman <- function(fit, loadings, names, new) {
  if (length(new) == 0L || (is.null(loadings) && has_constant_loadings(fit))) {
    return(fit$loadings[rep(1L, length(new)), , drop = FALSE])
  }
  shape <- paste0(
    "a matrix with ", ncol(fit$loadings), " columns, and either the new sites as row names or a ",
    "row for each row of `newdata`"
  )
  if (is.null(loadings)) {
    abort_input(
      "The fit's loadings vary by site, so new sites need theirs. Give `loadings`: ", shape, "."
    )
  }
  loadings <- as.matrix(loadings)
  if (!is_finite_numeric(loadings) || ncol(loadings) != ncol(fit$loadings)) {
    abort_argument("loadings", shape, loadings)
  }
  if (!is.null(rownames(loadings)) && !anyNA(names[new])) return(loadings_for(loadings, names[new]))
  if (nrow(loadings) != length(names)) abort_argument("loadings", shape, loadings)
  loadings[new, , drop = FALSE]
}
