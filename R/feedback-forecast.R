# Forecasts of a GARMA or INGARCH fit.

# What a forecast starts from: the `history`, the `grid` through the future, and the `fits` to
# average over, with so many `paths` each. Counts missing at the end are no better known than the
# future, so the `unknown` steps include them; `ahead` picks the future's out. Progress is
# shown through `tick`, until the caller returns.
forecast_setting <- function(fit, future, uncertain, n_paths) {
  grid <- series_grid(fit)
  history <- grid$y[seq_len(last_count_time(grid$y))]
  grid <- interpolate_covariates(join_grids(grid, future))
  unknown <- nrow(grid$x) - length(history)
  steps <- nrow(future$x)
  check_path_cells(n_paths, unknown)
  fits <- if (uncertain) feedback_draws(fit, min(most_feedback_draws, n_paths)) else list(fit)
  list(
    history = history,
    grid = grid,
    fits = fits,
    paths = ceiling(n_paths / length(fits)),
    unknown = unknown,
    ahead = unknown - steps + seq_len(steps),
    tick = paths_ticker(as.double(n_paths) * unknown, parent.frame())
  )
}

# The most draws of the parameters that a forecast averages over.
most_feedback_draws <- 500L

# Fits at draws from the estimate's normal approximation. A stable estimate gives stable draws only.
feedback_draws <- function(fit, count) {
  of_lags <- fit$parameters$part == "arma"
  stable_estimate <- has_stable_dynamics(fit)
  valid <- function(parameters) !stable_estimate || has_stable_dynamics(fit, parameters[of_lags])
  draws <- normal_draws(fit, count, valid)
  # The draws differ by far more than further nodes would change.
  if (!is.null(fit$gap_sum)) fit$gap_sum[["nodes"]] <- 4
  lapply(seq_len(nrow(draws)), function(i) with_parameters(fit, draws[i, ]))
}

# One fit's mixture: the `means` of its components at each step, their `weights`, and any `zeta`.
# One step is exact, and takes no random number.
forecast_components <- function(fit, setting) {
  dynamics <- feedback_dynamics(fit, setting$grid)
  past <- length(setting$history)
  zeta <- dynamics$zeta[past + setting$ahead]
  if (setting$unknown == 1L) {
    components <- feedback_components(fit, c(setting$history, NA), dynamics)
    last <- components$value > past
    return(list(
      means = cbind(components$mean[last]), weights = cbind(components$weight[last]), zeta = zeta
    ))
  }
  paths <- feedback_paths(fit, setting$history, dynamics, setting$paths, setting$tick)
  means <- paths$mean[, setting$ahead, drop = FALSE]
  mixture <- if (length(paths$expected) > 0L) {
    with_known_means(means, paths$expected[setting$ahead])
  } else {
    list(means = means, weights = array(1 / setting$paths, dim(means)))
  }
  c(mixture, list(zeta = zeta))
}

# Weights under which each column of draws has its `known` mean, by regression on the draws. What
# the bound at 0 leaves over is made up by scaling them.
with_known_means <- function(means, known) {
  by_row <- function(x) rep(x, each = nrow(means))
  drawn <- colMeans(means)
  apart <- means - by_row(drawn)
  # Draws that differ by less than this fraction of their mean are all alike, and get no slope.
  alike <- 1e-8
  variance <- colMeans(apart^2) + (alike * known)^2 + tiny_divisor
  slope <- (known - drawn) / variance
  weights <- pmax(1 + apart * by_row(slope), 0)
  weights <- weights / by_row(colSums(weights))
  reached <- pmax(colSums(weights * means), tiny_divisor)
  list(means = means * by_row(known / reached), weights = weights)
}

# A logit is cut off here, so that the chance of the other outcome does not underflow to 0.
largest_zero_logit <- 300

#' @export
forecast_distribution.tallyfit_garma <- function(fit, future, uncertain = FALSE, n_paths = 10000L) {
  setting <- forecast_setting(fit, future, uncertain, n_paths)
  each <- lapply(setting$fits, forecast_components, setting)
  stacked <- function(name) do.call(rbind, lapply(each, `[[`, name))
  # Which of the fits each component is from.
  from <- rep(seq_along(each), vapply(each, function(one) nrow(one$means), 0L))
  means <- stacked("means")
  weights <- stacked("weights") / length(each)
  zeta <- stacked("zeta")
  if (!is.null(zeta)) {
    # Given that it is no structural zero, a count is the likelier from a draw that has few of them.
    counted <- plogis(-pmin(zeta, largest_zero_logit))
    odds <- sweep(counted, 2L, colMeans(counted), `/`)
    weights <- weights * odds[from, , drop = FALSE]
    zeta <- log(colMeans(plogis(zeta))) - log(colMeans(counted))
  }
  alpha <- vapply(setting$fits, `[[`, 0, "dispersion")[from]
  count <- path_predictive(fit$dist, means, weights, alpha)
  distribution <- with_structural_zeros(count, zeta)

  simulated <- setting$unknown > 1L && simulates_means(fit)
  # The components that were drawn independently of one another; NULL if the means are exact.
  independent <- NULL
  if (uncertain) {
    independent <- from
  } else if (simulated) {
    independent <- seq_along(from)
  }
  mc_se <- monte_carlo_error(means, weights, independent) * distribution$mean / count$mean
  c(distribution, list(simulated = simulated, mc_se = mc_se))
}

#' @export
forecast_distribution.tallyfit_ingarch <- forecast_distribution.tallyfit_garma

#' @export
forecast_paths.tallyfit_garma <- function(fit, future, uncertain, n_paths) {
  setting <- forecast_setting(fit, future, uncertain, n_paths)
  each <- lapply(setting$fits, function(one) {
    dynamics <- feedback_dynamics(one, setting$grid)
    paths <- feedback_paths(one, setting$history, dynamics, setting$paths, setting$tick)
    if (length(setting$ahead) == setting$unknown) return(paths$count)
    paths$count[, setting$ahead, drop = FALSE]
  })
  if (length(each) == 1L) each[[1L]] else do.call(rbind, each)
}

#' @export
forecast_paths.tallyfit_ingarch <- forecast_paths.tallyfit_garma

# The steps' own distributions give a total only its means and its first step. So over a long
# horizon they get fewer paths: enough for this many counts, and for each draw of the parameters.
most_step_counts <- 2e6

#' @export
paths_for_steps.tallyfit_garma <- function(fit, n_paths, steps) {
  affordable <- max(most_feedback_draws, most_step_counts %/% steps)
  min(n_paths, affordable)
}

#' @export
paths_for_steps.tallyfit_ingarch <- paths_for_steps.tallyfit_garma
