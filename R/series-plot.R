# Plots along time.

#' @export
plot_catalogue.tallyfit_series <- function(fit) {
  plots <- c(fit = series_plot, count_plots(), autocorrelation_plots(), forecast = forecast_plot)
  list(plots = plots, default = c("fit", "acf", "pacf", "pit"))
}

autocorrelation_plots <- function() {
  list(
    acf = function(fit, options) autocorrelation_plot(fit, options, partial = FALSE),
    pacf = function(fit, options) autocorrelation_plot(fit, options, partial = TRUE)
  )
}

# Where positions lie along a plot. Dates keep their class, so that the axis is labelled with them.
plot_times <- function(axis, position) {
  if (axis$unit == "row") return(position)
  times <- grid_times(axis, position)
  if (inherits(times, c("Date", "POSIXct"))) times else as.double(times)
}

# Whether the times are written in a form of the user's, which no plain axis shows.
has_own_labels <- function(axis) {
  if (axis$unit == "row") return(TRUE)
  !is.null(axis$form) && !identical(axis$form$template, "%Y-%m-%d")
}

time_ticks <- function(position) unique(round(seq(min(position), max(position), length.out = 5L)))

# Starts a plot along time, with the axis labelled as the user wrote the times.
open_time_panel <- function(axis, position, y, title, ylab) {
  own <- has_own_labels(axis)
  open_panel(plot_times(axis, position), y, title, "Time", ylab, xaxt = if (own) "n" else "s")
  if (own) {
    ticks <- time_ticks(position)
    graphics::axis(1L, plot_times(axis, ticks), time_labels(axis, ticks))
  }
}

# The times of `y` that are drawn before a forecast of so many steps.
shown_past <- function(y, steps) utils::tail(seq_along(y), max(60L, 5L * steps))

# `d` has a row for each position of the axis.
draw_series <- function(axis, d, title, ylab) {
  position <- seq_len(nrow(d))
  open_time_panel(axis, position, c(d$observed, d$lwr, d$upr), title, ylab)
  times <- plot_times(axis, position)
  draw_band(times, d$lwr, d$upr)
  if (!is.null(d$observed)) draw_points(times, d$observed)
  draw_line(times, d$fit)
}

series_plot <- function(fit, options) {
  interval <- prediction_interval(options$predictive(), options$level)
  data <- data.frame(
    time = axis_times(fit$axis, seq_len(last_position(fit))),
    observed = to_grid(fit, response(fit)),
    lapply(interval, to_grid, fit = fit)
  )
  new_plot(data, function(d) draw_series(fit$axis, d, "One-step predictions", response_name(fit)))
}

#' @export
residual_series.tallyfit_series <- function(fit, residuals) to_grid(fit, residuals)

autocorrelation_plot <- function(fit, options, partial) {
  # In space, the residuals for checking are given the other sites, which hides a time's shock.
  one_step <- if (in_space(fit)) {
    quantile_residuals(options$predictive(), response(fit))
  } else {
    options$residuals()
  }
  data <- autocorrelations(residual_series(fit, one_step), partial, options$level)
  title <- if (partial) "Residual PACF" else "Residual ACF"
  ylab <- if (partial) "Partial autocorrelation" else "Autocorrelation"
  new_plot(data, function(d) {
    open_panel(c(0, d$lag), c(d$correlation, c(-1.5, 1.5) * max(d$limit)), title, "Lag", ylab)
    edges <- c(0, rep(d$lag[-1L] - 0.5, each = 2L), max(d$lag) + 1)
    limits <- rep(d$limit, each = 2L)
    draw_band(edges, -limits, limits)
    draw_spikes(d$lag, d$correlation)
  })
}

# The `correlation` at each `lag`, and the `limit` that white noise keeps within at this `level`.
autocorrelations <- function(residuals, partial, level) {
  n <- sum(!is.na(residuals))
  longest <- max(1L, min(n - 2L, ceiling(12 * log10(n))))
  lag <- seq_len(longest)
  type <- if (partial) "partial" else "correlation"
  values <- c(acf(residuals, longest, type, plot = FALSE, na.action = na.pass)$acf)
  # Only the plain kind begins at lag 0.
  if (!partial) values <- values[-1L]
  limit <- qnorm((1 + level) / 2) / sqrt(complete_pairs(residuals, longest) + lag)
  data.frame(lag = lag, correlation = values, limit = limit)
}

forecast_plot <- function(fit, options) {
  levels <- unique(c(50, 80, 100 * options$level))
  fan_plot(forecast(fit, options$n_ahead, levels, options$newdata))
}

fan_plot <- function(x) {
  past <- shown_past(x$x, length(x$mean))
  axis <- up_to_date(x$model)$axis
  ahead <- length(x$x) + seq_along(x$mean)
  past_times <- plot_times(axis, past)
  title <- if (isTRUE(x$cumulative)) "Forecast of the running total" else "Forecast"
  new_plot(forecast_table(x), function(d) {
    times <- plot_times(axis, ahead)
    open_time_panel(axis, c(past, ahead), c(x$x[past], x$lower, x$upper), title, x$series)
    draw_line(past_times, x$x[past], colours$data)
    # Each count's band is a step wide, so that a single step shows too.
    half <- diff(as.double(c(past_times[length(past)], times))) / 2
    edges <- c(rbind(as.double(times) - half, as.double(times) + half))
    for (i in seq_along(x$level)) {
      draw_band(edges, rep(x$lower[, i], each = 2L), rep(x$upper[, i], each = 2L))
    }
    draw_line(times, d$mean, type = "o", pch = 16L, cex = 0.6)
    graphics::mtext(paste0("Bands: ", toString(paste0(x$level, "%"))), adj = 1, cex = 0.7)
  })
}
