# Random effects in summary() and plot().

#' @export
summary_details.tallyfit_grouped <- function(fit) {
  details <- NextMethod()
  details$random <- VarCorr(fit)
  details$tables$random <- variance_table(details$random)
  details$headings <- c(details$headings, "Random effects")
  details$lines <- c(group_lines(fit), details$lines)
  details
}

# What print() shows of a fit's effects, below its coefficients.
print_effects <- function(fit, digits) UseMethod("print_effects")

#' @export
print_effects.tallyfit <- function(fit, digits) invisible()

#' @export
print_effects.tallyfit_grouped <- function(fit, digits) {
  cat("\nRandom effects:\n")
  print(VarCorr(fit), digits = digits)
}

# The numbers of groups, and how they were integrated over.
group_lines <- function(fit) {
  terms <- first_of_each_grouping(effect_terms(fit))
  if (length(terms) == 0L) return(NULL)
  counts <- vapply(terms, function(term) {
    paste(term$name, big_number(nlevels(fit$model[[term$column]])))
  }, "")
  methods <- vapply(fit$integrals, integral_text, "")
  labels <- if (length(methods) > 1L) paste0(", ", names(methods), " part")
  c(
    paste0("Groups: ", paste(counts, collapse = "; ")),
    paste0("Integration", labels, ": ", methods)
  )
}

integral_text <- function(integral) {
  if (integral$method == "quadrature") {
    nodes <- integral$nodes
    return(paste("adaptive Gauss-Hermite quadrature, with up to", nodes, "nodes an effect"))
  }
  if (!is.finite(integral$shift)) return("Laplace's approximation")
  shift <- format(round(integral$shift, 2L), nsmall = 2L)
  paste("Laplace's approximation, which moves the estimates by about", shift, "standard errors")
}

#' @export
plot_catalogue.tallyfit_grouped <- function(fit) {
  catalogue <- NextMethod()
  list(
    plots = c(catalogue$plots, ranef = ranef_plot), default = c(catalogue$default, "ranef")
  )
}

# A caterpillar plot for each effect.
ranef_plot <- function(fit, options) {
  data <- tidy_modes(fit, options$level)
  data$panel <- paste0(
    if (has_zero_part(fit)) paste0(data$component, ": "), data$term, " | ", data$group
  )
  data <- data[order(match(data$panel, data$panel), data$estimate), ]
  rownames(data) <- NULL
  new_plot(data, by = "panel", draw_ranef_panel)
}

draw_ranef_panel <- function(d) {
  rank <- seq_len(nrow(d))
  named <- nrow(d) <= 30L
  open_panel(
    c(0.5, nrow(d) + 0.5), c(d$conf.low, d$conf.high, 0), d$panel[1L],
    if (named) "" else "Rank of the group",
    "Random effect", xaxt = if (named) "n" else "s"
  )
  if (named) {
    graphics::axis(1L, rank, abbreviate(d$level, 7L), las = 2L, cex.axis = 0.7, gap.axis = -0.2)
  }
  if (nrow(d) > 500L) {
    draw_band(rank, d$conf.low, d$conf.high)
  } else {
    draw_intervals(rank, d$conf.low, d$conf.high)
  }
  draw_guide(h = 0)
  draw_points(rank, d$estimate)
}
