# The space-time model's states, one-step predictive distribution and simulator.

# Column t + 1 of a mean, and block t + 1 of a variance, is for position t.
state_moments <- function(fit) {
  model <- residual_problem(fit)
  moments <- spatial_states_cpp(model$problem, model$parameters, engine_settings())
  if (fit$lead == 0L) return(moments)
  pad <- function(x, width) {
    cbind(matrix(NA_real_, nrow(x), (fit$lead + 1L) * width), x[, -seq_len(width), drop = FALSE])
  }
  kinds <- lapply(moments[c("predicted", "filtered", "smoothed")], function(kind) {
    list(mean = pad(kind$mean, 1L), variance = pad(kind$variance, nrow(kind$mean)))
  })
  c(kinds, list(lag_one = pad(moments$lag_one, nrow(moments$lag_one))))
}

#' @export
state_table.tallyfit_stkalman <- function(fit) {
  moments <- state_moments(fit)
  p <- ncol(fit$loadings)
  times <- rep(seq_len(last_position(fit)), p)
  state <- rep(seq_len(p), each = last_position(fit))
  mean <- function(kind) moments[[kind]]$mean[cbind(state, times + 1L)]
  se <- function(kind) sqrt(pmax(moments[[kind]]$variance[cbind(state, p * times + state)], 0))
  lagged <- array(moments$lag_one, c(p, p, last_position(fit) + 1L))[, , -1L, drop = FALSE]
  structure(lag_one = lagged, data.frame(
    time = axis_times(fit$axis, times), state = state, filtered = mean("filtered"),
    filtered_se = se("filtered"), smoothed = mean("smoothed"), smoothed_se = se("smoothed"),
    lag_one = lagged[cbind(state, state, times)]
  ))
}

# Each row given all earlier times.
#' @export
predictive.tallyfit_stkalman <- function(fit) {
  predicted <- state_moments(fit)$predicted
  k <- fit$loadings
  p <- ncol(k)
  products <- k[, rep(seq_len(p), p), drop = FALSE] * k[, rep(seq_len(p), each = p), drop = FALSE]
  cells <- cbind(fit$site, fit$position + 1L)
  variance <- (products %*% matrix(predicted$variance, p^2))[cells] + sum(fit$nuisance[1:2])
  mean <- regression_part(fit) + (k %*% predicted$mean)[cells]
  normal_predictive(mean, replace(sqrt(variance), is.na(mean), NA))
}

# Where each row is in a panel of the filter's, whose times begin after the fit's `lead`.
state_cells <- function(fit) {
  cbind(fit$site, replace(fit$position - fit$lead, fit$position <= fit$lead, NA))
}

# Both kinds draw standardised one-step errors and run the filter in reverse. With `resample`, these
# are the fit's own, a whole time at once.
#' @export
simulator.tallyfit_stkalman <- function(fit, resample = FALSE, ...) {
  model <- residual_problem(fit)
  shape <- c(nrow(fit$places), model$problem$times)
  cells <- state_cells(fit)
  regression <- replace(regression_part(fit), is.na(response(fit)), NA)
  draw <- function() array(rnorm(prod(shape)), shape)
  if (resample) {
    errors <- spatial_standardise_cpp(model$problem, model$parameters, engine_settings())
    pool <- resampling_pool(errors)
    draw <- function() pool[, sample.int(ncol(pool), shape[2L], replace = TRUE), drop = FALSE]
  }
  function() {
    regression +
      spatial_generate_cpp(model$problem, model$parameters, draw(), engine_settings())[cells]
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
  if (ncol(errors) < 2L * nrow(errors)) return(errors / sqrt(pmax(rowMeans(errors^2), 1e-300)))
  parts <- svd(errors)
  sqrt(ncol(errors)) * tcrossprod(parts$u, parts$v)
}
