# The plot of a backtest or a cross-validation.

#' @rdname backtest
#' @export
plot.tallyfit_assessment <- function(x, horizon = NULL, site = NULL, main = NULL, ...) {
  style <- check_style(...)
  d <- x$forecasts
  if (!is.null(site) || !is.null(x$axis) && !is.null(d$site)) {
    if (is.null(d$site)) abort_input("`site` is for a model in space.")
    d <- d[d$site == check_choice(as.character(site %||% d$site[1L]), unique(d$site), "site"), ]
  }
  if (!is.null(horizon) || length(unique(d$origin)) > 1L) {
    horizon <- check_whole(horizon %||% 1L, name = "horizon")
    if (!horizon %in% d$horizon) abort_argument("horizon", "one that was forecast", horizon)
    d <- d[d$horizon == horizon, ]
  }
  limits <- c(d$observed, d$lwr, d$upr)
  draw <- function(rows) {
    title <- paste(
      c(rows$model[1L], if (!is.null(horizon)) paste(horizon, "ahead")), collapse = ", "
    )
    if (is.null(x$axis)) return(draw_against_observed(rows, limits, title))
    if (!is.null(rows$site)) title <- paste0(title, ", at ", rows$site[1L])
    rows <- rows[match(axis_times(x$axis, x$held_out), rows$time), ]
    open_time_panel(x$axis, x$held_out, limits, title, x$response)
    times <- plot_times(x$axis, x$held_out)
    draw_band(times, rows$lwr, rows$upr)
    draw_points(times, rows$observed)
    draw_line(times, rows$fit, type = "o", pch = 16L, cex = 0.4)
  }
  draw_plots(list(new_plot(d, draw, by = "model")), main, style = style)
  invisible(d)
}

draw_against_observed <- function(rows, limits, title) {
  open_panel(limits, limits, title, "Predicted", "Observed")
  draw_guide(0, 1)
  draw_points(rows$fit, rows$observed)
}
