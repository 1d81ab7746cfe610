# The plots in ggplot2. Each takes the data of the plot of that name, and the fit. Data that are of
# one site or time say which in their attribute `title`.

# aes() from the names of columns, or from expressions in them.
gg_aes <- function(...) do.call(ggplot2::aes, lapply(list(...), str2lang))

gg_start <- function(d, x, xlab, ylab) {
  ggplot2::ggplot(d, gg_aes(x = x)) + ggplot2::labs(x = xlab, y = ylab, subtitle = attr(d, "title"))
}

gg_band <- function(lower = "lwr", upper = "upr", ...) {
  ggplot2::geom_ribbon(
    gg_aes(ymin = lower, ymax = upper), fill = colours$model, alpha = 0.2, na.rm = TRUE, ...
  )
}

gg_line <- function(y = "fit", colour = colours$model, ...) {
  ggplot2::geom_line(gg_aes(y = y), colour = colour, na.rm = TRUE, ...)
}

gg_points <- function(y, colour = colours$data, ...) {
  ggplot2::geom_point(gg_aes(y = y), colour = colour, size = 1, na.rm = TRUE, ...)
}

gg_intervals <- function(lower = "lwr", upper = "upr", ...) {
  ggplot2::geom_linerange(
    gg_aes(ymin = lower, ymax = upper), colour = colours$model, na.rm = TRUE, ...
  )
}

gg_bars <- function(left, bottom, right, top) {
  ggplot2::geom_rect(
    gg_aes(xmin = left, ymin = bottom, xmax = right, ymax = top), fill = colours$fill,
    colour = colours$guide, inherit.aes = FALSE
  )
}

gg_guide <- function(intercept = 0, slope = 0) {
  ggplot2::geom_abline(intercept = intercept, slope = slope, colour = colours$guide, linetype = 2L)
}

# A panel for each value of a column, in the order of the data.
gg_panels <- function(by) {
  ggplot2::facet_wrap(reformulate(sprintf("factor(%s, unique(%1$s))", by)), scales = "free")
}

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
  gg_start(d, "time", "Time", ylab) + gg_band() + list(
    if (!is.null(d$observed)) gg_points("observed"), gg_line(), gg_time_scale(fit$axis, position),
    if (length(unique(d$state)) > 1L) gg_panels("state")
  )
}

gg_forecast <- function(d, fit) {
  y <- to_grid(fit, response(fit))
  past <- shown_past(y, nrow(d))
  ahead <- length(y) + seq_len(nrow(d))
  d$time <- gg_times(fit$axis, ahead)
  history <- data.frame(time = gg_times(fit$axis, past), observed = y[past])
  limits <- grep("^lwr_", names(d), value = TRUE)
  # A single step has no width to fill.
  mark <- if (nrow(d) > 1L) gg_band else gg_intervals
  gg_start(d, "time", "Time", response_name(fit)) +
    gg_line("observed", colours$data, data = history) +
    lapply(limits, function(name) mark(name, sub("lwr", "upr", name))) +
    list(if (nrow(d) > 1L) gg_line("mean"), gg_time_scale(fit$axis, c(past, ahead))) +
    gg_points("mean", colours$model) +
    ggplot2::labs(caption = paste0("Bands: ", toString(paste0(sub("lwr_", "", limits), "%"))))
}

gg_spikes <- function(d, ylab) {
  gg_start(d, "lag", "Lag", ylab) + list(if (!is.null(d$limit)) gg_band("-limit", "limit")) +
    gg_guide() + gg_intervals("0", "correlation")
}

# Panels share one kind of scale. So each one of levels or of dates is moved to a stretch of the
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
    dated <- anyNA(panel$level)
    marks <- if (dated) pretty(effect_values(panel, fit), 4L) else panel$value
    labels <- if (dated) attr(marks, "labels") else panel$level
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

gg_map <- function(d, fit) {
  if (is.null(d$x) && is.null(fit$outlines)) {
    return(
      gg_start(d, "stats::reorder(site, fit)", NULL, "Relative risk") + gg_intervals() +
        gg_points("fit") + ggplot2::scale_y_log10() + ggplot2::coord_flip()
    )
  }
  shades <- if (is_discrete(fit)) {
    ggplot2::scale_fill_gradientn(
      "Relative risk", colours = grDevices::hcl.colors(9L, "Blue-Red 3"), trans = "log10",
      limits = exp(c(-1, 1) * max(abs(log(d$fit)), 0.01) * 1.001)
    )
  } else {
    ggplot2::scale_fill_viridis_c(response_name(fit))
  }
  degrees <- identical(fit$distance, "greatcircle") || isTRUE(fit$outlines$degrees)
  marks <- if (is.null(d$x)) gg_polygons(d, fit) else gg_cells(d, fit)
  frame <- if (degrees) {
    list(ggplot2::coord_quickmap(), ggplot2::scale_x_continuous(labels = wrap_longitude))
  } else {
    ggplot2::coord_fixed()
  }
  ggplot2::ggplot(d) + marks + shades + frame +
    ggplot2::labs(x = NULL, y = NULL, subtitle = attr(d, "title"))
}

