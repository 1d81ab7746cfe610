# The marks that the plots in ggplot2 are drawn with.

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
