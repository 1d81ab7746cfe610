# The kriged map of the state-space model.

# A grid over the sites at one time, with each covariate at its mean over the sites then.
grid_targets <- function(fit, time) {
  position <- if (is.null(time)) last_position(fit) else axis_positions(fit$axis, time, "time")
  design <- cbind(design_matrix(fit), part_offset(fit, "count") %||% 0)
  means <- colMeans(design[fit$position %in% position, , drop = FALSE], na.rm = TRUE)
  if (length(position) != 1L || anyNA(means) || position <= fit$lead) {
    abort_argument("time", "one time, within the data, at which there are covariates", time)
  }
  places <- map_places(fit)
  side <- function(j) {
    limits <- grDevices::extendrange(places[, j], f = 0.05) + c(-1e-6, 1e-6)
    if (j == 2L && fit$distance == "greatcircle") limits <- pmin(pmax(limits, -90), 90)
    seq(limits[1L], limits[2L], length.out = 80L)
  }
  grid <- as.matrix(expand.grid(side(1L), side(2L)))
  if (fit$distance == "greatcircle") {
    grid[, 1L] <- ifelse(abs(grid[, 1L]) > 360, wrap_longitude(grid[, 1L]), grid[, 1L])
  }
  c(
    list(
      x = matrix(means[-length(means)], nrow(grid), length(means) - 1L, byrow = TRUE),
      offset = means[[length(means)]], time = rep(as.integer(position), nrow(grid))
    ),
    target_places(fit, rep(NA, nrow(grid)), grid, NULL)
  )
}

# The first coordinate as it is drawn. Longitudes run on, past 180, from the end of the widest
# stretch without a site, so that a map across the date line stays in one piece.
map_across <- function(fit, x) {
  if (fit$distance != "greatcircle") return(x)
  sites <- fit$places[, 1L]
  round_earth <- sort(sites %% 360)
  gaps <- diff(c(round_earth, round_earth[1L] + 360))
  if (diff(range(sites)) <= 360 - max(gaps) + 1e-6) return(x)
  cut <- round_earth[which.max(gaps)] + max(gaps) / 2
  cut <- cut - 360 * ceiling((cut - 180) / 360)
  x - 360 * floor((x - cut) / 360)
}

map_places <- function(fit) cbind(map_across(fit, fit$places[, 1L]), fit$places[, 2L])

wrap_longitude <- function(x) x - 360 * (x > 180) + 360 * (x < -180)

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
  places <- map_places(fit)
  moved <- any(places[, 1L] != fit$places[, 1L])
  data$x <- map_across(fit, data$x)
  x <- sort(unique(data$x))
  y <- sort(unique(data$y))
  aspect <- if (fit$distance == "greatcircle") 1 / cospi(mean(y) / 180) else 1
  limits <- range(values, na.rm = TRUE) + c(-1e-9, 1e-9)
  breaks <- seq(limits[1L], limits[2L], length.out = 65L)
  shades <- grDevices::hcl.colors(64L, palette)
  labels <- colnames(fit$places) %||% c("x", "y")
  across <- range(x, places[, 1L])
  up <- range(y, places[, 2L])
  key <- across[2L] + c(0.04, 0.08, 0.25) * max(diff(across), aspect * diff(up))
  open_panel(c(across, key), up, title, "", "", asp = aspect, axes = FALSE)
  # The axes and their titles stay beside the map, however little of the panel it fills.
  ticks <- ticks_within(across)
  graphics::axis(1L, ticks, if (moved) wrap_longitude(ticks) else TRUE, pos = up[1L])
  graphics::axis(2L, ticks_within(up), pos = across[1L])
  away <- (graphics::par("mgp")[1L] + 0.5) * graphics::par("cxy")
  graphics::text(mean(across), up[1L] - away[2L], labels[1L], xpd = NA)
  graphics::text(across[1L] - away[2L] * aspect, mean(up), labels[2L], srt = 90, xpd = NA)
  if (min(length(x), length(y)) > 2L && length(x) * length(y) <= 4 * nrow(data)) {
    cells <- matrix(NA, length(x), length(y))
    cells[cbind(match(data$x, x), match(data$y, y))] <- values
    graphics::image(x, y, cells, col = shades, breaks = breaks, add = TRUE)
  } else {
    graphics::points(data$x, data$y, pch = 15L, cex = 1.5, col = shades[cut(values, breaks)])
  }
  graphics::points(places, pch = 21L, bg = "white", cex = 0.7)
  draw_colour_bar(key[1:2], up, breaks, shades)
}

ticks_within <- function(limits) {
  Filter(function(x) x >= limits[1L] && x <= limits[2L], pretty(limits))
}

draw_colour_bar <- function(across, up, breaks, shades) {
  height <- function(value) approx(range(breaks), up, value)$y
  graphics::rect(
    across[1L], height(breaks[-length(breaks)]), across[2L], height(breaks[-1L]), col = shades,
    border = shades
  )
  ticks <- ticks_within(range(breaks))
  graphics::text(across[2L], height(ticks), format(ticks), pos = 4L, cex = 0.85, xpd = NA)
}
