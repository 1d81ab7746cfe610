# Plots of the state-space model.

#' @export
plot_catalogue.tallyfit_stkalman <- function(fit) {
  own <- list(
    fit = station_plot, state = state_plot, trace = likelihood_plot, correlation = correlation_plot,
    map = map_plot
  )
  default <- c("state", "fit", "trace", "correlation", if (has_constant_loadings(fit)) "map")
  list(plots = c(own, residual_plots(), autocorrelation_plots()), default = default)
}

#' @export
residual_series.tallyfit_stkalman <- function(fit, residuals) {
  colMeans(to_panel(fit, residuals), na.rm = TRUE)
}

state_plot <- function(fit, options) {
  states <- states(fit)
  half <- qnorm((1 + options$level) / 2) * states$smoothed_se
  data <- cbind(
    states[1:2], fit = states$smoothed, lwr = states$smoothed - half, upr = states$smoothed + half
  )
  new_plot(data, by = "state", function(d) {
    draw_series(
      d, "Smoothed state", if (ncol(fit$loadings) > 1L) paste("State", d$state[1L]) else "State"
    )
  })
}

station_plot <- function(fit, options) {
  site <- check_choice(
    as.character(options$site %||% rownames(fit$places)[1L]), rownames(fit$places), "site"
  )
  rows <- which(rownames(fit$places)[fit$site] == site)
  signal <- krige(fit, own_targets(fit, rows))
  at <- match(seq_len(last_position(fit)), fit$position[rows])
  data <- data.frame(
    time = axis_times(fit$axis, seq_along(at)), observed = response(fit)[rows][at],
    prediction_interval(
      normal_predictive(signal$mean[at], sqrt(signal$variance[at])), options$level
    )
  )
  new_plot(data, function(d) draw_series(d, paste("Signal at", site), response_name(fit)))
}

likelihood_plot <- function(fit, options) {
  new_plot(data.frame(iteration = seq_along(fit$trace) - 1L, loglik = fit$trace), function(d) {
    open_panel(d$iteration, d$loglik, "Log-likelihood trace", "Iteration", "Log-likelihood")
    draw_line(d$iteration, d$loglik, type = "o", pch = 16L, cex = 0.6)
  })
}

# Of the response less its regression, so the states' share is in both.
correlation_plot <- function(fit, options) {
  panel <- to_panel(fit, response(fit) - regression_part(fit))
  empirical <- suppressWarnings(cor(t(panel), use = "pairwise.complete.obs"))
  smoothed <- state_moments(fit)$smoothed
  p <- ncol(fit$loadings)
  spread <- cov(t(smoothed$mean[, -1L, drop = FALSE])) +
    rowMeans(matrix(smoothed$variance, p^2)[, -1L, drop = FALSE])
  distances <- distance_matrix(fit$places, fit$places, fit$distance)
  parameters <- spatial_parameters(fit)
  covariance <- fit$loadings %*% spread %*% t(fit$loadings) +
    diag(parameters$sigma2_eps, nrow(panel)) +
    parameters$sigma2_omega * spatial_correlation_cpp(fit$correlation, distances, parameters$theta)
  pairs <- which(lower.tri(distances))
  pairs <- pairs[order(distances[pairs])]
  data <- data.frame(
    distance = distances[pairs], empirical = empirical[pairs], fitted = cov2cor(covariance)[pairs]
  )
  new_plot(data, function(d) {
    xlab <- if (fit$distance == "greatcircle") "Distance (km)" else "Distance"
    open_panel(
      c(0, d$distance), c(0, 1, d$empirical), "Correlation between sites", xlab, "Correlation"
    )
    graphics::points(d$distance, d$empirical, pch = 16L, cex = 0.5, col = colours$guide)
    draw_line(d$distance, d$fitted, type = if (has_constant_loadings(fit)) "l" else "p", cex = 0.4)
    draw_legend(c("empirical", "fitted"), col = c(colours$guide, colours$model), pch = 16L)
  })
}

# A grid over the sites at one time, with each covariate at its mean over the sites then.
grid_targets <- function(fit, time) {
  position <- if (is.null(time)) last_position(fit) else axis_positions(fit$axis, time, "time")
  design <- cbind(design_matrix(fit), part_offset(fit, "count") %||% 0)
  means <- colMeans(design[fit$position %in% position, , drop = FALSE], na.rm = TRUE)
  if (length(position) != 1L || anyNA(means)) {
    abort_argument("time", "one time at which the data have covariates", time)
  }
  side <- function(j) {
    limits <- grDevices::extendrange(fit$places[, j], f = 0.05) + c(-1e-6, 1e-6)
    if (j == 2L && fit$distance == "greatcircle") limits <- pmin(pmax(limits, -90), 90)
    seq(limits[1L], limits[2L], length.out = 50L)
  }
  grid <- as.matrix(expand.grid(side(1L), side(2L)))
  c(
    list(
      x = matrix(means[-length(means)], nrow(grid), length(means) - 1L, byrow = TRUE),
      offset = means[[length(means)]], time = rep(as.integer(position), nrow(grid))
    ),
    target_places(fit, rep(NA, nrow(grid)), grid, NULL)
  )
}

map_plot <- function(fit, options) {
  targets <- if (is.null(options$newdata)) {
    grid_targets(fit, options$time)
  } else {
    new_targets(fit, options$newdata, options$loadings)
  }
  if (length(unique(targets$time)) != 1L) abort_input("For a map, `newdata` must have one time.")
  signal <- krige(fit, targets)
  at <- unname(targets$places[targets$place, , drop = FALSE])
  data <- data.frame(x = at[, 1L], y = at[, 2L], fit = signal$mean, se = sqrt(signal$variance))
  title <- paste0(response_name(fit), ", ", time_labels(fit$axis, targets$time[1L]))
  list(data = data, panels = list(
    function() draw_map(fit, data, data$fit, title, "viridis"),
    function() draw_map(fit, data, data$se, "Standard error", "cividis")
  ))
}

draw_map <- function(fit, data, values, title, palette) {
  x <- sort(unique(data$x))
  y <- sort(unique(data$y))
  aspect <- if (fit$distance == "greatcircle") 1 / cospi(mean(y) / 180) else 1
  breaks <- pretty(range(values, na.rm = TRUE) + c(-1e-9, 1e-9), 8L)
  shades <- grDevices::hcl.colors(length(breaks) - 1L, palette)
  labels <- colnames(fit$places) %||% c("x", "y")
  # Room on the right for the key.
  open_panel(c(x, max(x) + 0.3 * diff(range(x))), y, title, labels[1L], labels[2L], asp = aspect)
  if (min(length(x), length(y)) > 2L && length(x) * length(y) <= 4 * nrow(data)) {
    cells <- replace(
      matrix(NA, length(x), length(y)), cbind(match(data$x, x), match(data$y, y)), values
    )
    graphics::image(x, y, cells, col = shades, breaks = breaks, add = TRUE)
  } else {
    graphics::points(
      data$x, data$y, pch = 15L, cex = 1.5, col = shades[cut(values, breaks, include.lowest = TRUE)]
    )
  }
  graphics::points(fit$places, pch = 21L, bg = "white", cex = 0.7)
  key <- format((breaks[-1L] + breaks[-length(breaks)]) / 2)
  graphics::legend(
    "right", rev(key), fill = rev(shades), border = NA, bty = "n", cex = 0.7, y.intersp = 0.8
  )
}
