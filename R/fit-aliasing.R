# What a summary says of aliased coefficients. Those that are left stand in for them, so a term that
# shares in the aliasing has an estimate that depends on the order of the columns.

aliasing_lines <- function(fit) UseMethod("aliasing_lines")

#' @export
aliasing_lines.tallyfit <- function(fit) {
  aliased <- sum(is.na(all_parameters(fit)))
  if (aliased == 0L) return(NULL)
  count <- paste(aliased, ngettext(aliased, "coefficient is", "coefficients are"), "aliased (NA).")
  by_part <- lapply(active_parts(fit), confounded_terms, fit = fit)
  sets <- unique(unlist(by_part, recursive = FALSE))
  if (length(sets) == 0L) return(count)
  clauses <- vapply(utils::head(sets, 3L), function(terms) {
    last <- length(terms)
    paste0(backticked(terms[-last]), " cannot be told from ", backticked(terms[last]))
  }, "")
  c(count, paste0(
    paste(clauses, collapse = "; "), ". The estimates and tests of those terms depend on which ",
    "column was left out."
  ))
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
  sets <- null_combinations(x, assign[!indicators])
  if (any(indicators)) {
    # A combination that is 0 only within the levels of a large factor involves that factor too.
    codes <- indicator_places(columns, indicators)$codes[rows]
    within <- null_combinations(within_levels(x, codes), assign[!indicators])
    factor_term <- assign[indicators][1L]
    sets <- c(sets, lapply(setdiff(within, sets), c, factor_term))
  }
  lapply(sets[lengths(sets) > 1L], function(set) labels[set])
}

# For each combination of the columns of `x` that is 0: the terms in it, given each column's in
# `assign`, but for the intercept.
null_combinations <- function(x, assign) {
  if (ncol(x) == 0L) return(list())
  sizes <- sqrt(colSums(x^2))
  sizes[sizes == 0] <- 1
  directions <- abs(aliased_directions(x)) * sizes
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
  means <- rowsum(x, level) / tabulate(level)
  centred <- x - means[level, , drop = FALSE]
  vanished <- colSums(centred^2) <= aliasing_tolerance^2 * colSums(x^2)
  centred[, vanished] <- 0
  centred
}
