# The predictive distributions and simulator of a GARMA or INGARCH fit.

# The recursion's terms, with the log level `m` and the logit `zeta` of a structural zero at each
# time of a grid.
feedback_dynamics <- function(fit, grid) {
  m <- linear_predictor(grid$x, part_values(fit, "count"), grid$offset)
  zeta <- NULL
  if (has_zero_part(fit)) {
    zeta <- linear_predictor(grid$z, part_values(fit, "zero"), grid$zero_offset)
  }
  c(feedback_terms(fit), list(m = m, zeta = zeta))
}

# The values that the mean can have at each time of `y`, as the components of a mixture.
feedback_components <- function(fit, y, dynamics) {
  values <- feedback_filter_cpp(feedback_spec(fit, fit$dispersion), dynamics, y)
  list(
    value = values$time, weight = values$weight, mean = count_mean(values$eta),
    alpha = fit$dispersion
  )
}

# `count` with structural zeros whose probability has the logit `zeta`, unless that is NULL.
with_structural_zeros <- function(count, zeta) {
  if (is.null(zeta)) return(count)
  log_counted <- plogis(-zeta, log.p = TRUE)
  log_zero <- log_add(plogis(zeta, log.p = TRUE), log_counted + count$log_density(0))
  zero_modified_predictive(count, log_zero, log_counted)
}

#' @export
predictive.tallyfit_garma <- function(fit) {
  grid <- series_grid(fit)
  dynamics <- feedback_dynamics(fit, interpolate_covariates(grid))
  components <- feedback_components(fit, grid$y, dynamics)
  times <- seq_along(grid$y)
  rows <- match(times, fit$position)
  rows[times <= fit$condition_on | !has_all_covariates(grid)] <- NA
  components$value <- rows[components$value]
  count <- mixture_predictive(fit$dist, components, length(fit$position))
  distribution <- with_structural_zeros(count, from_grid(fit, dynamics$zeta))
  with_certain_counts(distribution, unexposed_rows(fit))
}

#' @export
predictive.tallyfit_ingarch <- predictive.tallyfit_garma

# Paths that continue `history` to the end of the `dynamics`. `tick` is from paths_ticker().
feedback_paths <- function(fit, history, dynamics, paths, tick = NULL) {
  spec <- feedback_spec(fit, fit$dispersion)
  drawn <- feedback_paths_cpp(spec, dynamics, history, paths, engine_settings(list(tick = tick)))
  if (anyNA(drawn$mean)) {
    step <- which(colSums(is.na(drawn$mean)) > 0)[1L]
    abort(
      "estimation", "Simulated counts overflow after ", step, " steps, because ",
      overflow_cause(fit)
    )
  }
  drawn
}

# The counts in a gap are drawn like the rest, and then hidden.
#' @export
simulator.tallyfit_garma <- function(fit, ...) {
  grid <- series_grid(fit)
  times <- seq_len(last_count_time(grid$y))
  dynamics <- feedback_dynamics(fit, grid_rows(interpolate_covariates(grid), times))
  history <- grid$y[seq_len(fit$condition_on)]
  function() {
    path <- c(history, feedback_paths(fit, history, dynamics, 1L)$count)
    like_observed(fit, path, grid$y)
  }
}

#' @export
simulator.tallyfit_ingarch <- simulator.tallyfit_garma
