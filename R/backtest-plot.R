# The plot of a backtest or a cross-validation.

#' @rdname backtest
#' @export
plot.tallyfit_assessment <- function(x, horizon = NULL, site = NULL, main = NULL, ...) {
  style <- check_style(...)
  d <- x$forecasts
  along_time <- !is.null(x$axis)
  has_sites <- !is.null(d$site)
  if (!is.null(site) && !has_sites) abort_input("`site` is for a model in space.")
  if (has_sites && (along_time || !is.null(site))) d <- d[d$site == drawn_site(x, site), ]
  if (!is.null(horizon) || length(unique(d$origin)) > 1L) {
    horizon <- check_whole(horizon %||% 1L, name = "horizon")
    if (!horizon %in% d$horizon) abort_argument("horizon", "one that was forecast", horizon)
    d <- d[d$horizon == horizon, ]
  }
  limits <- c(d$observed, d$lwr, d$upr)
  draw <- function(rows) {
    title <- rows$model[1L]
    if (!is.null(horizon)) title <- paste0(title, ", ", horizon, " ahead")
    if (along_time) {
      draw_held_out(x, rows, limits, title)
    } else {
      draw_against_observed(rows, limits, title)
    }
  }
  draw_plots(list(new_plot(d, draw, by = "model")), main, style = style)
  invisible(d)
}

# One model's forecasts, which are the `rows`, at the held-out times of the backtest `x`.
draw_held_out <- function(x, rows, limits, title) {
  if (!is.null(rows$site)) title <- paste0(title, ", at ", rows$site[1L])
  rows <- rows[match(axis_times(x$axis, x$held_out), rows$time), ]
  open_time_panel(x$axis, x$held_out, limits, title, x$response)
  times <- plot_times(x$axis, x$held_out)
  draw_band(times, rows$lwr, rows$upr)
  draw_points(times, rows$observed)
  draw_line(times, rows$fit, type = "o", pch = 16L, cex = 0.4)
}

# What the plot needs of a fit in space: its `sites` and `places`, and the `default` site. That is
# the one of the fit's own plot, among those that have `forecasts`.
backtest_sites <- function(fit, forecasts) {
  scored <- rownames(fit$places)[fit$site] %in% forecasts$site
  shown <- with_response(fit, replace(response(fit), !scored, NA))
  empty <- is_discrete(fit) && !any(response(shown) > 0, na.rm = TRUE)
  default <- if (empty) forecasts$site[1L] else plotted_site(shown, NULL)$name
  list(sites = fit$sites, places = fit$places, default = default)
}

# The name of the user's `site`, or of the default. A backtest from before it kept its sites has
# only their names.
drawn_site <- function(x, site) {
  names <- unique(x$forecasts$site)
  known <- x$sites %||% list(sites = names, places = cbind(setNames(nm = names)))
  if (is.null(site)) return(known$default %||% names[1L])
  name <- rownames(known$places)[check_site(known, site)]
  if (!name %in% names) abort_input("The site ", quoted(name), " has no held-out value.")
  name
}

draw_against_observed <- function(rows, limits, title) {
  open_panel(limits, limits, title, "Predicted", "Observed")
  draw_guide(0, 1)
  draw_points(rows$fit, rows$observed)
}
