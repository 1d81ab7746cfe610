# Forecasts of a count series that are too large to be believed, and their likely causes.

# Warns of the `means` at the steps of the `future`, which may be `cumulative` totals.
warn_if_too_large <- function(fit, future, means, uncertain, cumulative) {
  if (is_constant_fit(fit)) return(invisible())
  y <- to_grid(fit, response(fit))
  warned <- warn_if_implausible(
    means, if (cumulative) largest_totals(y, means) else max(y, na.rm = TRUE),
    paste("time", time_labels(fit$axis, last_position(fit) + seq_along(means))),
    likely_cause(fit, future, uncertain), if (cumulative) "running total" else "forecast"
  )
  if (warned || !feeds_back_logs(fit)) return(invisible())
  warn_if_drawn_away(fit, if (cumulative) means / seq_along(means) else means)
}

# For each of the running totals' `means`, the largest sum of as many successive counts. A gap
# counts as the mean count, as do the steps by which a total outlasts the series.
largest_totals <- function(y, means) {
  average <- mean(y, na.rm = TRUE)
  sums <- cumsum(c(0, replace(y, is.na(y), average)))
  steps <- seq_along(means)
  # Some stretch reaches this bound, so the totals that are near it need no search.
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
  slopes <- c(part_values(fit, "count"), 1)
  slopes[is.na(slopes)] <- 0
  terms_of <- function(grid) {
    terms <- sweep(cbind(grid$x, grid$offset), 2L, slopes, `*`)
    terms[complete.cases(terms), , drop = FALSE]
  }
  past <- terms_of(series_grid(fit))
  ahead <- terms_of(future)
  rise <- exp(max(rowSums(ahead), -Inf) - max(rowSums(past)))
  if (rise < extrapolated_ratio) return(NULL)
  culprit <- which.max(ahead[which.max(rowSums(ahead)), ] - past[which.max(rowSums(past)), ])
  factor <- rounded_number(signif(rise, 2L))
  effect <- paste("takes the level to", factor, "times the highest fitted")
  if (culprit == length(slopes)) {
    return(paste0("The offset ", effect, ". Check that its future values are in the same units."))
  }
  paste0(
    "The likely cause is ", backticked(colnames(future$x)[culprit]), ", which ", effect,
    ". Check its future values; if it is a trend, forecast fewer steps, or fit without it."
  )
}

dynamics_cause <- function(fit) {
  if (feeds_back_logs(fit)) return(garma_cause(fit))
  if (has_shares(fit) && has_covariates(fit)) {
    return(paste(
      "The likely cause is that recent counts were far above a low level, and that their ratio",
      "multiplies a higher one. `inar1()` carries an excess as cases; `order = c(0, 0)` drops it."
    ))
  }
  paste(
    "The likely cause is that the fitted dependence hardly decays, so that the mean keeps rising.",
    "Forecast fewer steps."
  )
}

garma_cause <- function(fit) {
  paste(
    "The likely cause is the feedback of logs, which",
    if (any(response(fit) == 0, na.rm = TRUE)) {
      "swings widely between zeros and large counts."
    } else {
      "compounds any growth."
    },
    "Use `ingarch()`, which feeds back the counts themselves."
  )
}

# A sound model's mean over the fitted times is near that of the counts, and not this many times it.
long_run_ratio <- 2

# A GARMA model's mean is not its level, and its likelihood does not tie it to that of the counts.
# Warns if it is far above, and has drawn the forecast `means` up with it.
warn_if_drawn_away <- function(fit, means) {
  average <- mean(response(fit), na.rm = TRUE)
  if (!any(means > long_run_ratio * average, na.rm = TRUE)) return(invisible())
  # The note on the roots has said it already.
  if (!has_stable_dynamics(fit)) return(invisible())
  own <- long_run_mean(fit)
  if (own <= long_run_ratio * average) return(invisible())
  warn(
    "forecast", "The forecasts reach a mean of ", rounded_number(max(means, na.rm = TRUE)),
    " a step, and the model's own long-run mean is ",
    if (is.finite(own)) paste("about", rounded_number(signif(own, 2L))) else "without bound",
    ", where the mean count is ", rounded_number(average), ". ", garma_cause(fit)
  )
}

# The mean of series that are simulated at the fitted times, always from the same random numbers.
long_run_mean <- function(fit) {
  series <- feedback_series(fit)
  history <- series$y[seq_len(fit$condition_on)]
  counted <- !is.na(series$y[seq_along(series$y) > fit$condition_on])
  paths <- ceiling(3e4 / length(series$y))
  drawn <- tryCatch(
    with_seed(1L, feedback_paths(fit, history, feedback_dynamics(fit, series), paths)),
    tallyfit_error_estimation = function(e) NULL
  )
  if (is.null(drawn)) Inf else mean(drawn$mean[, counted])
}
