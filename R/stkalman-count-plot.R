# Plots of counts in space and time.

#' @export
plot_catalogue.tallyfit_stkalman_count <- function(fit) {
  varies <- has_latent(fit, "site") || has_latent(fit, "field")
  own <- c(
    state = if (has_latent(fit, "time")) trend_plot, fit = site_plot, map = if (varies) risk_map
  )
  list(plots = c(own, count_plots(), autocorrelation_plots()), default = names(own))
}

trend_plot <- function(fit, options) {
  times <- seq_len(last_position(fit))
  trend <- matrix(c(1, numeric(2L * nrow(fit$places))))
  law <- latent_moments(fit, trend, rep(1L, length(times)), times)
  data <- data.frame(
    time = axis_times(fit$axis, times),
    prediction_interval(normal_predictive(law$mean, sqrt(law$variance)), options$level)
  )
  new_plot(data, function(d) draw_series(fit$axis, d, "Shared trend", "Log rate ratio"))
}

site_plot <- function(fit, options) {
  site <- plotted_site(fit, options$site)
  rows <- site$rows
  values <- lognormal_values(fit, log_law(fit, own_targets(fit, rows)), NULL)
  at <- match(seq_len(last_position(fit)), fit$position[rows])
  data <- data.frame(
    time = axis_times(fit$axis, seq_along(at)), observed = response(fit)[rows][at],
    take_rows(prediction_interval(values, options$level), at), row.names = NULL
  )
  title <- paste("Smoothed mean at", site$name)
  attr(data, "title") <- title
  new_plot(data, function(d) draw_series(fit$axis, d, title, response_name(fit)))
}

# The places of a map: those of `newdata`, a grid over a field on coordinates, or else the sites.
risk_targets <- function(fit, options) {
  if (!is.null(options$newdata)) {
    if (!is.null(options$time)) warn_unused("time", "beside `newdata`")
    return(check_one_time(new_targets(fit, options$newdata, covariates = FALSE)))
  }
  position <- map_position(fit, options$time)
  if (!is.null(fit$correlation)) return(grid_targets(fit, position, 60L))
  sites <- seq_len(nrow(fit$places))
  list(time = rep(position, length(sites)), place = sites, places = fit$places)
}

risk_map <- function(fit, options) {
  targets <- risk_targets(fit, options)
  values <- lognormal_values(fit, log_law(fit, targets, "risk"), NULL)
  # The mean would show mere uncertainty as a raised risk.
  values$mean <- values$quantile(0.5)
  places <- targets$places[targets$place, , drop = FALSE]
  where <- if (has_coordinates(fit)) list(x = places[, 1L], y = places[, 2L])
  data <- data.frame(
    where %||% list(site = rownames(places)), prediction_interval(values, options$level),
    above_one = values$above(1), row.names = NULL
  )
  title <- paste("Relative risk,", time_labels(fit$axis, targets$time[1L]))
  attr(data, "title") <- title
  if (is.null(where) && is.null(fit$outlines)) {
    return(new_plot(data, function(d) draw_risk_ranks(d, title)))
  }
  panel <- function(values, title, scale) {
    if (!is.null(where)) return(function() draw_map(fit, data, values, title, scale))
    function() draw_polygons(fit, values[match(rownames(fit$places), data$site)], title, scale)
  }
  # The scale is even in the log, and white is a risk of 1.
  reach <- max(abs(log(data$fit)), 0.01)
  ticks <- grDevices::axisTicks(c(-1, 1) * reach / log(10), log = TRUE, nint = 4L)
  list(data = data, panels = list(
    panel(
      log(data$fit), title,
      colour_scale(c(-reach, reach), "Blue-Red 3", log(ticks), short_number(ticks, 3L))
    ),
    panel(data$above_one, "Chance that it is above 1", colour_scale(0:1, "Blue-Red 3"))
  ))
}

# Without a map, the sites in the order of their risks.
draw_risk_ranks <- function(d, title) {
  d <- d[order(d$fit), ]
  rank <- seq_len(nrow(d))
  open_panel(c(d$lwr, d$upr, d$fit, 1), rank, title, "Relative risk", "", log = "x", yaxt = "n")
  graphics::axis(2L, rank, d$site, las = 1L, cex.axis = 0.6, tick = FALSE, line = -0.8)
  draw_guide(v = 1)
  draw_intervals(rank, d$lwr, d$upr, flat = TRUE)
  draw_points(d$fit, rank)
}
