# An INAR fit's predictive distributions and simulator.

# A log or a logit of this size stands for an infinite one: its exponential is still a double.
largest_link <- 700

finite_link <- function(x) pmin(pmax(x, -largest_link), largest_link)

# Rows of (logit alpha, coefficients of log lambda, log dispersion) for C++. The rows of `values`
# are as the draws of a Bayesian fit: the coefficients that are not aliased, and then any
# dispersion. By default, the one row of the estimate.
inar_parameters <- function(fit, values = NULL) {
  estimate <- fit$coefficients
  values <- values %||% rbind(c(estimate[!is.na(estimate)], fit$dispersion))
  known <- !is.na(estimate[-1L])
  alpha <- pmin(pmax(values[, 1L], 0), 1)
  beta <- matrix(0, nrow(values), length(known))
  beta[, known] <- values[, 1L + seq_len(sum(known))]
  if (!has_covariates(fit)) {
    arrivals <- arrival_parameter(fit)
    in_range <- pmin(pmax(c(beta), 0), arrivals$upper)
    beta <- finite_link(arrivals$link(in_range))
  }
  log_dispersion <- if (estimates_dispersion(fit)) finite_link(log(values[, 2L + sum(known)]))
  unname(cbind(finite_link(qlogis(alpha)), beta, log_dispersion))
}

# The means and variances of the counts at `times`, each given the last one observed before it, as
# matrices with a row per set of parameters. The recursion runs only along the gaps.
inar_moments_at <- function(fit, grid, transitions, parameters) {
  times <- transitions$time
  sets <- nrow(parameters)
  alpha <- plogis(parameters[, 1L])
  beta <- parameters[, 1L + seq_len(ncol(grid$x)), drop = FALSE]
  offset <- rep(grid$offset[times], each = sets)
  lambda <- count_mean(tcrossprod(beta, grid$x[times, , drop = FALSE]) + offset)
  before <- matrix(transitions$from, sets, length(times), byrow = TRUE)
  in_gap <- which(times - transitions$start > 1L)
  if (is_bounded(fit)) return(bounded_moments(fit, alpha, lambda, before, in_gap))

  dispersion <- if (estimates_dispersion(fit)) exp(parameters[, 2L + ncol(grid$x)]) else 0
  arrival_variance <- count_variance(fit$dist, lambda, rep_len(dispersion, length(lambda)))
  dim(arrival_variance) <- dim(lambda)
  mean <- alpha * before + lambda
  variance <- alpha * (1 - alpha) * before + arrival_variance
  for (i in in_gap) {
    mean[, i] <- alpha * mean[, i - 1L] + lambda[, i]
    thinned <- alpha^2 * variance[, i - 1L] + alpha * (1 - alpha) * mean[, i - 1L]
    variance[, i] <- thinned + arrival_variance[, i]
  }
  list(mean = mean, variance = variance)
}

# The distribution at `times`, which are consecutive and follow an observed count, for the values
# that `index` picks out of them, averaged over the rows of `parameters`.
inar_predictive <- function(fit, grid, times, index, parameters) {
  transitions <- last_observed(grid$y, times)
  transitions$to <- numeric(length(times))
  moments <- inar_moments_at(fit, grid, transitions, parameters)
  mean <- unname(colMeans(moments$mean))
  apart <- moments$mean - rep(mean, each = nrow(parameters))
  variance <- unname(colMeans(moments$variance + apart^2))
  index[is.na(mean[index])] <- NA
  if (any(mean[index] > 100 * largest_inar_count, na.rm = TRUE)) {
    abort("limit", "The predicted counts are far over the INAR limit of 1e6. Check the covariates.")
  }
  known <- which(!is.na(index))
  series <- inar_series(fit, grid, lapply(transitions, `[`, index[known]))
  distinct <- replace(index, known, series$index)
  windows <- function() {
    # A table costs about 100 operations for each unit of variance.
    affordable <- max(50, 3e7 / sum(variance[index[known]] + 10))
    inar_windows_cpp(series, spread_evenly(parameters, affordable), engine_settings())
  }
  # The log probabilities of counts `y` that lie outside the windows of their `rows`.
  exact <- function(y, rows) {
    far <- some_transitions(series, distinct[rows])
    far$to <- pmin(as.double(y), 2 * largest_inar_count)
    log_mean_exp(inar_pointwise_cpp(far, spread_evenly(parameters, 200L), engine_settings()))
  }
  tabulated_predictive(mean[index], variance[index], windows, distinct, exact)
}

#' @export
predictive.tallyfit_inar <- function(fit) {
  grid <- inar_grid(fit)
  times <- seq_along(grid$y)[-1L]
  index <- match(fit$position, times)
  index[fit$position <= fit$condition_on] <- NA
  distribution <- inar_predictive(fit, grid, times, index, inar_parameters(fit))
  with_certain_counts(distribution, unexposed_rows(fit))
}

# What a forecast starts from: the `grid` through the future, the `times` after the last count,
# which of those are `ahead` of the series, and the rows of `parameters` to average over.
inar_setting <- function(fit, future, uncertain, n_paths) {
  past <- inar_past(fit)
  grid <- with_gap_arrivals(fit, join_grids(past, future))
  grid$y <- past$y
  times <- seq(last_count_time(grid$y) + 1L, nrow(grid$x))
  check_arrivals_known(fit, grid, seq_len(nrow(grid$x)) %in% times)
  list(
    grid = grid,
    times = times,
    ahead = which(times > length(grid$y)),
    parameters = forecast_parameters(fit, uncertain, n_paths, length(times))
  )
}

# The rows of inar_parameters() that a forecast of so many `steps` averages over.
forecast_parameters <- function(fit, uncertain, n_paths, steps) UseMethod("forecast_parameters")

#' @export
forecast_parameters.tallyfit_inar <- function(fit, uncertain, n_paths, steps) {
  if (!uncertain) return(inar_parameters(fit))
  table <- unclass(fit$parameters)
  in_range <- function(p) all(p >= table$lower & p <= table$upper, na.rm = TRUE)
  draws <- normal_draws(fit, min(n_paths, 1000L), in_range)
  logged <- table$part == "dispersion"
  dispersion <- if (any(logged)) exp(draws[, logged]) else fit$dispersion
  known <- !logged & !is.na(all_parameters(fit))
  inar_parameters(fit, cbind(draws[, known, drop = FALSE], dispersion))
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
  terms <- ncol(grid$x)
  alpha <- plogis(parameters[1L])
  lambda <- count_mean(c(grid$x %*% parameters[1L + seq_len(terms)]) + grid$offset)
  log_dispersion <- parameters[2L + terms]
  dispersion <- if (isTRUE(log_dispersion > -largest_link)) exp(log_dispersion) else 0
  spec <- list(dist = fit$dist, dispersion = dispersion, size = fit[["size"]])
  function() inar_simulate_cpp(spec, first, alpha, lambda)
}

#' @export
simulator.tallyfit_inar <- function(fit, ...) {
  grid <- inar_grid(fit)
  known <- which(!is.na(grid$y))
  start <- max(known[1L], known[known <= fit$condition_on])
  times <- start + seq_len(max(known) - start)
  draw <- inar_drawer(fit, grid$y[start], grid_rows(grid, times), inar_parameters(fit))
  earlier <- grid$y[seq_len(start - 1L)]
  function() like_observed(fit, c(earlier, draw()), grid$y)
}
