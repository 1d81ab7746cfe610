# Drawing maps: on a grid over the sites, at points, or on polygons.

# The position of a user's `time`, or the last.
map_position <- function(fit, time) {
  position <- if (is.null(time)) last_position(fit) else axis_positions(fit$axis, time, "time")
  if (length(position) != 1L || position < 1L) {
    abort_argument("time", "one time, not before the data", time)
  }
  check_horizon(fit, position - last_position(fit))
  as.integer(position)
}

# Targets without covariates, on a grid over the sites at one time.
grid_targets <- function(fit, position, size = 80L) {
  places <- map_places(fit)
  side <- function(j) {
    limits <- grDevices::extendrange(places[, j], f = 0.05) + c(-1e-6, 1e-6)
    if (j == 2L && fit$distance == "greatcircle") limits <- pmin(pmax(limits, -90), 90)
    seq(limits[1L], limits[2L], length.out = size)
  }
  grid <- as.matrix(expand.grid(side(1L), side(2L)))
  if (fit$distance == "greatcircle") {
    grid[, 1L] <- ifelse(abs(grid[, 1L]) > 360, wrap_longitude(grid[, 1L]), grid[, 1L])
  }
  c(list(time = rep(position, nrow(grid))), target_places(fit, rep(NA, nrow(grid)), grid, NULL))
}

check_one_time <- function(targets) {
  if (length(unique(targets$time)) != 1L) abort_input("For a map, `newdata` must have one time.")
  targets
}

# The colours of a map: 64 `shades` between `breaks`, and the `ticks` of its key with their
# `labels`.
colour_scale <- function(limits, palette, ticks = ticks_within(limits), labels = format(ticks)) {
  list(
    breaks = seq(limits[1L] - 1e-9, limits[2L] + 1e-9, length.out = 65L),
    shades = grDevices::hcl.colors(64L, palette), ticks = ticks, labels = labels
  )
}

shades_of <- function(values, scale) scale$shades[cut(values, scale$breaks)]

# The first coordinate as it is drawn. Longitudes run on, past 180, from the end of the widest
# stretch without a site, so that a map across the date line stays in one piece.
map_across <- function(fit, x) {
  if (fit$distance != "greatcircle") return(x)
  sites <- fit$places[, 1L]
  edge <- western_edge(sites)
  if (diff(range(sites)) <= edge$width + 1e-6) return(x)
  x - 360 * floor((x - edge$cut) / 360)
}

map_places <- function(fit) cbind(map_across(fit, fit$places[, 1L]), fit$places[, 2L])

wrap_longitude <- function(x) x - 360 * (x > 180) + 360 * (x < -180)

draw_map <- function(fit, data, values, title, scale) {
  places <- map_places(fit)
  moved <- any(places[, 1L] != fit$places[, 1L])
  data$x <- map_across(fit, data$x)
  x <- sort(unique(data$x))
  y <- sort(unique(data$y))
  aspect <- if (fit$distance == "greatcircle") 1 / cospi(mean(y) / 180) else 1
  labels <- colnames(fit$places) %||% c("x", "y")
  across <- range(x, places[, 1L])
  up <- range(y, places[, 2L])
  open_map(across, up, aspect, title, scale)
  # The axes and their titles stay beside the map, however little of the panel it fills.
  ticks <- ticks_within(across)
  graphics::axis(1L, ticks, if (moved) wrap_longitude(ticks) else TRUE, pos = up[1L])
  graphics::axis(2L, ticks_within(up), pos = across[1L])
  away <- (graphics::par("mgp")[1L] + 0.5) * graphics::par("cxy")
  graphics::text(mean(across), up[1L] - away[2L], labels[1L], xpd = NA)
  graphics::text(across[1L] - away[2L] * aspect, mean(up), labels[2L], srt = 90, xpd = NA)
  if (is_grid(data$x, data$y)) {
    cells <- matrix(NA, length(x), length(y))
    cells[cbind(match(data$x, x), match(data$y, y))] <- values
    graphics::image(x, y, cells, col = scale$shades, breaks = scale$breaks, add = TRUE)
  } else {
    graphics::points(data$x, data$y, pch = 15L, cex = 1.5, col = shades_of(values, scale))
  }
  graphics::points(places, pch = 21L, bg = "white", cex = 0.7)
}

# Whether points fill enough of a grid to be drawn as its cells.
is_grid <- function(x, y) {
  lines <- c(length(unique(x)), length(unique(y)))
  min(lines) > 2L && prod(lines) <= 4 * length(x)
}

ticks_within <- function(limits) {
  Filter(function(x) x >= limits[1L] && x <= limits[2L], pretty(limits))
}

# Starts a map of this extent, with the key to its colours on the right.
open_map <- function(across, up, aspect, title, scale) {
  key <- across[2L] + c(0.04, 0.08, 0.25) * max(diff(across), aspect * diff(up))
  open_panel(c(across, key), up, title, "", "", asp = aspect, axes = FALSE)
  height <- function(value) approx(range(scale$breaks), up, value)$y
  graphics::rect(
    key[1L], height(utils::head(scale$breaks, -1L)), key[2L], height(scale$breaks[-1L]),
    col = scale$shades, border = scale$shades
  )
  if (length(scale$ticks) == 0L) return(invisible())
  graphics::text(key[2L], height(scale$ticks), scale$labels, pos = 4L, cex = 0.85, xpd = NA)
}

# `values` has one for each site.
draw_polygons <- function(fit, values, title, scale) {
  rings <- drawn_rings(fit)
  extent <- apply(do.call(rbind, rings), 2L, range, na.rm = TRUE)
  aspect <- if (fit$outlines$degrees) 1 / cospi(mean(extent[, 2L]) / 180) else 1
  open_map(extent[, 1L], extent[, 2L], aspect, title, scale)
  shades <- shades_of(values, scale)
  for (i in which(lengths(rings) > 0L)) {
    graphics::polypath(
      rings[[i]], col = shades[i], border = colours$data, rule = "evenodd", lwd = 0.4
    )
  }
}
