# A GARMA fit's predictive distributions and simulator.

# m at each time of a grid.
regression_mean <- function(fit, grid) {
  linear_predictor(grid$x, part_values(fit, "count"), grid$offset)
}

# The values that the mean can have at each time of `y`, as the components of a mixture.
garma_components <- function(fit, y, m) {
  values <- garma_filter_cpp(garma_spec(fit, fit$dispersion), arma_coefficients(fit), y, m)
  list(
    value = values$time, weight = values$weight, mean = count_mean(values$eta),
    alpha = fit$dispersion
  )
}

#' @export
predictive.tallyfit_garma <- function(fit) {
  grid <- series_grid(fit)
  components <- garma_components(fit, grid$y, regression_mean(fit, bridge_covariates(grid)))
  rows <- match(seq_along(grid$y), fit$position)
  rows[seq_along(rows) <= fit$condition_on | is.na(regression_mean(fit, grid))] <- NA
  components$value <- rows[components$value]
  mixture_predictive(fit$dist, components, length(fit$position))
}

# Paths that continue `history` to the end of `m`.
garma_paths <- function(fit, history, m, paths) {
  spec <- garma_spec(fit, fit$dispersion)
  out <- garma_paths_cpp(spec, arma_coefficients(fit), history, m, paths, engine_settings())
  if (anyNA(out$mean)) {
    abort(
      "estimation", "Simulated counts overflow after ", which(colSums(is.na(out$mean)) > 0)[1L],
      " steps, because the fitted dynamics are explosive. Use a shorter horizon, or a model whose ",
      "roots lie outside the unit circle."
    )
  }
  out
}

# The counts in a gap are drawn like the rest, and then hidden.
#' @export
simulator.tallyfit_garma <- function(fit, ...) {
  grid <- series_grid(fit)
  m <- regression_mean(fit, bridge_covariates(grid))[seq_len(max(which(!is.na(grid$y))))]
  history <- grid$y[seq_len(fit$condition_on)]
  function() {
    path <- c(history, garma_paths(fit, history, m, 1L)$count)[seq_along(grid$y)]
    from_grid(fit, replace(path, is.na(grid$y), NA))
  }
}

#' @export
forecast_distribution.tallyfit_garma <- function(fit, future, uncertain = FALSE, n_paths = 10000L) {
  grid <- series_grid(fit)
  # Counts missing at the end are simulated too, as they are no better known than the future.
  history <- grid$y[seq_len(max(which(!is.na(grid$y))))]
  grid <- bridge_covariates(join_grids(grid, future))
  horizon <- nrow(future$x)
  unknown <- nrow(grid$x) - length(history)
  check_cells(as.double(n_paths) * unknown, "`n_paths` by the steps", "Lower `n_paths`.")
  fits <- if (uncertain) garma_draws(fit, min(500L, n_paths)) else list(fit)
  paths <- ceiling(n_paths / length(fits))
  # One step is exact, and takes no random number.
  next_step <- function(one) {
    components <- garma_components(one, c(history, NA), regression_mean(one, grid))
    last <- components$value > length(history)
    cbind(components$weight[last], components$mean[last])
  }
  steps <- function(one) {
    means <- garma_paths(one, history, regression_mean(one, grid), paths)$mean
    cbind(1 / paths, means[, unknown - horizon + seq_len(horizon), drop = FALSE])
  }
  draws <- lapply(fits, if (unknown == 1L) next_step else steps)
  from <- rep(seq_along(fits), vapply(draws, nrow, 0L))
  draws <- do.call(rbind, draws)
  weights <- draws[, 1L] / length(fits)
  means <- draws[, -1L, drop = FALSE]
  alpha <- vapply(fits, `[[`, 0, "dispersion")[from]
  independent <- if (uncertain) from else if (unknown > 1L) seq_along(from)
  c(path_predictive(fit$dist, means, weights, alpha), list(
    simulated = unknown > 1L, mc_se = monte_carlo_error(means, weights, independent)
  ))
}

# Fits at draws from the estimate's normal approximation. A stable estimate gives stable draws only.
garma_draws <- function(fit, count) {
  stable <- function(parameters) {
    is_stable(garma_roots(fit, parameters[fit$parameters$part == "arma"]))
  }
  draws <- normal_draws(fit, count, if (stable(all_parameters(fit))) stable else is.numeric)
  lapply(seq_len(nrow(draws)), function(i) with_parameters(fit, draws[i, ]))
}
