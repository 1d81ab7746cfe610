# The plots in ggplot2. Each takes the data of the plot of that name, and the fit. Data that are of
# one site or time say which in their attribute `title`.

# The scale along time, labelled as the user wrote the times.
gg_time_scale <- function(axis, position) {
  if (!has_own_labels(axis)) return(NULL)
  ticks <- time_ticks(position)
  ggplot2::scale_x_continuous(
    breaks = as.double(plot_times(axis, ticks)), labels = time_labels(axis, ticks)
  )
}

gg_times <- function(axis, position) {
  times <- plot_times(axis, position)
  if (has_own_labels(axis)) as.double(times) else times
}

gg_series <- function(d, fit, ylab = response_name(fit)) {
  position <- rep_len(seq_len(last_position(fit)), nrow(d))
  d$time <- gg_times(fit$axis, position)
  drawn <- gg_start(d, "time", "Time", ylab) + gg_band()
  if (!is.null(d$observed)) drawn <- drawn + gg_points("observed")
  drawn <- drawn + gg_line() + gg_time_scale(fit$axis, position)
  if (length(unique(d$state)) > 1L) drawn <- drawn + gg_panels("state")
  drawn
}

gg_forecast <- function(d, fit) {
  y <- to_grid(fit, response(fit))
  past <- shown_past(y, nrow(d))
  ahead <- length(y) + seq_len(nrow(d))
  d$time <- gg_times(fit$axis, ahead)
  history <- data.frame(time = gg_times(fit$axis, past), observed = y[past])
  limits <- grep("^lwr_", names(d), value = TRUE)
  coverages <- paste0(sub("lwr_", "", limits), "%")
  # A single step has no width to fill.
  mark <- if (nrow(d) > 1L) gg_band else gg_intervals
  bands <- lapply(limits, function(name) mark(name, sub("lwr", "upr", name)))
  line <- if (nrow(d) > 1L) gg_line("mean")
  gg_start(d, "time", "Time", response_name(fit)) +
    gg_line("observed", colours$data, data = history) +
    bands +
    line +
    gg_time_scale(fit$axis, c(past, ahead)) +
    gg_points("mean", colours$model) +
    ggplot2::labs(caption = paste0("Bands: ", toString(coverages)))
}

gg_spikes <- function(d, ylab) {
  band <- if (!is.null(d$limit)) gg_band("-limit", "limit")
  gg_start(d, "lag", "Lag", ylab) + band + gg_guide() + gg_intervals("0", "correlation")
}

# Panels share one kind of scale. So each one of levels or of dates is moved to a part of the
# axis that no other reaches. Gives each row's place `at`, and those panels' labelled `ticks`.
gg_effect_axis <- function(d, fit) {
  panels <- split(d, factor(d$panel, unique(d$panel)))
  plain <- vapply(panels, function(p) anyNA(p$level) && !is.object(effect_values(p, fit)), NA)
  margin <- 1 + max(vapply(panels, function(p) diff(range(p$value)), 0))
  edge <- max(-Inf, d$value[d$panel %in% names(which(plain))])
  at <- d$value
  ticks <- data.frame(at = numeric(), label = character())
  for (panel in panels[!plain]) {
    shift <- max(0, ceiling(edge + margin - min(panel$value)))
    at[d$panel == panel$panel[1L]] <- panel$value + shift
    edge <- max(panel$value) + shift
    marks <- panel$value
    labels <- panel$level
    if (anyNA(labels)) {
      marks <- pretty(effect_values(panel, fit), 4L)
      labels <- attr(marks, "labels")
    }
    inside <- marks >= min(panel$value) & marks <= max(panel$value)
    ticks <- rbind(ticks, data.frame(at = as.double(marks) + shift, label = labels)[inside, ])
  }
  list(at = at, ticks = ticks)
}

gg_effect_scale <- function(ticks, slanted) {
  breaks <- function(limits) {
    own <- ticks$at[ticks$at >= limits[1L] & ticks$at <= limits[2L]]
    if (length(own) > 0L) own else pretty(limits)
  }
  labels <- function(x) ifelse(x %in% ticks$at, ticks$label[match(x, ticks$at)], prettyNum(x))
  guide <- if (slanted) ggplot2::guide_axis(angle = 60) else ggplot2::waiver()
  ggplot2::scale_x_continuous(breaks = breaks, minor_breaks = NULL, labels = labels, guide = guide)
}

