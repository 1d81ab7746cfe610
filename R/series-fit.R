# What the fits of all count series share: the rows in their likelihood, their summary and backtest.

# Which times of the grid enter the likelihood, given the count `y` at each.
scored_times <- function(fit, y) !is.na(y) & seq_along(y) > fit$condition_on

# From a row of scores for each of those times, a row for each row of the frame.
scores_by_row <- function(fit, scores) {
  rows <- match(fit$position, sort(fit$position[used_rows(fit)]), nomatch = nrow(scores) + 1L)
  rbind(scores, 0)[rows, , drop = FALSE]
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
series_residuals <- function(fit) {
  distribution <- predictive(fit)
  y <- response(fit)
  certain <- distribution$variance < least_variance & abs(y - distribution$mean) < 0.5
  to_grid(fit, replace(pearson_residuals(distribution, y), which(certain), NA))
}

# What the summaries of all series share.
series_details <- function(fit, fitted_df) {
  residuals <- series_residuals(fit)
  season <- frequency(axis_ts(fit$axis, 0))
  lag <- max(fitted_df + 1L, min(max(10, 2 * round(season)), fit$nobs %/% 5L))
  test <- if (lag < fit$nobs) ljung_box(residuals, lag, fitted_df)
  gaps <- sum(is.na(to_grid(fit, response(fit))))
  early <- sum(fit$position < 1L & !is.na(response(fit)))
  unexposed <- sum(unexposed_rows(fit) & fit$position >= 1L)
  list(ljung_box = test, lines = c(
    paste0(
      "Rows used: ", fit$nobs, " of ", length(residuals), " times",
      if (fit$condition_on > 0L || !has_shares(fit)) {
        paste(", conditional on the first", fit$condition_on)
      },
      if (gaps > unexposed) paste0("; ", gaps - unexposed, " missing"),
      if (unexposed > 0L) paste0("; ", unexposed, " without exposure"),
      if (early > 0L) paste0("; ", early, " before the covariates begin")
    ),
    if (!is.null(test)) {
      test_line(paste("Ljung-Box test of the Pearson residuals to lag", lag), test)
    },
    if (isTRUE(test$p.value < 0.05) && sum(response(fit) > 0, na.rm = TRUE) < 10L) {
      "With under 10 counts above 0, that is weak evidence: it rejects up to 10% of true models."
    }
  ))
}

#' @export
held_out.tallyfit_series <- function(fit, trained, origin, horizon, yardsticks = NULL) {
  grid <- series_grid(fit)
  ahead <- origin + seq_len(horizon)
  # The training rows may end before the origin, where the data have no rows.
  steps <- seq(last_position(trained) + 1L, origin + horizon)
  observed <- replace(grid$y[steps], !steps %in% ahead, NA)
  scored <- fit$position %in% steps[!is.na(observed)]
  check_held_out(trained, frame_rows(fit$model, scored))
  lags <- if (has_lags(fit)) .subset(fit, lag_fields(fit)) else list(1L, integer())
  # In the ARMA with an INGARCH model's autocorrelations, the lags of the means are AR lags too.
  if (has_shares(fit)) lags[[1L]] <- sort(union(lags[[1L]], lags[[2L]]))
  past <- seq_len(last_position(trained))
  simple <- yardstick_forecasts(
    grid$y[past], grid$x, length(steps), lags[[1L]], lags[[2L]], grid$offset, yardsticks[[1L]]
  )
  own <- forecast_distribution(trained, grid_rows(grid, steps))
  list(
    rows = data.frame(position = steps, observed = observed),
    forecasts = c(list(model = own), lapply(simple$forecasts, rounded_normal_predictive)),
    yardsticks = list(simple$model)
  )
}
