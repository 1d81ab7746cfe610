# The exact posterior of each group's effects, in the likelihoods that were fitted by quadrature.
#
# C++ lays it on a lattice, and gives a "table" of what the effects add to a row's predictors: a
# mixture of normals, at places that lie a `step` apart from the `first` on. Those two have a row
# for each table and the columns `count` and `zero`. Each of `weights` is a matrix, with a row for
# each place of the count part and a column for each of the zero part.

# The variance of each of those normals, in squared steps: kNodeVariance in src/groups/lattice.h.
place_variance <- 1 / 3

# For each random term, whether its likelihood was fitted by quadrature.
exact_terms <- function(fit) {
  likelihoods <- term_parts(fit)
  if (!truncates_counts(fit)) likelihoods[] <- "count"
  unname(integration_methods(fit)[likelihoods] == "quadrature")
}

# A correlation of 1 leaves an eigenvalue of about the rounding error, which this is well above.
negligible_effect_variance <- 1e-12

# A root of a term's covariance, with no column for a direction in which the effects do not vary.
effect_root <- function(covariance) matrix_root(covariance, negligible_effect_variance)

# The likelihoods that have an exact posterior, as C++ takes them. Each has the places of its random
# `terms`, and the `roots` that give their effects from all of its standardised ones.
exact_parts <- function(fit) {
  roots <- lapply(effect_covariances(fit), effect_root)
  varying <- exact_terms(fit) & vapply(roots, ncol, 0L) > 0L
  if (!any(varying)) return(list())
  rows <- frame_predictors(fit, fit$model)
  uses <- effect_uses(fit)
  parts <- lapply(regression_observations(fit), function(part) {
    predictors <- match(term_parts(fit), part$parts)
    part$terms <- intersect(order(predictors), which(varying & !is.na(predictors)))
    if (length(part$terms) == 0L) return(NULL)
    owner <- rep(part$terms, vapply(roots[part$terms], ncol, 0L))
    part$roots <- lapply(part$terms, function(i) {
      roots[[i]] %*% diag(length(owner))[owner == i, , drop = FALSE]
    })
    part$count_effects <- sum(predictors[owner] == 1L)
    part$groups <- nrow(fit$effects[[part$terms[1L]]])
    with_counts(part, rows, uses, response(fit), prior_weights(fit))
  })
  Filter(Negate(is.null), parts)
}

# A part with the counts `y` as its data. Their `rows` have no effects in them.
with_counts <- function(part, rows, uses, y, weights) {
  eta <- Filter(Negate(is.null), lapply(part$parts, function(name) rows$eta[[name]]))
  # A single row's own dispersion is not one that all the rows share.
  by_row <- !is.null(part$data$eta$dispersion)
  if (length(eta$dispersion) == 1L && !by_row) {
    part$dispersion <- exp(eta$dispersion)
    eta$dispersion <- NULL
  }
  part$data <- c(row_loadings(part, uses), list(y = y, weights = as.double(weights), eta = eta))
  informative <- weights > 0 & (part$zeros != "truncated" | y > 0)
  part$data <- take_rows(part$data, which(informative))
  part
}

# Each row's `group` in a part, and the `loadings` of its predictors on the standardised effects.
row_loadings <- function(part, uses) {
  uses <- uses[part$terms]
  each <- Map(function(use, root) {
    z <- columns_matrix(use$z, length(use$level))
    z[is.na(use$level), ] <- 0
    z %*% root
  }, uses, part$roots)
  group <- do.call(pmin, c(lapply(uses, `[[`, "level"), na.rm = TRUE))
  list(group = group, loadings = Reduce(`+`, each))
}

# The part with only these `groups`, numbered in their order. A group may be taken more than once.
with_groups <- function(part, groups) {
  sizes <- tabulate(part$data$group, part$groups)
  starts <- cumsum(sizes) - sizes + 1L
  rows <- order(part$data$group)[sequence(sizes[groups], starts[groups])]
  part$data <- take_rows(part$data, rows)
  part$data$group <- rep(seq_along(groups), sizes[groups])
  part$groups <- length(groups)
  part
}

