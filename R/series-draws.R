# Draws of a count series' parameters, from the normal approximation to their estimates.
#
# On a link scale that approximation fails where the data say little: a probability of 0.01 that
# could as well be 0 has a huge standard error on the logit, and half of its draws would be near 1.
# The likelihood is then far nearer to normal in the probability or the rate itself. So the
# predictors that are weakly determined are drawn on that scale, within its range.

# A linear predictor is weak if its standard error is above this. Below it, the scales agree.
weak_error <- 0.5

# Up to `count` rows of parameters that are `valid`, drawn in pairs on opposite sides of the
# estimate. The estimate itself makes sure of one.
normal_draws <- function(fit, count, valid) {
  root <- covariance_root(fit)
  scores <- matrix(rnorm(ncol(root) * count), ncol(root), count)
  scores <- matrix(rbind(scores, -scores), ncol(root), 2L * count)
  parts <- Filter(length, lapply(mean_parts(fit), weak_predictors, fit = fit, root = root))
  # A dispersion is normal on its own scale too: near 0, its log has an enormous standard error.
  logged <- fit$parameters$scale == "log"
  if (length(parts) > 0L) scores <- within_range(scores, parts, root[logged, , drop = FALSE])
  if (feeds_back_logs(fit) && length(parts) > 0L) {
    moves <- root %*% natural_scores(parts[[1L]], scores)
  } else {
    moves <- root %*% scores
    for (part in parts) moves[part$index, ] <- natural_moves(part, scores)
  }
  moves[logged, ] <- log(pmax(1 + moves[logged, ], 1e-8))
  draws <- t(all_parameters(fit) + moves)
  kept <- vapply(seq_len(nrow(draws)), function(i) isTRUE(valid(draws[i, ])), NA)
  utils::head(rbind(draws[kept, , drop = FALSE], all_parameters(fit)), count)
}

# NULL unless a part has weak predictors. Otherwise the `index` of its coefficients, and for the
# distinct rows `x` of its design: the `loadings` of their predictors on standard normal scores,
# whether each is `weak`, and the `probability` that it stands for, which is 0 for a rate.
weak_predictors <- function(part, fit, root) {
  index <- which(fit$parameters$part == part & fit$parameters$scale == "link")
  if (length(index) == 0L) return(NULL)
  grid <- series_grid(fit)
  seen <- !is.na(grid$y) & has_all_covariates(grid)
  x <- (if (part == "zero") grid$z else grid$x)[seen, , drop = FALSE]
  offset <- (if (part == "zero") grid$zero_offset else grid$offset)[seen]
  errors <- sqrt(rowSums((x %*% root[index, , drop = FALSE])^2))
  if (!any(errors > weak_error)) return(NULL)
  # So many rows, from the firmest to the weakest, stand for them all.
  rows <- order(errors)
  rows <- c(spread_evenly(cbind(rows[!duplicated(x[rows, , drop = FALSE])]), 500L))
  x <- x[rows, , drop = FALSE]
  predictors <- linear_predictor(x, all_parameters(fit)[index], offset[rows])
  list(
    index = index, x = x, loadings = x %*% root[index, , drop = FALSE],
    weak = errors[rows] > weak_error,
    probability = plogis(predictors) * (part == "zero" || is_bounded(fit))
  )
}

# To first order, a move d of the predictor multiplies a rate by 1 + d, and a probability p and its
# complement by 1 + (1 - p) d and 1 - p d. The columns of `scores` that make such a factor negative
# are reflected in that boundary, so that the other parameters follow; those that then still do are
# left out. `logged` has the loadings of any log dispersion, whose range is as a rate's.
within_range <- function(scores, parts, logged) {
  walls <- lapply(parts, function(part) {
    weak <- part$loadings[part$weak, , drop = FALSE]
    p <- part$probability[part$weak]
    rbind((1 - p) * weak, -p * weak)
  })
  walls <- do.call(rbind, c(walls, list(logged)))
  sizes <- sqrt(rowSums(walls^2))
  # No normal score reaches a wall that is 8 standard errors away.
  near <- sizes > 1 / 8
  normals <- walls[near, , drop = FALSE] / sizes[near]
  distances <- 1 / sizes[near]
  outside <- seq_len(ncol(scores))
  for (pass in seq_len(10L * nrow(scores) + 20L)) {
    room <- distances + normals %*% scores[, outside, drop = FALSE]
    wall <- max.col(-t(room), "first")
    depth <- room[cbind(wall, seq_along(outside))]
    crossed <- depth <= 0
    outside <- outside[crossed]
    if (length(outside) == 0L) return(scores)
    scores[, outside] <- scores[, outside] -
      t(2 * depth[crossed] * normals[wall[crossed], , drop = FALSE])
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

# The scores that come nearest to them. Where the log of a weak rate is fed back, the other
# parameters make up for that log, and so must follow its move.
natural_scores <- function(part, scores) {
  shortfall <- natural_targets(part, scores) - part$loadings %*% scores
  axes <- svd(part$loadings[part$weak, , drop = FALSE])
  kept <- axes$d > weak_error
  along <- crossprod(axes$u[, kept, drop = FALSE], shortfall[part$weak, , drop = FALSE])
  scores + axes$v[, kept, drop = FALSE] %*% (along / axes$d[kept])
}
