# The colours and marks that all the plots are drawn with.

# From the Okabe-Ito palette, which readers with any common colour blindness can tell apart.
colours <- list(
  data = "#404040", model = "#0072B2", band = "#0072B233", accent = "#D55E00", guide = "#999999",
  fill = "#CFE5F2", groups = c("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
)

# Starts an empty plot that spans `x` and `y`.
open_panel <- function(x, y, title, xlab, ylab, ...) {
  graphics::plot(
    range(x, na.rm = TRUE), range(y[is.finite(y)]), type = "n", xlab = xlab, ylab = ylab,
    bty = "l", ...
  )
  room <- graphics::par("pin")[1L] / graphics::strwidth(title, "inches")
  graphics::title(title, adj = 0, line = 0.7, font.main = 1L, cex.main = min(1.1, room))
}

# Leaves a hole wherever a limit is missing.
draw_band <- function(x, lower, upper, colour = colours$band) {
  known <- !is.na(lower + upper)
  for (run in split(which(known), cumsum(!known)[known])) {
    graphics::polygon(
      c(x[run], rev(x[run])), c(lower[run], rev(upper[run])), col = colour, border = NA
    )
  }
}

# Of very many points, those that would be hidden by another in the same place are left out.
draw_points <- function(x, y) {
  if (length(x) > 1e4) {
    limits <- graphics::par("usr")
    cell <- function(values, ends) round(1000 * (as.double(values) - ends[1L]) / diff(ends))
    shown <- !duplicated(as.integer(cell(x, limits[1:2]) + 1001 * cell(y, limits[3:4])))
    x <- x[shown]
    y <- y[shown]
  }
  graphics::points(x, y, pch = 16L, cex = 0.6, col = colours$data)
}

draw_line <- function(x, y, colour = colours$model, ...) {
  graphics::lines(x, y, col = colour, lwd = 1.5, ...)
}

draw_guide <- function(...) graphics::abline(..., col = colours$guide, lty = 2L)

draw_bars <- function(left, bottom, right, top) {
  graphics::rect(left, bottom, right, top, col = colours$fill, border = colours$guide)
}

draw_legend <- function(labels, ...) {
  graphics::legend("topright", labels, bty = "n", cex = 0.85, ...)
}

draw_spikes <- function(x, y) {
  draw_guide(h = 0)
  draw_line(x, y, colours$data, type = "h")
}
