# Tests, profiles and resampling for random effects.

# How many effects have a variance, each of which a smaller model can hold at its boundary.
variance_count <- function(fit) {
  sum(fit$parameters$part == "random" & is_positive_parameter(fit))
}

# Whether each of the smaller fit's sets of correlated effects is within one of the larger's. `rows`
# has the names of the rows that they share, in step.
effects_nested <- function(small, large, rows) {
  outer <- comparable_blocks(large, rows[[2L]])
  is_within_outer <- function(inner) {
    holds <- function(block) identical(block$layout, inner$layout) && spans(block$z, inner$z)
    any(vapply(outer, holds, NA))
  }
  all(vapply(comparable_blocks(small, rows[[1L]]), is_within_outer, NA))
}

# For each of effect_blocks(), in the rows that are named `ids`: its columns `z`, and as its
# `layout` all else that must be the same for one to be within another.
comparable_blocks <- function(fit, ids) {
  terms <- effect_terms(fit)
  if (length(terms) == 0L) return(list())
  frame <- frame_rows(fit$model, match(ids, rownames(fit$model)))
  lapply(effect_blocks(fit), function(block) {
    term <- terms[[block$term]]
    groups <- as.integer(frame[[term$column]])
    prior <- block[!names(block) %in% c("term", "columns", "index")]
    layout <- list(term$part, match(groups, groups), prior)
    list(layout = layout, z = block_matrix(fit, block, frame))
  })
}

# A standard deviation or correlation is pulled towards a target, and the search is for the target
# at which the fit that results has fallen far enough.
#' @export
profile_limits.tallyfit_grouped <- function(fit, j, z) {
  if (fit$parameters$part[j] != "random") return(NextMethod())
  estimates <- all_parameters(fit)
  centre <- estimates[[j]]
  se <- sqrt(full_covariance(fit)[j, j])
  scale <- min(se, 0.3 * variance_unit(fit, j), na.rm = TRUE)
  # Positions are among all the parameters that could be estimated, a boundary's included.
  on_boundary <- fit$df + sum(is.na(estimates)) - length(estimates)
  refit <- function(target) {
    warm <- split(replace(estimates, j, target), fit$parameters$part)
    estimate(fit, warm = warm, profile_penalty = c(j + on_boundary, target, scale / 30))
  }
  excess <- function(target) sqrt(2 * max(fit$loglik - refit(target)$loglik, 0)) - z
  # The limit on the side of one `end` of the parameter's range.
  limit <- function(end) {
    if (is.finite(end) && (centre == end || excess(end) <= 0)) return(end)
    step <- if (is.finite(end)) end - centre else z * scale
    target <- bracketed_root(excess, centre, step, -z, precision = 1e-5)
    if (!is.finite(target)) return(target)
    part_values(refit(target), "random")[[place_in_part(fit, j)]]
  }
  c(limit(fit$parameters$lower[j]), limit(fit$parameters$upper[j]))
}

# The value of the j-th parameter that would be large: for a standard deviation, one that moves the
# predictor by about 1.
variance_unit <- function(fit, j) {
  if (!is_positive_parameter(fit)[j]) return(1)
  place <- place_in_part(fit, j)
  block <- Find(function(block) place %in% block$index, effect_blocks(fit))
  z <- block_matrix(fit, block)[, match(place, block$index)]
  1 / sqrt(mean(z^2))
}

# As resampler(). A cluster that is drawn twice must give two sets of groups, so rows are copied.
cluster_resampler <- function(fit, cluster) {
  for (term in effect_terms(fit)) {
    groups <- as.integer(fit$model[[term$column]])
    if (any(cluster != cluster[match(groups, groups)])) {
      abort_input(
        "Some groups of `", term$name, "` are in more than one `cluster`, and cannot be resampled ",
        "with them. Use `type = \"parametric\"`."
      )
    }
  }
  members <- split(seq_along(cluster), cluster)
  function() {
    drawn <- members[sample.int(length(members), replace = TRUE)]
    copy <- rep(seq_along(drawn), lengths(drawn))
    fit <- with_rows(fit, unlist(drawn, use.names = FALSE))
    for (column in group_columns(fit)) {
      groups <- fit$model[[column]]
      fit$model[[column]] <- as_ids(as.double(groups) + as.double(nlevels(groups)) * copy)
    }
    fit
  }
}
