# An INAR fit's predictive distributions and simulator.

# Rows of (logit alpha, coefficients of log lambda, tau) for C++. The rows of `values` are as the
# draws of a Bayesian fit: the coefficients that are not aliased, and then any dispersion. By
# default, the one row of the estimate.
inar_parameters <- function(fit, values = rbind(c(na.omit(fit$coefficients), fit$dispersion))) {
  known <- !is.na(fit$coefficients[-1L])
  beta <- matrix(0, nrow(values), length(known))
  beta[, known] <- values[, 1L + seq_len(sum(known))]
  bounded <- function(x) pmin(pmax(x, -700), 700)
  arrivals <- arrival_parameter(fit)
  unname(cbind(
    bounded(qlogis(pmin(pmax(values[, 1L], 0), 1))),
    if (has_covariates(fit)) beta else bounded(arrivals$link(pmin(pmax(beta, 0), arrivals$upper))),
    if (estimates_dispersion(fit)) bounded(log(values[, 2L + sum(known)]))
  ))
}

# At most `count` of the rows of a matrix, evenly spaced.
spread_evenly <- function(rows, count) {
  rows[unique(round(seq(1, nrow(rows), length.out = min(count, nrow(rows))))), , drop = FALSE]
}

# The means and variances of the counts at `times`, each given the last one observed before it, as
# matrices with a row per set of parameters. The recursion runs only along the gaps.
inar_moments_at <- function(fit, grid, transitions, parameters) {
  alpha <- plogis(parameters[, 1L])
  dispersion <- if (estimates_dispersion(fit)) exp(parameters[, 2L + ncol(grid$x)]) else 0
  beta <- parameters[, 1L + seq_len(ncol(grid$x)), drop = FALSE]
  times <- transitions$time
  lambda <- count_mean(
    tcrossprod(beta, grid$x[times, , drop = FALSE]) + rep(grid$offset[times], each = nrow(beta))
  )
  before <- matrix(transitions$from, nrow(beta), length(times), byrow = TRUE)
  in_gap <- which(times - transitions$start > 1L)
  if (is_bounded(fit)) return(bounded_moments(fit, alpha, lambda, before, in_gap))
  mean <- alpha * before + lambda
  arrivals <- count_variance(fit$dist, lambda, rep_len(dispersion, length(lambda)))
  dim(arrivals) <- dim(lambda)
  variance <- alpha * (1 - alpha) * before + arrivals
  for (i in in_gap) {
    mean[, i] <- alpha * mean[, i - 1L] + lambda[, i]
    variance[, i] <- alpha^2 * variance[, i - 1L] + alpha * (1 - alpha) * mean[, i - 1L] +
      arrivals[, i]
  }
  list(mean = mean, variance = variance)
}

# The distribution at `times`, which are consecutive and follow an observed count, for the values
# that `index` picks out of them, averaged over the rows of `parameters`.
inar_predictive <- function(fit, grid, times, index, parameters) {
  transitions <- c(last_observed(grid$y, times), list(to = numeric(length(times))))
  moments <- inar_moments_at(fit, grid, transitions, parameters)
  mean <- unname(colMeans(moments$mean))
  apart <- moments$mean - rep(mean, each = nrow(parameters))
  variance <- unname(colMeans(moments$variance + apart^2))
  index[is.na(mean[index])] <- NA
  if (any(mean[index] > 1e8, na.rm = TRUE)) {
    abort("limit", "The predicted counts are far over the INAR limit of 1e6. Check the covariates.")
  }
  known <- which(!is.na(index))
  series <- inar_series(fit, grid, lapply(transitions, `[`, index[known]))
  distinct <- replace(index, known, series$index)
  # A table costs about 100 operations for each unit of variance.
  affordable <- max(50, 3e7 / sum(variance[index[known]] + 10))
  windows <- function() {
    inar_windows_cpp(series, spread_evenly(parameters, affordable), engine_settings())
  }
  exact <- function(y, rows) {
    far <- replace(some_transitions(series, distinct[rows]), "to", list(pmin(as.double(y), 2e6)))
    log_mean_exp(inar_pointwise_cpp(far, spread_evenly(parameters, 200L), engine_settings()))
  }
  tabulated_predictive(mean[index], variance[index], windows, distinct, exact)
}

