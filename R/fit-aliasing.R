# What a summary says of aliased coefficients. Those that are left stand in for them, so a term that
# shares in the aliasing has an estimate that depends on the order of the columns.

aliasing_lines <- function(fit) {
  aliased <- sum(is.na(all_parameters(fit)))
  if (aliased == 0L || !is.null(fit[["constant"]])) return(NULL)
  sets <- unique(unlist(lapply(active_parts(fit), confounded_terms, fit = fit), recursive = FALSE))
  sentences <- vapply(utils::head(sets, 3L), function(terms) {
    paste0(backticked(terms[-length(terms)]), " cannot be told from ", backticked(rev(terms)[1L]))
  }, "")
  c(
    paste(aliased, ngettext(aliased, "coefficient is", "coefficients are"), "aliased (NA)."),
    if (length(sets) > 0L) {
      paste0(
        paste(sentences, collapse = "; "), ". The estimates and tests of those terms depend on ",
        "which column was left out."
      )
    }
  )
}

# The sets of two or more of a part's terms whose columns have a combination that is 0.
confounded_terms <- function(fit, part) {
  if (!anyNA(part_values(fit, part))) return(NULL)
  labels <- attr(fit$parts[[part]], "term.labels")
  assign <- attr(part_matrix(fit, part, frame_rows(fit$model, 1L)), "assign")
  columns <- part_columns(fit, part)
  indicators <- is_indicator(columns)
  x <- columns_matrix(columns[!indicators], nrow(fit$model))
  rows <- informative_rows(fit, part) & complete.cases(x)
  x <- x[rows, , drop = FALSE]
  sets <- if (any(indicators)) {
    codes <- indicator_places(columns, indicators)$codes[rows]
    with_factor <- null_combinations(within_levels(x, codes), assign[!indicators])
    without_factor <- null_combinations(x, assign[!indicators])
    c(without_factor, lapply(setdiff(with_factor, without_factor), c, assign[indicators][1L]))
  } else {
    null_combinations(x, assign)
  }
  lapply(Filter(function(set) length(set) > 1L, sets), function(set) labels[set])
}

# For each combination of the columns of `x` that is 0: the terms in it, given each column's in
# `assign`, but for the intercept.
null_combinations <- function(x, assign) {
  if (ncol(x) == 0L) return(list())
  sizes <- sqrt(colSums(x^2))
  directions <- abs(aliased_directions(x)) * replace(sizes, sizes == 0, 1)
  lapply(seq_len(ncol(directions)), function(k) {
    involved <- directions[, k] > aliasing_tolerance * max(directions[, k])
    setdiff(assign[involved], 0L)
  })
}

# A column's share in a combination below this is rounding error.
aliasing_tolerance <- 1e-7

# The columns of `x` less their means in each level.
within_levels <- function(x, codes) {
  level <- match(codes, unique(codes))
  centred <- x - (rowsum(x, level) / tabulate(level))[level, , drop = FALSE]
  centred[, colSums(centred^2) <= aliasing_tolerance^2 * colSums(x^2)] <- 0
  centred
}