gg_cells <- function(d, fit) {
  d$x <- map_across(fit, d$x)
  where <- gg_aes(x = "x", y = "y", fill = "fit")
  cells <- if (is_grid(d$x, d$y)) {
    # They overlap a little, or a device may leave seams.
    ggplot2::geom_tile(where, d, height = 1.05 * ggplot2::resolution(d$y, FALSE))
  } else {
    ggplot2::geom_point(where, d, shape = 22L, size = 3)
  }
  sites <- setNames(as.data.frame(map_places(fit)), c("x", "y"))
  list(cells, ggplot2::geom_point(gg_aes(x = "x", y = "y"), sites, shape = 21L, fill = "white"))
}

gg_polygons <- function(d, fit) {
  rings <- setNames(drawn_rings(fit), rownames(fit$places))
  points <- do.call(rbind, Map(function(xy, site) {
    data.frame(site = site, ring = cumsum(is.na(xy[, 1L])), x = xy[, 1L], y = xy[, 2L])
  }, rings[lengths(rings) > 0L], names(rings)[lengths(rings) > 0L]))
  points$fit <- d$fit[match(points$site, d$site)]
  ggplot2::geom_polygon(
    gg_aes(x = "x", y = "y", group = "site", subgroup = "ring", fill = "fit"),
    points[!is.na(points$x), ],
    colour = colours$data
  )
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

gg_plots <- list(
  fit = function(d, fit) {
    if (in_time(fit)) return(gg_series(d, fit))
    gg_start(d, "fitted", "Fitted mean", response_name(fit)) + gg_guide(0, 1) + gg_points(
      "observed"
    )
  },
  qq = function(d, fit) {
    gg_start(d, "theoretical", "Normal quantile", "Quantile residual") + gg_band() +
      gg_guide(0, 1) + gg_points("sample")
  },
  pit = function(d, fit) {
    gg_start(d, "from", "Probability integral transform", "Density") +
      gg_bars("from", "0", "to", "density") + gg_guide(1)
  },
  rootogram = gg_rootogram,
  coefficients = function(d, fit) {
    gg_start(d, "factor(label, rev(unique(label)))", NULL, "Estimate") +
      ggplot2::geom_hline(yintercept = 0, colour = colours$guide, linetype = 2L) + gg_intervals() +
      gg_points("estimate") + ggplot2::coord_flip() + gg_panels("part")
  },
  effects = gg_effects,
  ranef = function(d, fit) {
    d$rank <- ave(seq_len(nrow(d)), d$panel, FUN = seq_along)
    gg_start(d, "rank", "Rank of the group", "Random effect") + gg_guide() +
      gg_intervals("conf.low", "conf.high") + gg_points("estimate") + gg_panels("panel")
  },
  acf = function(d, fit) gg_spikes(d, "Autocorrelation"),
  pacf = function(d, fit) gg_spikes(d, "Partial autocorrelation"),
  chain_acf = function(d, fit) gg_spikes(d, "Autocorrelation") + gg_panels("parameter"),
  forecast = gg_forecast,
  trace = function(d, fit) {
    if (!"chain" %in% names(d)) {
      return(gg_start(d, "iteration", "Iteration", "Log-likelihood") + gg_line("loglik"))
    }
    gg_start(d, "iteration", "Iteration", NULL) + gg_panels("parameter") +
      ggplot2::labs(colour = "Chain") +
      ggplot2::geom_line(gg_aes(y = "value", colour = "factor(chain)"), alpha = 0.6)
  },
  posterior = function(d, fit) {
    gg_start(d, "value", NULL, "Density (the prior is dashed)") + gg_band("0", "posterior") +
      gg_line("posterior") + gg_line("prior", colours$accent, linetype = 2L) + gg_panels(
        "parameter"
      )
  },
  ppc = function(d, fit) {
    gg_bins(d, fit, "Frequency") + gg_bars("left", "0", "right", "observed / width") +
      gg_intervals("lwr / width", "upr / width") + gg_points("replicated / width", colours$model)
  },
  state = function(d, fit) gg_series(d, fit, "Smoothed state"),
  correlation = function(d, fit) {
    gg_start(d, "distance", "Distance", "Correlation") + gg_points("empirical", colours$guide) +
      gg_points("fitted", colours$model)
  },
  map = gg_map
)