gg_effects <- function(d, fit) {
  axis <- gg_effect_axis(d, fit)
  d$at <- axis$at
  smooth <- is.na(d$level)
  marks <- d[!smooth, ]
  # About 30 characters fit side by side under a panel.
  widths <- tapply(nchar(marks$level, "bytes") + 1, marks$panel, function(n) max(n) * length(n))
  drawn <- gg_start(d, "at", NULL, NULL) + gg_panels("panel")
  if (nrow(axis$ticks) > 0L) drawn <- drawn + gg_effect_scale(axis$ticks, any(widths > 30))
  if (any(smooth)) drawn <- drawn + gg_band(data = d[smooth, ]) + gg_line(data = d[smooth, ])
  if (all(smooth)) return(drawn)
  drawn + gg_intervals(data = marks) + gg_points("fit", data = marks) +
    ggplot2::geom_blank(gg_aes(x = "at - 0.5"), marks) +
    ggplot2::geom_blank(gg_aes(x = "at + 0.5"), marks)
}

gg_bins <- function(d, fit, frequency) {
  titles <- bin_titles(d, fit, frequency)
  gg_start(cbind(d, bin_edges(d), width = bin_widths(d)), "middle", titles$x, titles$y)
}

gg_rootogram <- function(d, fit) {
  top <- "sqrt(expected / width)"
  gg_bins(d, fit, "Square root of frequency") +
    gg_bars("left", paste(top, "- sqrt(observed / width)"), "right", top) +
    gg_guide() +
    gg_line(top) +
    gg_points(top, colours$model)
}

gg_fit <- function(d, fit) {
  if (in_time(fit)) return(gg_series(d, fit))
  gg_start(d, "fitted", "Fitted mean", response_name(fit)) + gg_guide(0, 1) + gg_points("observed")
}

gg_qq <- function(d, fit) {
  gg_start(d, "theoretical", "Normal quantile", "Quantile residual") +
    gg_band() +
    gg_guide(0, 1) +
    gg_points("sample")
}

gg_pit <- function(d, fit) {
  gg_start(d, "from", "Probability integral transform", "Density") +
    gg_bars("from", "0", "to", "density") +
    gg_guide(1)
}

gg_coefficients <- function(d, fit) {
  gg_start(d, "factor(label, rev(unique(label)))", NULL, "Estimate") +
    ggplot2::geom_hline(yintercept = 0, colour = colours$guide, linetype = 2L) +
    gg_intervals() +
    gg_points("estimate") +
    ggplot2::coord_flip() +
    gg_panels("part")
}

gg_ranef <- function(d, fit) {
  d$rank <- ave(seq_len(nrow(d)), d$panel, FUN = seq_along)
  gg_start(d, "rank", "Rank of the group", "Random effect") +
    gg_guide() +
    gg_intervals("conf.low", "conf.high") +
    gg_points("estimate") +
    gg_panels("panel")
}

# The chains of a sampler, or else the log-likelihood along a search.
gg_trace <- function(d, fit) {
  if (!"chain" %in% names(d)) {
    return(gg_start(d, "iteration", "Iteration", "Log-likelihood") + gg_line("loglik"))
  }
  gg_start(d, "iteration", "Iteration", NULL) +
    gg_panels("parameter") +
    ggplot2::labs(colour = "Chain") +
    ggplot2::geom_line(gg_aes(y = "value", colour = "factor(chain)"), alpha = 0.6)
}

gg_posterior <- function(d, fit) {
  gg_start(d, "value", NULL, "Density (the prior is dashed)") +
    gg_band("0", "posterior") +
    gg_line("posterior") +
    gg_line("prior", colours$accent, linetype = 2L) +
    gg_panels("parameter")
}

gg_ppc <- function(d, fit) {
  gg_bins(d, fit, "Frequency") +
    gg_bars("left", "0", "right", "observed / width") +
    gg_intervals("lwr / width", "upr / width") +
    gg_points("replicated / width", colours$model)
}

gg_correlation <- function(d, fit) {
  gg_start(d, "distance", "Distance", "Correlation") +
    gg_points("empirical", colours$guide) +
    gg_points("fitted", colours$model)
}

# By the name of the plot.
gg_plots <- list(
  fit = gg_fit,
  qq = gg_qq,
  pit = gg_pit,
  rootogram = gg_rootogram,
  coefficients = gg_coefficients,
  effects = gg_effects,
  ranef = gg_ranef,
  acf = function(d, fit) gg_spikes(d, "Autocorrelation"),
  pacf = function(d, fit) gg_spikes(d, "Partial autocorrelation"),
  chain_acf = function(d, fit) gg_spikes(d, "Autocorrelation") + gg_panels("parameter"),
  forecast = gg_forecast,
  trace = gg_trace,
  posterior = gg_posterior,
  ppc = gg_ppc,
  state = function(d, fit) gg_series(d, fit, "Smoothed state"),
  correlation = gg_correlation,
  map = function(d, fit) gg_map(d, fit)
)
