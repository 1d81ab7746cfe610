# The internal generics through which the code that all count series share reaches one of them.

# Every series has methods for these two.

# The distribution of each step of `future`, which has the covariates `x` and the `offset`. It has
# `simulated = TRUE` if its means rest on random paths.
forecast_distribution <- function(fit, future, uncertain = FALSE, n_paths = 10000L) {
  UseMethod("forecast_distribution")
}

# A matrix of counts drawn for `future`, with a row for each path and a column for each step.
forecast_paths <- function(fit, future, uncertain, n_paths) UseMethod("forecast_paths")

# These have defaults.

# The largest value that a count can have.
largest_count <- function(fit) UseMethod("largest_count")

#' @export
largest_count.tallyfit_series <- function(fit) Inf

# At how many of its first times the model needs no covariates.
lead_in_times <- function(fit) UseMethod("lead_in_times")

#' @export
lead_in_times.tallyfit_series <- function(fit) 0L

# The longest lag of each kind, as they follow the model's name.
model_order <- function(fit) UseMethod("model_order")

#' @export
model_order.tallyfit_series <- function(fit) 1L

# The `ar` and `ma` lags of the Gaussian ARMA that a backtest sets beside the model.
yardstick_lags <- function(fit) UseMethod("yardstick_lags")

#' @export
yardstick_lags.tallyfit_series <- function(fit) list(ar = 1L, ma = integer())

# Whether the forecast means past one step can only be simulated.
simulates_means <- function(fit) UseMethod("simulates_means")

#' @export
simulates_means.tallyfit_series <- function(fit) FALSE

# How many of a total's `n_paths` the distributions of its `steps` get.
paths_for_steps <- function(fit, n_paths, steps) UseMethod("paths_for_steps")

#' @export
paths_for_steps.tallyfit_series <- function(fit, n_paths, steps) n_paths

# Sentences on how the fitted dependence can take forecasts far above the counts, and what to do.
dynamics_cause <- function(fit) UseMethod("dynamics_cause")

#' @export
dynamics_cause.tallyfit_series <- function(fit) {
  paste(
    "The likely cause is that the fitted dependence hardly decays, so that the mean keeps rising.",
    "Forecast fewer steps."
  )
}

# Warns if the forecast `means` of each step are drawn to a long-run mean that the data belie.
warn_if_drawn_away <- function(fit, means) UseMethod("warn_if_drawn_away")

#' @export
warn_if_drawn_away.tallyfit_series <- function(fit, means) invisible()

# For fable: warns if the fit's estimates are known not to suit the counts `y` of another series.
warn_if_unsuited <- function(fit, y) UseMethod("warn_if_unsuited")

#' @export
warn_if_unsuited.tallyfit_series <- function(fit, y) invisible()

# For fable: what is added to the fitted values; see R/fable-weights.R.
fitted_shift <- function(fit) UseMethod("fitted_shift")

#' @export
fitted_shift.tallyfit_series <- function(fit) 0
