# The plot of the coefficients, which every fit has.

part_titles <- c(count = "Count part", zero = "Zero part", dispersion = "Log dispersion")

# Intercepts are on a scale of their own, so a part shows its one only if it has nothing else.
coefficient_plot <- function(fit, options) {
  table <- fit$parameters
  rows <- which(!table$nuisance | table$scale == "link")
  rows <- rows[!is.na(all_parameters(fit)[rows])]
  part <- rep(NA_character_, length(rows))
  if (length(fit$parts) > 1L) part <- part_titles[table$part[rows]]
  part[is.na(part)] <- if (in_time(fit)) "Coefficients" else part_titles[["count"]]
  limits <- parameter_limits(fit, tail_probabilities(options$level))[rows, , drop = FALSE]
  data <- data.frame(
    part = part, term = table$term[rows], estimate = unname(all_parameters(fit)[rows]),
    lwr = limits[, 1L], upr = limits[, 2L], row.names = NULL
  )
  # Where a search stopped on its way to infinity is no estimate. A parameter at an edge has one.
  loose <- table$unbounded[rows] & is.na(data$lwr)
  infinite <- loose & (table$part[rows] %in% names(fit$parts) | table$scale[rows] == "link")
  data$estimate[infinite] <- NA
  data$label <- data$term
  data$label[loose] <- paste(data$term[loose], "(no interval)")
  data$label[infinite] <- paste(data$term[infinite], "(no finite estimate)")
  slopes <- data$term != "(Intercept)"
  data <- data[slopes | !data$part %in% data$part[slopes], ]
  if (nrow(data) == 0L) abort_input("The model has no coefficients to draw.")
  rownames(data) <- NULL
  new_plot(data, by = "part", draw_coefficients)
}

draw_coefficients <- function(d) {
  place <- rev(seq_len(nrow(d)))
  across <- c(0, d$estimate, d$lwr, d$upr)
  open_panel(
    across[is.finite(across)], c(0.5, nrow(d) + 0.7), d$part[1L], "Estimate", "", yaxt = "n"
  )
  draw_guide(v = 0)
  draw_intervals(place, d$lwr, d$upr, flat = TRUE)
  draw_points(d$estimate, place, 1.1)
  graphics::text(graphics::par("usr")[1L], place, d$label, adj = c(-0.05, -0.6), cex = 0.85)
}
