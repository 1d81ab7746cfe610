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
  # The last term gives a width to sites that lie along one line.
  extent <- function(x) grDevices::extendrange(x, f = 0.05) + c(-1e-6, 1e-6)
  across <- extent(places[, 1L])
  up <- extent(places[, 2L])
  if (fit$distance == "greatcircle") {
    up <- pmin(pmax(up, -90), 90)
  }
  x <- seq(across[1L], across[2L], length.out = size)
  y <- seq(up[1L], up[2L], length.out = size)
  if (fit$distance == "greatcircle") {
    x <- ifelse(abs(x) > 360, wrap_longitude(x), x)
  }
  grid <- as.matrix(expand.grid(x, y))
  targets <- target_places(fit, rep(NA, nrow(grid)), grid, NULL)
  c(list(time = rep(position, nrow(grid))), targets)
}

check_one_time <- function(targets) {
  if (length(unique(targets$time)) != 1L) abort_input("For a map, `newdata` must have one time.")
  targets
}

# The colours of a map: `shades` between `breaks`, and the `ticks` of its key with their
# `labels`.
colour_scale <- function(limits, palette, ticks = ticks_within(limits), labels = format(ticks)) {
  shades <- 64L
  # So that the limits themselves fall between the breaks.
  margin <- 1e-9
  list(
    breaks = seq(limits[1L] - margin, limits[2L] + margin, length.out = shades + 1L),
    shades = grDevices::hcl.colors(shades, palette),
    ticks = ticks,
    labels = labels
  )
}

shades_of <- function(values, scale) scale$shades[cut(values, scale$breaks)]

# The first coordinate as it is drawn. Longitudes run on, past 180, from the widest gap between the
# sites, so that a map across the date line stays in one piece.
map_across <- function(fit, x) {
  if (fit$distance != "greatcircle") return(x)
  sites <- fit$places[, 1L]
  edge <- western_edge(sites)
  # The width comes through a remainder, which rounds.
  tolerance <- 1e-6
  in_one_piece <- diff(range(sites)) <= edge$width + tolerance
  if (in_one_piece) x else x - 360 * floor((x - edge$cut) / 360)
}

map_places <- function(fit) cbind(map_across(fit, fit$places[, 1L]), fit$places[, 2L])

wrap_longitude <- function(x) x - 360 * (x > 180) + 360 * (x < -180)

# How much longer a unit is drawn up the map than across it. A degree of longitude shrinks with the
# cosine of the latitude.
map_aspect <- function(y, in_degrees) {
  if (in_degrees) 1 / cospi(mean(y) / 180) else 1
}

# `values` has one for each of the points `x` and `y` in `data`.
draw_map <- function(fit, data, values, title, scale) {
  places <- map_places(fit)
  data$x <- map_across(fit, data$x)
  x <- sort(unique(data$x))
  y <- sort(unique(data$y))
  aspect <- map_aspect(y, fit$distance == "greatcircle")
  across <- range(x, places[, 1L])
  up <- range(y, places[, 2L])
  open_map(across, up, aspect, title, scale)
  draw_map_axes(fit, across, up, aspect)
  if (is_grid(data$x, data$y)) {
    cells <- matrix(NA, length(x), length(y))
    cells[cbind(match(data$x, x), match(data$y, y))] <- values
    graphics::image(x, y, cells, col = scale$shades, breaks = scale$breaks, add = TRUE)
  } else {
    graphics::points(data$x, data$y, pch = 15L, cex = 1.5, col = shades_of(values, scale))
  }
  graphics::points(places, pch = 21L, bg = "white", cex = 0.7)
}

# The axes and their titles stay beside the map, however little of the panel it fills.
draw_map_axes <- function(fit, across, up, aspect) {
  ticks <- ticks_within(across)
  runs_past_180 <- any(map_places(fit)[, 1L] != fit$places[, 1L])
  labels <- if (runs_past_180) wrap_longitude(ticks) else TRUE
  graphics::axis(1L, ticks, labels, pos = up[1L])
  graphics::axis(2L, ticks_within(up), pos = across[1L])
  titles <- colnames(fit$places) %||% c("x", "y")
  lines_away <- graphics::par("mgp")[1L] + 0.5
  away <- lines_away * graphics::par("cxy")[2L]
  graphics::text(mean(across), up[1L] - away, titles[1L], xpd = NA)
  graphics::text(across[1L] - away * aspect, mean(up), titles[2L], srt = 90, xpd = NA)
}

# Whether points fill enough of a grid to be drawn as its cells.
is_grid <- function(x, y) {
  lines <- c(length(unique(x)), length(unique(y)))
  min(lines) > 2L && prod(lines) <= 4 * length(x)
}

ticks_within <- function(limits) {
  ticks <- pretty(limits)
  ticks[ticks >= limits[1L] & ticks <= limits[2L]]
}

# Starts a map of this extent, with the key to its colours on the right.
open_map <- function(across, up, aspect, title, scale) {
  size <- max(diff(across), aspect * diff(up))
  key_left <- across[2L] + 0.04 * size
  key_right <- across[2L] + 0.08 * size
  labels_right <- across[2L] + 0.25 * size
  open_panel(c(across, labels_right), up, title, "", "", asp = aspect, axes = FALSE)
  height <- function(value) approx(range(scale$breaks), up, value)$y
  graphics::rect(
    key_left, height(utils::head(scale$breaks, -1L)), key_right, height(scale$breaks[-1L]),
    col = scale$shades, border = scale$shades
  )
  if (length(scale$ticks) == 0L) return(invisible())
  graphics::text(key_right, height(scale$ticks), scale$labels, pos = 4L, cex = 0.85, xpd = NA)
}

# `values` has one for each site.
draw_polygons <- function(fit, values, title, scale) {
  rings <- drawn_rings(fit)
  extent <- apply(do.call(rbind, rings), 2L, range, na.rm = TRUE)
  aspect <- map_aspect(extent[, 2L], fit$outlines$degrees)
  open_map(extent[, 1L], extent[, 2L], aspect, title, scale)
  shades <- shades_of(values, scale)
  for (i in which(lengths(rings) > 0L)) {
    graphics::polypath(
      rings[[i]], col = shades[i], border = colours$data, rule = "evenodd", lwd = 0.4
    )
  }
}
