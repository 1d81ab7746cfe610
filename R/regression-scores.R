# Each row's derivatives and leverage in a regression.

# By part: each row's `slope` and `curvature` in that linear predictor, per unit of weight. With
# `expected`, the curvatures are their expectations.
row_derivatives <- function(fit, rows = regression_rows(fit), expected = FALSE) {
  y <- response(fit)
  derivatives <- list()
  for (likelihood in regression_observations(fit)) {
    likelihood$dispersion <- held_dispersion(fit, likelihood$parts[["dispersion"]])
    predictors <- lapply(likelihood$parts, function(part) rows$eta[[part]])
    own <- row_derivatives_cpp(likelihood, y, predictors, expected, engine_settings())
    if (likelihood$zeros == "truncated") {
      # The zeros are no part of this likelihood.
      zeros <- which(y == 0)
      own <- rapply(own, function(values) replace(values, zeros, 0), how = "list")
    }
    derivatives[likelihood$parts[names(own)]] <- own
  }
  derivatives
}

# The scaled rows (see matrices.R) of something that depends on the parameters through the linear
# predictors, with `slope(part)` its derivative in each.
through_predictors <- function(fit, rows, slope) {
  parts <- setNames(nm = union("count", fit$parameters$part))
  lapply(parts, function(part) {
    if (part != "random") return(list(x = rows$x[[part]], scale = slope(part)))
    none <- numeric(length(rows$names))
    list(x = rep(list(none), sum(fit$parameters$part == part)), scale = none)
  })
}

#' @export
score_rows.tallyfit_regression <- function(fit) {
  check_has_row_scores(fit)
  weights <- prior_weights(fit)
  if (is_by_moments(fit)) return(weights * moment_influence(fit))
  rows <- regression_rows(fit)
  derivatives <- row_derivatives(fit, rows)
  scores <- scaled_matrix(
    through_predictors(fit, rows, function(part) weights * derivatives[[part]]$slope)
  )
  rownames(scores) <- rows$names
  scores
}

check_has_row_scores <- function(fit) {
  check_ungrouped(
    fit, "scores, weights or leverages by row",
    "For robust standard errors, give `cluster` to `boot_fit()`."
  )
}

# For each part that sets the mean, the leverages of its own weighted regression.
part_leverages <- function(fit, rows = regression_rows(fit),
                           derivatives = row_derivatives(fit, rows)) {
  if (!has_zero_part(fit)) derivatives <- row_derivatives(fit, rows, expected = TRUE)
  weights <- prior_weights(fit)
  lapply(setNames(nm = mean_parts(fit)), function(part) {
    leverage(rows$x[[part]], weights * pmax(-derivatives[[part]]$curvature, 0))
  })
}

# Such a row is fitted exactly, by a coefficient of its own. The margin is for rounding in a
# leverage.
has_leverage_one <- function(hat) hat > 1 - 1e-8

warn_if_leverage_is_one <- function(hats, names) {
  rows <- names[Reduce(`|`, lapply(hats, has_leverage_one))]
  if (length(rows) == 0L) return(invisible())
  warn(
    "approximation", "The leverage is 1 in ", in_rows(rows), ", as when a level is seen once. ",
    "Such a row has no residual, so the robust standard error of the coefficient that fits it is ",
    "too small. The others are valid. Merge rare levels, or use `vcov()` for those coefficients."
  )
}

# The sum of the outer products of the rows' influences, `bread` times their scores. Each part's
# scores are divided by a `power` of one minus its leverage; a dispersion's go with its mean's.
influence_products <- function(fit, bread, power) {
  rows <- regression_rows(fit)
  derivatives <- row_derivatives(fit, rows)
  weights <- prior_weights(fit)
  factors <- lapply(setNames(nm = mean_parts(fit)), function(part) weights)
  if (power > 0) {
    hats <- part_leverages(fit, rows, derivatives)
    warn_if_leverage_is_one(hats, rows$names)
    factors <- lapply(hats, function(hat) weights / ifelse(has_leverage_one(hat), 1, 1 - hat)^power)
  }
  factors[dispersion_parts[names(factors)]] <- factors
  scores <- if (is_by_moments(fit)) {
    influence <- moment_influence(fit)
    lapply(mean_parts(fit), function(part) {
      list(x = influence[, fit$parameters$part == part, drop = FALSE], scale = factors[[part]])
    })
  } else {
    through_predictors(fit, rows, function(part) factors[[part]] * derivatives[[part]]$slope)
  }
  formed <- lapply(scores, function(block) list(x = dense_columns(block$x), scale = block$scale))
  scaled_gram_cpp(formed, bread, engine_settings())
}

# All the parameters as C++ takes them, with 0 for those that are aliased.
known_parameters <- function(fit) {
  values <- all_parameters(fit)
  replace(values, is.na(values), 0)
}
