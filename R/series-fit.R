# What the fits of all count series share: the rows in their likelihood, their summary and backtest.

# The log of the dispersion that a search begins from, as a user's `start` has none.
start_log_dispersion <- -1

# Which times of the grid enter the likelihood, given the count `y` at each.
scored_times <- function(fit, y) !is.na(y) & seq_along(y) > fit$condition_on

# From a row of scores for each of those times, a row for each row of the frame.
scores_by_row <- function(fit, scores) {
  scored <- sort(fit$position[used_rows(fit)])
  padded <- rbind(scores, 0)
  rows <- match(fit$position, scored, nomatch = nrow(padded))
  padded[rows, , drop = FALSE]
}

# Which rows of the frame enter the likelihood.
used_rows <- function(fit) {
  y <- to_grid(fit, response(fit))
  from_grid(fit, scored_times(fit, y)) %in% TRUE
}

#' @export
likelihood_rows.tallyfit_series <- function(fit) {
  order <- order(fit$position)
  new_likelihood_rows(response(fit)[order], rownames(fit$model)[order], used_rows(fit)[order])
}

# A count with less variance than this is predicted with certainty, as on a closed day.
least_variance <- 1e-6

# The Pearson residuals at each time. Those of counts that are certain would only dilute the rest.
series_residuals <- function(fit, distribution = predictive(fit)) {
  y <- response(fit)
  residuals <- pearson_residuals(distribution, y)
  certain <- distribution$variance < least_variance & abs(y - distribution$mean) < 0.5
  residuals[which(certain)] <- NA
  to_grid(fit, residuals)
}

# What the summaries of all series share. `fitted_df` counts the coefficients of the dependence, and
# `conditional` says whether to state how many times the likelihood is conditional on.
series_details <- function(fit, fitted_df, conditional = TRUE) {
  lag <- ljung_box_lag(fit, fitted_df)
  distribution <- lazily(predictive(fit))
  test <- if (lag < fit$nobs) ljung_box(series_residuals(fit, distribution()), lag, fitted_df)
  lines <- rows_used_line(fit, conditional)
  if (!is.null(test)) {
    lines <- c(lines, test_line(paste("Ljung-Box test of the Pearson residuals to lag", lag), test))
  }
  if (isTRUE(test$p.value < 0.05) && sum(response(fit) > 0, na.rm = TRUE) < 10L) {
    lines <- c(
      lines,
      "With under 10 counts above 0, that is weak evidence: it rejects up to 10% of true models."
    )
  }
  list(ljung_box = test, lines = lines, predictive = distribution)
}

# Two seasons or 10 steps, within a fifth of the series, but enough to leave a degree of freedom.
ljung_box_lag <- function(fit, fitted_df) {
  season <- frequency(axis_ts(fit$axis, 0))
  usual <- max(10, 2 * round(season))
  max(fitted_df + 1L, min(usual, fit$nobs %/% 5L))
}

rows_used_line <- function(fit, conditional) {
  y <- response(fit)
  on_grid <- fit$position >= 1L
  unexposed <- sum(unexposed_rows(fit) & on_grid)
  missing <- sum(is.na(to_grid(fit, y))) - unexposed
  early <- sum(!on_grid & !is.na(y))
  paste0(
    "Rows used: ", fit$nobs, " of ", last_position(fit), " times",
    if (conditional) paste(", conditional on the first", fit$condition_on),
    if (missing > 0L) paste0("; ", missing, " missing"),
    if (unexposed > 0L) paste0("; ", unexposed, " without exposure"),
    if (early > 0L) paste0("; ", early, " before the covariates begin")
  )
}

#' @export
held_out.tallyfit_series <- function(fit, trained, origin, horizon, yardsticks = NULL) {
  grid <- series_grid(fit)
  # The training rows may end before the origin, where the data have no rows.
  end <- last_position(trained)
  steps <- seq(end + 1L, origin + horizon)
  observed <- grid$y[steps]
  observed[steps <= origin] <- NA
  scored <- fit$position %in% steps[!is.na(observed)]
  check_held_out(trained, frame_rows(fit$model, scored))
  lags <- yardstick_lags(fit)
  simple <- yardstick_forecasts(
    grid$y[seq_len(end)], grid$x, length(steps), lags$ar, lags$ma, grid$offset, yardsticks[[1L]]
  )
  own <- forecast_distribution(trained, grid_rows(grid, steps))
  list(
    rows = data.frame(position = steps, observed = observed),
    forecasts = c(list(model = own), lapply(simple$forecasts, rounded_normal_predictive)),
    yardsticks = list(simple$model)
  )
}