# The tables of a part for these rows of `loadings`, each in its `group`. Equal rows share one.
part_tables <- function(part, group, loadings, fine = TRUE) {
  sorted <- do.call(order, c(list(group), as.data.frame(loadings)))
  targets <- cbind(group, loadings)[sorted, , drop = FALSE]
  changed <- targets[-1L, , drop = FALSE] != targets[-nrow(targets), , drop = FALSE]
  distinct <- c(TRUE, rowSums(changed) > 0)
  targets <- targets[distinct, , drop = FALSE]
  groups <- unique(targets[, 1L])
  tables <- with_posterior_errors(lattice_tables_cpp(
    with_groups(part, groups), match(targets[, 1L], groups), targets[, -1L, drop = FALSE], fine,
    engine_settings()
  ))
  index <- cumsum(distinct)[order(sorted)]
  # The zero part of a hurdle is the first predictor of its own likelihood.
  swapped <- part$parts[["count"]] == "zero"
  axes <- if (swapped) 2:1 else 1:2
  weights <- if (swapped) lapply(tables$weights, t) else tables$weights
  list(
    first = tables$first[index, axes, drop = FALSE], step = tables$step[index, axes, drop = FALSE],
    weights = weights[index]
  )
}

# For each row of `uses`, the table of its predictors about their values at the modes. Only the
# effects of the `parts` count, and only those on the named `predictors`.
row_tables <- function(fit, parts, uses, predictors = c("count", "zero")) {
  n <- length(uses[[1L]]$level)
  none <- matrix(0, n, 2L, dimnames = list(NULL, c("count", "zero")))
  out <- list(first = none, step = none, weights = rep(list(matrix(1)), n))
  counted <- term_parts(fit) %in% predictors & seq_along(uses) %in% part_terms(parts)
  for (i in which(!counted)) {
    uses[[i]]$level[] <- NA
  }
  parts <- Filter(function(part) any(counted[part$terms]), parts)
  for (k in seq_along(parts)) {
    targets <- row_loadings(parts[[k]], uses)
    known <- which(is.finite(targets$group + rowSums(targets$loadings)))
    if (length(known) == 0L) next
    targets <- take_rows(targets, known)
    # Two parts multiply their places.
    own <- part_tables(parts[[k]], targets$group, targets$loadings, fine = length(parts) == 1L)
    out$first[known, ] <- out$first[known, ] + own$first
    out$step[known, ] <- out$step[known, ] + own$step
    out$weights[known] <- if (k == 1L) own$weights else Map(`%*%`, out$weights[known], own$weights)
  }
  modes <- add_effects(fit, list(eta = as.list(as.data.frame(none))), uses)$eta
  out$first <- out$first - do.call(cbind, modes)
  out
}

part_terms <- function(parts) unlist(lapply(parts, `[[`, "terms"), use.names = FALSE)

# The rows of `uses` in which the effects of any of the `parts` are known.
exact_rows <- function(parts, uses) {
  known <- lapply(uses[part_terms(parts)], function(use) !is.na(use$level))
  which(Reduce(`|`, known, FALSE))
}

# Splits the `rows` of `uses` into batches whose tables fit in memory, keeping groups together.
table_batches <- function(fit, parts, uses, rows) {
  terms <- part_terms(parts)
  two_dimensional <- length(unique(term_parts(fit)[terms])) > 1L
  size <- if (two_dimensional) 5000L else 100000L
  rows <- rows[order(uses[[terms[1L]]]$level[rows])]
  unname(split(rows, (seq_along(rows) - 1L) %/% size))
}

# `effects`, with one draw from their posterior in place of those of a part.
draw_exact_effects <- function(effects, part) {
  draws <- with_posterior_errors(lattice_draw_cpp(part, engine_settings()))
  for (k in seq_along(part$terms)) {
    effects[[part$terms[k]]][] <- tcrossprod(draws, part$roots[[k]])
  }
  effects
}

# For each term of a part, an array by group and effect: the posterior standard deviation, and then
# the quantiles `p`.
exact_effect_summaries <- function(part, p = numeric()) {
  root <- do.call(rbind, part$roots)
  effect <- rep(seq_len(nrow(root)), each = part$groups)
  tables <- part_tables(
    part, rep(seq_len(part$groups), nrow(root)), root[effect, , drop = FALSE], length(p) > 0L
  )
  places <- sequence(lengths(tables$weights)) - 1
  summaries <- rowSums(tables$step) *
    table_summary_cpp(tables$weights, places, numeric(length(effect)), p)
  summaries[, -1L] <- summaries[, -1L] + rowSums(tables$first)
  term <- rep(seq_along(part$roots), vapply(part$roots, nrow, 0L))[effect]
  lapply(seq_along(part$roots), function(k) {
    array(summaries[term == k, ], c(part$groups, nrow(part$roots[[k]]), ncol(summaries)))
  })
}
