# The warnings of the state-space model's predictions.

# A measurement may have either sign, so its size is judged.
warn_if_implausible_signal <- function(fit, targets, means) {
  means[targets$time <= last_position(fit)] <- NA
  largest <- max(abs(response(fit)), na.rm = TRUE)
  what <- if (any(means < 0, na.rm = TRUE)) "absolute forecast" else "forecast"
  warn_if_implausible(abs(means), largest, target_labels(fit, targets), extrapolation_advice, what)
}

# `variance` is that of each target's signal. A new measurement has its error besides.
warn_if_signal_forecasts_narrow <- function(fit, targets, variance, of_measurements) {
  seen <- observed_times(fit)
  from_states <- pmax(variance - fit$nuisance[["sigma2_omega"]], 0)
  noise <- if (of_measurements) fit$nuisance[["sigma2_eps"]] else 0
  steps <- pmax(targets$time - max(seen), 0)
  warn_if_few_shocks(length(seen), state_persistence(fit), steps, from_states, variance + noise)
}
