# Draws of a count series' parameters, from the normal approximation to their estimates.
#
# On a link scale that approximation fails where the data say little: a probability of 0.01 that
# could as well be 0 has a huge standard error on the logit, and half of its draws would be near 1.
# The likelihood is then far nearer to normal in the probability or the rate itself. So the
# predictors that are weakly determined are drawn on that scale, within its range.

# A linear predictor is weak if its standard error is above this. Below it, the scales agree.
weak_error <- 0.5

# The least factor by which a draw may multiply a dispersion, which must stay above 0.
least_dispersion_factor <- 1e-8

# Up to `count` rows of parameters that are `valid`, drawn in pairs on opposite sides of the
# estimate. The estimate itself makes sure of one.
normal_draws <- function(fit, count, valid) {
  root <- covariance_root(fit)
  scores <- antithetic_scores(ncol(root), count)
  parts <- Filter(length, lapply(mean_parts(fit), weak_predictors, fit = fit, root = root))
  # A dispersion is normal on its own scale too: near 0, its log has an enormous standard error.
  logged <- fit$parameters$scale == "log"
  if (length(parts) == 0L) {
    moves <- root %*% scores
  } else {
    scores <- within_range(scores, parts, root[logged, , drop = FALSE])
    moves <- weak_moves(fit, root, scores, parts)
  }
  moves[logged, ] <- log(pmax(1 + moves[logged, ], least_dispersion_factor))
  draws <- t(all_parameters(fit) + moves)
  kept <- vapply(seq_len(nrow(draws)), function(i) isTRUE(valid(draws[i, ])), NA)
  utils::head(rbind(draws[kept, , drop = FALSE], all_parameters(fit)), count)
}

# Standard normal scores in `size` rows and so many `pairs` of columns, each the other's negative.
antithetic_scores <- function(size, pairs) {
  scores <- matrix(rnorm(size * pairs), size, pairs)
  matrix(rbind(scores, -scores), size, 2L * pairs)
}

# The moves of all the parameters for each column of `scores`, given the `parts` that have weak
# predictors and the `root` of the covariance.
weak_moves <- function(fit, root, scores, parts) UseMethod("weak_moves")

#' @export
weak_moves.tallyfit_series <- function(fit, root, scores, parts) {
  moves <- root %*% scores
  for (part in parts) {
    moves[part$index, ] <- natural_moves(part, scores)
  }
  moves
}

# At most `count` of the rows of a matrix, evenly spaced.
spread_evenly <- function(rows, count) {
  places <- seq(1, nrow(rows), length.out = min(count, nrow(rows)))
  rows[unique(round(places)), , drop = FALSE]
}

# So many distinct rows of a design, from the firmest to the weakest, stand for them all.
most_predictors <- 500L

# NULL unless a part has weak predictors. Otherwise the `index` of its coefficients, and for the
# distinct rows `x` of its design: the `loadings` of their predictors on standard normal scores,
# whether each is `weak`, and the `probability` that it stands for, which is 0 for a rate.
weak_predictors <- function(part, fit, root) {
  index <- which(fit$parameters$part == part & fit$parameters$scale == "link")
  if (length(index) == 0L) return(NULL)
  grid <- series_grid(fit)
  seen <- !is.na(grid$y) & has_all_covariates(grid)
  x <- grid[[grid_names[[part]][["design"]]]][seen, , drop = FALSE]
  offset <- grid[[grid_names[[part]][["offset"]]]][seen]
  own_root <- root[index, , drop = FALSE]
  errors <- sqrt(rowSums((x %*% own_root)^2))
  if (!any(errors > weak_error)) return(NULL)
  rows <- order(errors)
  rows <- rows[!duplicated(x[rows, , drop = FALSE])]
  rows <- c(spread_evenly(cbind(rows), most_predictors))
  x <- x[rows, , drop = FALSE]
  probability <- numeric(length(rows))
  if (part == "zero" || count_link(fit) == "logit") {
    probability <- plogis(linear_predictor(x, all_parameters(fit)[index], offset[rows]))
  }
  list(
    index = index,
    x = x,
    loadings = x %*% own_root,
    weak = errors[rows] > weak_error,
    probability = probability
  )
}

# No normal score reaches a boundary that is this many standard errors away.
unreachable_score <- 8

# To first order, a move d of the predictor multiplies a rate by 1 + d, and a probability p and its
# complement by 1 + (1 - p) d and 1 - p d. The columns of `scores` that make such a factor negative
# are reflected in that boundary, so that the other parameters follow; those that then still do are
# left out. `logged` has the loadings of any log dispersion, whose range is as a rate's.
within_range <- function(scores, parts, logged) {
  # Each row holds the slopes of one factor in the scores.
  slopes <- lapply(parts, function(part) {
    weak <- part$loadings[part$weak, , drop = FALSE]
    p <- part$probability[part$weak]
    rbind((1 - p) * weak, -p * weak)
  })
  slopes <- do.call(rbind, c(slopes, list(logged)))
  sizes <- sqrt(rowSums(slopes^2))
  near <- sizes > 1 / unreachable_score
  normals <- slopes[near, , drop = FALSE] / sizes[near]
  distances <- 1 / sizes[near]
  outside <- seq_len(ncol(scores))
  most_passes <- 10L * nrow(scores) + 20L
  for (pass in seq_len(most_passes)) {
    room <- distances + normals %*% scores[, outside, drop = FALSE]
    worst <- max.col(-t(room), "first")
    depth <- room[cbind(worst, seq_along(outside))]
    crossed <- depth <= 0
    outside <- outside[crossed]
    if (length(outside) == 0L) return(scores)
    reflection <- 2 * depth[crossed] * normals[worst[crossed], , drop = FALSE]
    scores[, outside] <- scores[, outside] - t(reflection)
  }
  scores[, -outside, drop = FALSE]
}

# The moves of a part's predictors: those that give the weak ones these factors, and the others'
# own.
natural_targets <- function(part, scores) {
  targets <- part$loadings %*% scores
  weak <- targets[part$weak, , drop = FALSE]
  p <- part$probability[part$weak]
  targets[part$weak, ] <- log1p((1 - p) * weak) - log1p(-p * weak)
  targets
}

# The moves of its coefficients that come nearest to those; with one for each level, exactly.
natural_moves <- function(part, scores) {
  moves <- qr.coef(qr(part$x), natural_targets(part, scores))
  replace(moves, is.na(moves), 0)
}
