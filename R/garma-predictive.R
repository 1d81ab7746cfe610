# A GARMA fit's predictive distributions and simulator.

# m at each time of a grid; NA where a covariate is.
regression_mean <- function(fit, grid) {
  linear_predictor(grid$x, part_values(fit, "count"), grid$offset)
}

#' @export
predictive.tallyfit_garma <- function(fit) {
  grid <- series_grid(fit)
  m <- regression_mean(fit, grid)
  eta <- m + garma_filter_cpp(garma_spec(fit), arma_coefficients(fit), grid$y, m)
  eta[seq_len(fit$condition_on)] <- NA
  count_predictive(fit$dist, from_grid(fit, count_mean(eta)), fit$dispersion)
}

# Paths that continue `history` to the end of `m`. Where `m` is NA, they have a gap.
garma_paths <- function(fit, history, m, paths) {
  spec <- garma_spec(fit, fit$dispersion)
  out <- garma_paths_cpp(spec, arma_coefficients(fit), history, m, paths, engine_settings())
  lost <- which(colSums(is.na(out$mean)) > 0 & !is.na(m[length(history) + seq_len(ncol(out$mean))]))
  if (length(lost) > 0L) {
    abort(
      "estimation", "Simulated counts overflow after ", lost[1L], " steps, because the fitted ",
      "dynamics are explosive. Use a shorter horizon, or a model whose roots lie outside the unit ",
      "circle."
    )
  }
  out
}

#' @export
simulator.tallyfit_garma <- function(fit, ...) {
  grid <- series_grid(fit)
  m <- replace(regression_mean(fit, grid), is.na(grid$y), NA)
  history <- grid$y[seq_len(fit$condition_on)]
  function() {
    path <- c(history, garma_paths(fit, history, m, 1L)$count)
    from_grid(fit, replace(path, is.na(path), NA))
  }
}

#' @export
forecast_distribution.tallyfit_garma <- function(fit, future, uncertain = FALSE, n_paths = 10000L) {
  grid <- series_grid(fit)
  # Counts missing at the end are simulated too, as they are no better known than the future.
  history <- grid$y[seq_len(max(which(!is.na(grid$y))))]
  grid <- join_grids(grid, future)
  horizon <- nrow(future$x)
  unknown <- nrow(grid$x) - length(history)
  check_path_cells(n_paths, unknown)
  fits <- if (uncertain) garma_draws(fit, min(500L, n_paths)) else list(fit)
  paths <- if (unknown == 1L) 1L else ceiling(n_paths / length(fits))
  means <- do.call(rbind, lapply(fits, function(one) {
    m <- bridge_gaps(regression_mean(one, grid), length(history))
    # One step is exact, and so should leave the random stream alone.
    simulated <- if (unknown == 1L) {
      with_seed(1L, garma_paths(one, history, m, 1L))
    } else {
      garma_paths(one, history, m, paths)
    }
    simulated$mean[, unknown - horizon + seq_len(horizon), drop = FALSE]
  }))
  alpha <- rep(vapply(fits, `[[`, 0, "dispersion"), each = paths)
  c(mixture_predictive(fit$dist, means, alpha), simulated = unknown > 1L)
}

# A count that is simulated through, but lacks its covariates, takes the last level that is known.
# That sets only how noisy it is, since the level is taken off again.
bridge_gaps <- function(m, after) {
  if (!anyNA(m)) return(m)
  m[ifelse(seq_along(m) > after, cummax(seq_along(m) * !is.na(m)), seq_along(m))]
}

check_path_cells <- function(paths, steps) {
  if (as.double(paths) * steps <= 1e8) return(invisible())
  abort(
    "limit", big_number(paths), " paths of ", big_number(steps), " steps are over the limit of ",
    "1e8 cells. Lower `n_paths`."
  )
}

# Fits at draws from the estimate's normal approximation. A stable estimate gives stable draws only.
garma_draws <- function(fit, count) {
  stable <- function(parameters) {
    is_stable(garma_roots(fit, parameters[fit$parameters$part == "arma"]))
  }
  draws <- normal_draws(fit, count, if (stable(all_parameters(fit))) stable else is.numeric)
  lapply(seq_len(nrow(draws)), function(i) with_parameters(fit, draws[i, ]))
}
