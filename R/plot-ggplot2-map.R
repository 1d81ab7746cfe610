# Maps in ggplot2: of polygons, of a grid or points, or else a ranking of the sites.

gg_map <- function(d, fit) {
  if (is.null(d$x) && is.null(fit$outlines)) return(gg_ranking(d))
  degrees <- identical(fit$distance, "greatcircle") || isTRUE(fit$outlines$degrees)
  marks <- if (is.null(d$x)) gg_polygons(d, fit) else gg_cells(d, fit)
  frame <- if (degrees) {
    list(ggplot2::coord_quickmap(), ggplot2::scale_x_continuous(labels = wrap_longitude))
  } else {
    ggplot2::coord_fixed()
  }
  ggplot2::ggplot(d) + marks + gg_shades(d, fit) + frame +
    ggplot2::labs(x = NULL, y = NULL, subtitle = attr(d, "title"))
}

gg_ranking <- function(d) {
  gg_start(d, "stats::reorder(site, fit)", NULL, "Relative risk") +
    gg_intervals() +
    gg_points("fit") +
    ggplot2::scale_y_log10() +
    ggplot2::coord_flip()
}

# The scale of colours. That of relative risks is symmetric about 1, and reaches just past them all.
gg_shades <- function(d, fit) {
  if (!is_discrete(fit)) return(ggplot2::scale_fill_viridis_c(response_name(fit)))
  reach <- max(abs(log(d$fit)), 0.01) * 1.001
  ggplot2::scale_fill_gradientn(
    "Relative risk", colours = grDevices::hcl.colors(9L, "Blue-Red 3"), trans = "log10",
    limits = exp(c(-reach, reach))
  )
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
  rings <- rings[lengths(rings) > 0L]
  # A row of NA separates one of a site's rings from the next.
  site_points <- function(xy, site) {
    data.frame(site = site, ring = cumsum(is.na(xy[, 1L])), x = xy[, 1L], y = xy[, 2L])
  }
  points <- do.call(rbind, Map(site_points, rings, names(rings)))
  points$fit <- d$fit[match(points$site, d$site)]
  ggplot2::geom_polygon(
    gg_aes(x = "x", y = "y", group = "site", subgroup = "ring", fill = "fit"),
    points[!is.na(points$x), ],
    colour = colours$data
  )
}
