# The space-time model's states, one-step predictive distribution and simulator.

# The states' `mean` and `variance` as `predicted`, `filtered` and `smoothed`, and their `lag_one`
# covariances. Column t + 1 of a mean, and block t + 1 of a covariance, is for position t.
state_moments <- function(fit) {
  model <- residual_problem(fit)
  moments <- spatial_states_cpp(model$problem, model$parameters, engine_settings())
  if (fit$lead == 0L) return(moments)
  # The initial state, and the times before it, are shown as unknown.
  states <- ncol(fit$loadings)
  pad <- function(x, width) {
    unknown <- matrix(NA_real_, states, (fit$lead + 1L) * width)
    cbind(unknown, x[, -seq_len(width), drop = FALSE])
  }
  kinds <- lapply(moments[c("predicted", "filtered", "smoothed")], function(kind) {
    list(mean = pad(kind$mean, 1L), variance = pad(kind$variance, states))
  })
  c(kinds, list(lag_one = pad(moments$lag_one, states)))
}

#' @export
state_table.tallyfit_stkalman <- function(fit) {
  moments <- state_moments(fit)
  states <- ncol(fit$loadings)
  times <- last_position(fit)
  time <- rep(seq_len(times), states)
  state <- rep(seq_len(states), each = times)
  mean_of <- function(kind) kind$mean[cbind(state, time + 1L)]
  se_of <- function(kind) sqrt(pmax(kind$variance[cbind(state, states * time + state)], 0))
  lag_one <- array(moments$lag_one, c(states, states, times + 1L))[, , -1L, drop = FALSE]
  table <- data.frame(
    time = axis_times(fit$axis, time),
    state = state,
    filtered = mean_of(moments$filtered),
    filtered_se = se_of(moments$filtered),
    smoothed = mean_of(moments$smoothed),
    smoothed_se = se_of(moments$smoothed),
    lag_one = lag_one[cbind(state, state, time)]
  )
  attr(table, "lag_one") <- lag_one
  table
}

# Each row given all earlier times.
#' @export
predictive.tallyfit_stkalman <- function(fit) {
  predicted <- state_moments(fit)$predicted
  loadings <- fit$loadings
  states <- ncol(loadings)
  # k' P k for each site's loadings k and each time's covariance P, as vec(k k')' vec(P).
  i <- rep(seq_len(states), states)
  j <- rep(seq_len(states), each = states)
  products <- loadings[, i, drop = FALSE] * loadings[, j, drop = FALSE]
  state_variance <- products %*% matrix(predicted$variance, states^2)
  state_mean <- loadings %*% predicted$mean

  cells <- cbind(fit$site, fit$position + 1L)
  mean <- regression_part(fit) + state_mean[cells]
  sd <- sqrt(state_variance[cells] + sum(error_variances(fit)))
  sd[is.na(mean)] <- NA
  normal_predictive(mean, sd)
}

# Where each row is in a panel of the filter's, whose times begin after the fit's `lead`.
state_cells <- function(fit) {
  time <- fit$position - fit$lead
  time[time < 1L] <- NA
  cbind(fit$site, time, deparse.level = 0L)
}

# Both kinds draw standardised one-step errors and run the filter in reverse. With `resample`, these
# are the fit's own, a whole time at once.
#' @export
simulator.tallyfit_stkalman <- function(fit, resample = FALSE, ...) {
  model <- residual_problem(fit)
  sites <- nrow(fit$places)
  times <- model$problem$times
  cells <- state_cells(fit)
  regression <- regression_part(fit)
  regression[is.na(response(fit))] <- NA
  if (resample) {
    errors <- spatial_standardise_cpp(model$problem, model$parameters, engine_settings())
    pool <- resampling_pool(errors)
    draw_errors <- function() pool[, sample.int(ncol(pool), times, replace = TRUE), drop = FALSE]
  } else {
    draw_errors <- function() matrix(rnorm(sites * times), sites)
  }
  function() {
    panel <- spatial_generate_cpp(model$problem, model$parameters, draw_errors(), engine_settings())
    regression + panel[cells]
  }
}

# The errors with their gaps filled from the rest, and with the mean of 0 and identity covariance
# that the model gives them. Otherwise a site that is always under-predicted would be so in every
# replicate, and the replicates would centre on other parameters than the fit's.
resampling_pool <- function(errors) {
  errors <- errors[, colSums(!is.na(errors)) > 0L, drop = FALSE]
  seen <- errors[!is.na(errors)]
  errors[is.na(errors)] <- with_seed(1L, sample(seen, sum(is.na(errors)), replace = TRUE))
  errors <- errors - rowMeans(errors)
  # With few times the covariance is singular, or nearly; then only its diagonal is corrected.
  if (ncol(errors) < 2L * nrow(errors)) {
    sd <- sqrt(rowMeans(errors^2))
    return(errors / ifelse(sd > 0, sd, 1))
  }
  parts <- svd(errors)
  sqrt(ncol(errors)) * tcrossprod(parts$u, parts$v)
}
