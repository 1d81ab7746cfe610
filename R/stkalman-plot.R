# Plots of the state-space model.

#' @export
plot_catalogue.tallyfit_stkalman <- function(fit) {
  own <- list(
    fit = station_plot, state = state_plot, trace = likelihood_plot, correlation = correlation_plot,
    map = map_plot
  )
  default <- c("state", "fit", "trace", "correlation")
  if (has_constant_loadings(fit)) {
    default <- c(default, "map")
  }
  list(plots = c(own, residual_plots(), autocorrelation_plots()), default = default)
}

state_plot <- function(fit, options) {
  states <- states(fit)
  half_width <- qnorm((1 + options$level) / 2) * states$smoothed_se
  data <- cbind(
    states[c("time", "state")],
    fit = states$smoothed,
    lwr = states$smoothed - half_width,
    upr = states$smoothed + half_width
  )
  new_plot(data, by = "state", function(d) {
    label <- if (ncol(fit$loadings) > 1L) paste("State", d$state[1L]) else "State"
    draw_series(fit$axis, d, "Smoothed state", label)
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
  signal <- krige(fit, own_targets(fit, site$rows))
  rows <- rows_by_time(fit, site$rows)
  at <- match(rows, site$rows)
  distribution <- normal_predictive(signal$mean[at], sqrt(signal$variance[at]))
  data <- data.frame(
    time = axis_times(fit$axis, seq_along(rows)),
    observed = response(fit)[rows],
    prediction_interval(distribution, options$level)
  )
  title <- paste("Signal at", site$name)
  attr(data, "title") <- title
  new_plot(data, function(d) draw_series(fit$axis, d, title, response_name(fit)))
}

likelihood_plot <- function(fit, options) {
  data <- data.frame(iteration = seq_along(fit$trace) - 1L, loglik = fit$trace)
  new_plot(data, function(d) {
    open_panel(d$iteration, d$loglik, "Log-likelihood trace", "Iteration", "Log-likelihood")
    draw_line(d$iteration, d$loglik, type = "o", pch = 16L, cex = 0.6)
  })
}

# Of the response less its regression, so the states count in both correlations.
correlation_plot <- function(fit, options) {
  panel <- to_panel(fit, response(fit) - regression_part(fit))
  empirical <- suppressWarnings(cor(t(panel), use = "pairwise.complete.obs"))
  distances <- distance_matrix(fit$places, fit$places, fit$distance)
  fitted <- cov2cor(site_covariance(fit, distances))
  pairs <- which(lower.tri(distances))
  pairs <- pairs[order(distances[pairs])]
  data <- data.frame(
    distance = distances[pairs], empirical = empirical[pairs], fitted = fitted[pairs]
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

# The model's covariance between the sites. That of the states is over the data's times: the
# covariance of their smoothed means, and the mean of their smoothed covariances.
site_covariance <- function(fit, distances) {
  smoothed <- state_moments(fit)$smoothed
  means <- smoothed$mean[, -1L, drop = FALSE]
  covariances <- matrix(smoothed$variance, ncol(fit$loadings)^2)[, -1L, drop = FALSE]
  of_states <- cov(t(means), use = "complete.obs") + rowMeans(covariances, na.rm = TRUE)
  parameters <- spatial_parameters(fit)
  correlation <- spatial_correlation_cpp(fit$correlation, distances, parameters$theta)
  fit$loadings %*% of_states %*% t(fit$loadings) +
    diag(parameters$sigma2_eps, nrow(distances)) +
    parameters$sigma2_omega * correlation
}

# The grid at a time, with each covariate at its mean over the sites then.
average_targets <- function(fit, time) {
  position <- map_position(fit, time)
  design <- cbind(design_matrix(fit), part_offset(fit, "count") %||% 0)
  means <- colMeans(design[fit$position == position, , drop = FALSE], na.rm = TRUE)
  if (anyNA(means) || position <= fit$lead) {
    abort_argument("time", "one time, within the data, at which there are covariates", time)
  }
  targets <- grid_targets(fit, position)
  covariates <- means[-length(means)]
  targets$x <- matrix(covariates, length(targets$time), length(covariates), byrow = TRUE)
  targets$offset <- means[[length(means)]]
  targets
}

map_plot <- function(fit, options) {
  if (is.null(options$newdata)) {
    targets <- average_targets(fit, options$time)
  } else {
    if (!is.null(options$time)) warn_unused("time", "beside `newdata`")
    targets <- check_one_time(new_targets(fit, options$newdata, options$loadings))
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