#' @export
predictive.tallyfit_inar <- function(fit) {
  grid <- inar_grid(fit)
  times <- seq_along(grid$y)[-1L]
  index <- replace(match(fit$position, times), fit$position <= fit$condition_on, NA)
  distribution <- inar_predictive(fit, grid, times, index, inar_parameters(fit))
  with_certain_counts(distribution, unexposed_rows(fit))
}

# What a forecast starts from: the `grid` through the future, the `times` after the last count,
# which of those are `ahead` of the series, and the rows of `parameters` to average over.
inar_setting <- function(fit, future, uncertain, n_paths) {
  past <- inar_past(fit)
  grid <- c(with_gap_arrivals(fit, join_grids(past, future)), past["y"])
  times <- seq(max(which(!is.na(grid$y))) + 1L, nrow(grid$x))
  check_covariates_known(
    fit, grid, seq_len(nrow(grid$x)) %in% times, "Arrivals go on during a gap, so fill it in."
  )
  parameters <- if (has_draws(fit)) {
    inar_parameters(fit, spread_evenly(draws_matrix(fit), 2e7 / length(times)))
  } else if (uncertain) {
    table <- fit$parameters
    in_range <- function(p) all(p >= table$lower & p <= table$upper, na.rm = TRUE)
    draws <- normal_draws(fit, min(n_paths, 1000L), in_range)
    tau <- table$part == "dispersion"
    dispersion <- if (any(tau)) exp(draws[, tau]) else fit$dispersion
    known <- !tau & !is.na(all_parameters(fit))
    inar_parameters(fit, cbind(draws[, known, drop = FALSE], dispersion))
  } else {
    inar_parameters(fit)
  }
  list(grid = grid, times = times, ahead = which(times > length(grid$y)), parameters = parameters)
}

#' @export
forecast_distribution.tallyfit_inar <- function(fit, future, uncertain = FALSE, n_paths = 10000L) {
  setting <- inar_setting(fit, future, uncertain, n_paths)
  inar_predictive(fit, setting$grid, setting$times, setting$ahead, setting$parameters)
}

#' @export
forecast_paths.tallyfit_inar <- function(fit, future, uncertain, n_paths) {
  setting <- inar_setting(fit, future, uncertain, n_paths)
  check_path_cells(n_paths, length(setting$times))
  parameters <- spread_evenly(setting$parameters, n_paths)
  first <- setting$grid$y[setting$times[1L] - 1L]
  grid <- grid_rows(setting$grid, setting$times)
  draws <- lapply(
    seq_len(nrow(parameters)), function(i) inar_drawer(fit, first, grid, parameters[i, ])
  )
  paths <- lapply(rep_len(draws, n_paths), function(draw) draw()[1L + setting$ahead])
  do.call(rbind, paths)
}

# A function that draws a path from the count `first` through the times of a grid, for one row of
# inar_parameters().
inar_drawer <- function(fit, first, grid, parameters) {
  lambda <- count_mean(c(grid$x %*% parameters[1L + seq_len(ncol(grid$x))]) + grid$offset)
  tau <- parameters[2L + ncol(grid$x)]
  dispersion <- if (isTRUE(tau > -700)) exp(tau) else 0
  spec <- list(dist = fit$dist, dispersion = dispersion, size = fit[["size"]])
  alpha <- plogis(parameters[1L])
  function() inar_simulate_cpp(spec, first, alpha, lambda)
}

#' @export
simulator.tallyfit_inar <- function(fit, ...) {
  grid <- inar_grid(fit)
  known <- which(!is.na(grid$y))
  start <- max(known[1L], known[known <= fit$condition_on])
  times <- seq_len(max(known))[-seq_len(start)]
  draw <- inar_drawer(fit, grid$y[start], grid_rows(grid, times), inar_parameters(fit))
  function() {
    path <- c(grid$y[seq_len(start - 1L)], draw())
    from_grid(fit, replace(path[seq_along(grid$y)], is.na(grid$y), NA))
  }
}
