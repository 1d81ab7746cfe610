# Forecasts of a count series that are too large to be believed, and their likely causes.

# Warns of the `means` at the steps of the `future`, which may be `cumulative` totals.
warn_if_too_large <- function(fit, future, means, uncertain, cumulative) {
  UseMethod("warn_if_too_large")
}

#' @export
warn_if_too_large.tallyfit_series <- function(fit, future, means, uncertain, cumulative) {
  y <- to_grid(fit, response(fit))
  steps <- seq_along(means)
  if (cumulative) {
    what <- "running total"
    largest <- largest_totals(y, means)
    per_step <- means / steps
  } else {
    what <- "forecast"
    largest <- max(y, na.rm = TRUE)
    per_step <- means
  }
  # The times and the cause are worked out only if there is a warning.
  warned <- warn_if_implausible(
    means, largest, paste("time", time_labels(fit$axis, last_position(fit) + steps)),
    likely_cause(fit, future, uncertain), what
  )
  if (!warned) warn_if_drawn_away(fit, per_step)
}

# A sound model's mean over the fitted times is near that of the counts, and not this many times it.
long_run_ratio <- 2

# For each of the running totals' `means`, the largest sum of as many successive counts. A gap
# counts as the mean count, as do the steps by which a total outlasts the series.
largest_totals <- function(y, means) {
  average <- mean(y, na.rm = TRUE)
  sums <- cumsum(c(0, replace(y, is.na(y), average)))
  steps <- seq_along(means)
  # Some run of counts reaches this bound, so the totals that are near it need no search.
  largest <- pmax(max(y, na.rm = TRUE), steps * average / 2)
  for (h in which(means > implausible_ratio * largest)) {
    largest[h] <- if (h < length(y)) max(diff(sums, lag = h)) else h * average
  }
  largest
}

# Sentences on why a fit's forecasts are far above its counts, and what to do.
likely_cause <- function(fit, future, uncertain) {
  if (uncertain && is_plausible_at_estimate(fit, future)) {
    return(paste(
      "A few extreme draws of the parameters cause that. Use the median, or",
      "`parameter_uncertainty = FALSE`."
    ))
  }
  extrapolation_cause(fit, future) %||% dynamics_cause(fit)
}

# Whether the forecasts are moderate without the parameters' uncertainty.
is_plausible_at_estimate <- function(fit, future) {
  means <- rough_means(fit, future, uncertain = FALSE)
  max(means, na.rm = TRUE) <= implausible_ratio * max(response(fit), na.rm = TRUE)
}

# The forecast means from a few paths, always the same ones; Inf if those overflow.
rough_means <- function(fit, future, uncertain) {
  n_paths <- paths_for_means(fit, uncertain, 500L)
  tryCatch(
    with_seed(1L, step_forecast(fit, future, uncertain, n_paths)$mean),
    tallyfit_error_estimation = function(e) Inf
  )
}

# A future level that passes the highest fitted one by this factor is an extrapolation.
extrapolated_ratio <- 1.5

# Names the covariate that takes the level furthest past its fitted range; NULL if it stays near.
extrapolation_cause <- function(fit, future) {
  if (!has_covariates(fit)) return(NULL)
  past <- terms_at_peak(fit, series_grid(fit))
  ahead <- terms_at_peak(fit, future)
  if (length(ahead) == 0L) return(NULL)
  rise <- exp(sum(ahead) - sum(past))
  if (rise < extrapolated_ratio) return(NULL)
  culprit <- which.max(ahead - past)
  factor <- rounded_number(signif(rise, 2L))
  effect <- paste("takes the level to", factor, "times the highest fitted")
  if (culprit > ncol(future$x)) {
    return(paste0("The offset ", effect, ". Check that its future values are in the same units."))
  }
  paste0(
    "The likely cause is ", backticked(colnames(future$x)[culprit]), ", which ", effect,
    ". Check its future values; if it is a trend, forecast fewer steps, or fit without it."
  )
}

# What each column, and then the offset, adds to the linear predictor at the time of a grid where
# that is highest. It is empty if no time has all its covariates.
terms_at_peak <- function(fit, grid) {
  slopes <- c(part_values(fit, "count"), 1)
  slopes[is.na(slopes)] <- 0
  terms <- sweep(cbind(grid$x, grid$offset), 2L, slopes, `*`)
  terms[which.max(rowSums(terms)), ]
}
