# The colours and marks that all the plots are drawn with.

# From the Okabe-Ito palette, which readers with any common colour blindness can tell apart.
colours <- list(
  data = "#404040", model = "#0072B2", accent = "#D55E00", guide = "#999999",
  fill = "#CFE5F2", groups = c("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
)

# Starts an empty plot that spans `x` and `y`.
open_panel <- function(x, y, title, xlab, ylab, log = "", ...) {
  graphics::plot(
    range(x, na.rm = TRUE), range(y[is.finite(y)]), type = "n",
    xlab = styled("xlab", xlab), ylab = styled("ylab", ylab),
    xlim = styled("xlim"), ylim = styled("ylim"),
    log = styled("log", log), sub = styled("sub"), bty = styled("bty", "l"), ...
  )
  room <- graphics::par("pin")[1L] / graphics::strwidth(title, "inches")
  graphics::title(title, adj = 0, line = 0.7, font.main = 1L, cex.main = min(1.1, room))
}

model_colour <- function(opacity = 1) {
  grDevices::adjustcolor(styled("col", colours$model)[1L], opacity)
}

# Leaves a hole wherever a limit is missing.
draw_band <- function(x, lower, upper, colour = model_colour(0.2)) {
  known <- !is.na(lower + upper)
  for (run in split(which(known), cumsum(!known)[known])) {
    graphics::polygon(
      c(x[run], rev(x[run])), c(lower[run], rev(upper[run])), col = colour, border = NA
    )
  }
}

# Of very many points, those that would be hidden by another in the same place are left out.
draw_points <- function(x, y, size = 0.6) {
  alike <- all(lengths(style$given[c("col", "pch", "cex")]) <= 1L)
  if (length(x) > 1e4 && alike) {
    shown <- !duplicated(panel_cell(x, y))
    x <- x[shown]
    y <- y[shown]
  }
  graphics::points(
    x, y, pch = styled("pch", 16L), cex = size * styled("cex", 1), col = styled("col", colours$data)
  )
}

# The number of each point's cell, in a grid of 1000 steps each way over the panel.
panel_cell <- function(x, y) {
  limits <- graphics::par("usr")
  steps <- function(values, ends) round(1000 * (as.double(values) - ends[1L]) / diff(ends))
  as.integer(steps(x, limits[1:2]) + 1001 * steps(y, limits[3:4]))
}

draw_line <- function(x, y, colour = model_colour(), lty = styled("lty", 1L), ...) {
  graphics::lines(x, y, col = colour, lwd = styled("lwd", 1.5), lty = lty, ...)
}

# Upright intervals or, with `flat`, level ones.
draw_intervals <- function(at, lower, upper, flat = FALSE) {
  ends <- if (flat) list(lower, at, upper, at) else list(at, lower, at, upper)
  do.call(graphics::segments, c(ends, col = model_colour(), lwd = styled("lwd", 1.2)))
}

draw_guide <- function(...) graphics::abline(..., col = colours$guide, lty = 2L)

draw_bars <- function(left, bottom, right, top) {
  graphics::rect(left, bottom, right, top, col = model_colour(0.2), border = colours$guide)
}

draw_legend <- function(labels, ...) {
  graphics::legend("topright", labels, bty = "n", cex = 0.85, ...)
}

draw_spikes <- function(x, y) {
  draw_guide(h = 0)
  draw_line(x, y, styled("col", colours$data), type = "h")
}
