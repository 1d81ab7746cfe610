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

state_plot <- function(fit, options) {
  states <- states(fit)
  half <- qnorm((1 + options$level) / 2) * states$smoothed_se
  data <- cbind(
    states[1:2], fit = states$smoothed, lwr = states$smoothed - half, upr = states$smoothed + half
  )
  new_plot(data, by = "state", function(d) {
    draw_series(
      fit$axis, d, "Smoothed state",
      if (ncol(fit$loadings) > 1L) paste("State", d$state[1L]) else "State"
    )
  })
}

# The `rows` and the `name` of the user's `site`. By default it is the first that has something to
# show: a value or, for counts, a case.
plotted_site <- function(fit, site) {
  y <- response(fit)
  shown <- which(if (is_discrete(fit)) y > 0 else !is.na(y))
  number <- if (is.null(site)) min(fit$site[shown]) else check_site(fit, site)
  name <- rownames(fit$places)[number]
  rows <- which(fit$site == number)
  if (length(rows) == 0L) abort_input("The site ", quoted(name), " has no rows in the data.")
  list(rows = rows, name = name)
}

station_plot <- function(fit, options) {
  site <- plotted_site(fit, options$site)
  rows <- site$rows
  signal <- krige(fit, own_targets(fit, rows))
  at <- match(seq_len(last_position(fit)), fit$position[rows])
  data <- data.frame(
    time = axis_times(fit$axis, seq_along(at)), observed = response(fit)[rows][at],
    prediction_interval(
      normal_predictive(signal$mean[at], sqrt(signal$variance[at])), options$level
    )
  )
  title <- paste("Signal at", site$name)
  attr(data, "title") <- title
  new_plot(data, function(d) draw_series(fit$axis, d, title, response_name(fit)))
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
  spread <- cov(t(smoothed$mean[, -1L, drop = FALSE]), use = "complete.obs") +
    rowMeans(matrix(smoothed$variance, p^2)[, -1L, drop = FALSE], na.rm = TRUE)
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
    draw_legend(c("empirical", "fitted"), col = c(colours$guide, model_colour()), pch = 16L)
  })
}

# The grid at a time, with each covariate at its mean over the sites then.
average_targets <- function(fit, time) {
  position <- map_position(fit, time)
  design <- cbind(design_matrix(fit), part_offset(fit, "count") %||% 0)
  means <- colMeans(design[fit$position == position, , drop = FALSE], na.rm = TRUE)
  if (anyNA(means) || position <= fit$lead) {
    abort_argument("time", "one time, within the data, at which there are covariates", time)
  }
  grid <- grid_targets(fit, position)
  c(grid, list(
    x = matrix(means[-length(means)], length(grid$time), length(means) - 1L, byrow = TRUE),
    offset = means[[length(means)]]
  ))
}

map_plot <- function(fit, options) {
  targets <- if (is.null(options$newdata)) {
    average_targets(fit, options$time)
  } else {
    if (!is.null(options$time)) warn_unused("time", "beside `newdata`")
    check_one_time(new_targets(fit, options$newdata, options$loadings))
  }
  signal <- krige(fit, targets)
  at <- unname(targets$places[targets$place, , drop = FALSE])
  data <- data.frame(x = at[, 1L], y = at[, 2L], fit = signal$mean, se = sqrt(signal$variance))
  title <- paste0(response_name(fit), ", ", time_labels(fit$axis, targets$time[1L]))
  attr(data, "title") <- title
  panel <- function(values, title, palette) {
    scale <- colour_scale(range(values, na.rm = TRUE), palette)
    function() draw_map(fit, data, values, title, scale)
  }
  list(data = data, panels = list(
    panel(data$fit, title, "viridis"), panel(data$se, "Standard error", "cividis")
  ))
}
