#' Plot a fit
#'
#' The same names mean the same plots in every family.
#'
#' | `which` | Shows | Families |
#' |---|---|---|
#' | `"fit"` | The data with the fit; in space and time, one site's series | all |
#' | `"qq"` | Quantile residuals against the normal, with a pointwise band | all |
#' | `"pit"` | The probability integral transform, flat for a calibrated model | all |
#' | `"rootogram"` | Observed frequencies hanging from the expected ones | counts |
#' | `"coefficients"` | The coefficients with their intervals, by part | all |
#' | `"effects"` | Each part's prediction along each covariate, with a band | regressions |
#' | `"ranef"` | Each group's random effects in order, with their intervals | grouped |
#' | `"acf"`, `"pacf"` | Autocorrelation of the one-step quantile residuals | in time |
#' | `"forecast"` | A fan chart | series |
#' | `"trace"` | The chains, or the log-likelihood by iteration | Bayesian, [stkalman_em()] |
#' | `"posterior"` | Prior against posterior | Bayesian |
#' | `"chain_acf"` | Autocorrelation of the draws | Bayesian |
#' | `"ppc"` | Observed frequencies against posterior replicates | Bayesian |
#' | `"state"` | The smoothed states, or the shared trend, with their bands | in space |
#' | `"correlation"` | Fitted against empirical spatial correlation | [stkalman_em()] |
#' | `"map"` | The kriged field and its standard error | [stkalman_em()] |
#' | `"map"` | Median relative risks, and the chance that each is above 1 | [stkalman_count()] |
#'
#' When the counts span more than 100 values, `"rootogram"` and `"ppc"` pool them in bins, and say
#' so on the axis. They then draw each bin's frequency per count, and return its total.
#'
#' `"coefficients"` names a coefficient that has no finite estimate, as under separation, but draws
#' no point for it; its `estimate` is `NA`.
#'
#' In `"effects"`, the other covariates are at their medians or commonest levels, and any random
#' effects at 0. A covariate that is a matrix has no panel, and is held at its central row: for a
#' spline basis, the row at the median of its variable.
#'
#' Risks are drawn on polygons if the fit was given them, on a grid if it has a field on
#' coordinates, and otherwise as a ranking of the sites.
#'
#' @param x A tallyfit model.
#' @param which A character vector of plots; by default, the family's usual set.
#' @param level A number between 0 and 1: the coverage of bands.
#' @param newdata A data frame: the future covariates for `"forecast"`, or the places to krige for
#'   `"map"`. Without it, a map is drawn on a grid, with the covariates held at their means.
#' @param n_ahead A whole number: the horizon of `"forecast"`.
#' @param site A single site, for `"fit"`; by default, the first that has a value or, for counts, a
#'   case.
#' @param time A single time, for `"map"`; by default, the last.
#' @param loadings A numeric matrix for the places of `newdata`, as in
#'   [predict.tallyfit_stkalman()].
#' @param main A string: a title above the plots; by default, the model's name.
#' @param variable A character vector: the covariates for `"effects"`; by default, all.
#' @param ... Graphical arguments for every panel: `col`, `pch`, `cex`, `lwd`, `lty`, `xlab`,
#'   `ylab`, `xlim`, `ylim`, `log`, `sub`, or any that [par()] sets.
#' @inheritParams residuals.tallyfit
#'
#' @return Invisibly, the data frame that was drawn; for several plots, a named list of them.
#' @seealso [autoplot.tallyfit()] for the same in ggplot2.
#' @examples
#' fit <- zip(deaths ~ malnutrition | poverty, data = diphtheria)
#' plot(fit)
#' plot(fit, "effects", col = "firebrick")
#' head(plot(fit, which = "rootogram"))
#' @export
plot.tallyfit <- function(x, which = NULL, level = 0.95, newdata = NULL, n_ahead = NULL,
                          site = NULL, time = NULL, loadings = NULL, main = NULL, seed = NULL,
                          ..., variable = NULL) {
  x <- up_to_date(x)
  style <- check_style(...)
  plots <- make_plots(x, which, level, seed, mget(names(plot_arguments)))
  draw_plots(plots, main %||% model_title(x), style = style)
}

# The family's catalogue, with the plot that every fit has.
all_plots <- function(fit) {
  catalogue <- plot_catalogue(fit)
  catalogue$plots$coefficients <- coefficient_plot
  catalogue
}

# The named plots, not yet drawn. `options` has the user's `plot_arguments`.
make_plots <- function(fit, which, level, seed, options) {
  catalogue <- all_plots(fit)
  which <- which %||% catalogue$default
  which <- vapply(which, check_choice, "", names(catalogue$plots), "which", USE.NAMES = FALSE)
  warn_unused(idle_plot_arguments(fit, which, options), "on these plots")
  distribution <- lazily(predictive(fit))
  # Drawn once, when first needed, so that all the panels show the same residuals.
  checking <- lazily(checking_predictive(fit, distribution()))
  options$level <- check_level(level)
  options$predictive <- distribution
  options$checking <- checking
  options$residuals <- lazily(quantile_residuals(checking(), response(fit)))
  with_seed(seed, lapply(catalogue$plots[which], function(make) make(fit, options)))
}

# The plots that each of these arguments is for.
plot_arguments <- list(
  newdata = c("forecast", "map"),
  n_ahead = "forecast",
  site = "fit",
  time = "map",
  loadings = "map",
  variable = "effects"
)

# The names of the user's `options` that none of the plots `which` would read for this fit.
idle_plot_arguments <- function(fit, which, options) {
  given <- names(Filter(Negate(is.null), options))
  for_these_plots <- vapply(plot_arguments[given], function(plots) any(plots %in% which), NA)
  for_other_families <- setdiff(c("site", "loadings"), own_plot_arguments(fit))
  given[!for_these_plots | given %in% for_other_families]
}

residual_plots <- function() list(qq = qq_plot, pit = pit_plot)

count_plots <- function() c(residual_plots(), rootogram = rootogram_plot)

# `draw` takes the data; with `by`, it is called for the rows of each value of that column.
new_plot <- function(data, draw, by = NULL) {
  groups <- if (is.null(by)) list(data) else split(data, factor(data[[by]], unique(data[[by]])))
  list(data = data, panels = lapply(groups, function(rows) function() draw(rows)))
}

# All on one page, up to 25 panels. With `tall`, the first has the whole height to itself.
draw_plots <- function(plots, main = NULL, tall = FALSE, style = list()) {
  panels <- unlist(lapply(plots, `[[`, "panels"))
  several <- length(panels) > 1L
  if (several) {
    old <- graphics::par(no.readonly = TRUE)
    on.exit(restore_par(old))
    lay_out_panels(length(panels), tall, titled = !is.null(main))
  }
  with_style(style, {
    for (panel in panels) panel()
    if (several) {
      graphics::title(main, adj = 0.5, line = 0.4, outer = TRUE)
    } else {
      graphics::title(main, adj = 0, line = 2.2)
    }
  })
  data <- lapply(plots, `[[`, "data")
  invisible(if (length(data) == 1L) data[[1L]] else data)
}

# Divides the page for `count` panels, with room above them if it is `titled`.
lay_out_panels <- function(count, tall, titled) {
  small <- if (tall) count - 1L else count
  # Beyond each of these numbers of panels, the page gains a column.
  thresholds <- if (tall) c(8L, 15L) else c(6L, 9L, 16L)
  columns <- 2L + sum(small > thresholds)
  rows <- min(ceiling(small / columns), 5L)
  graphics::par(mfrow = c(rows, columns), mar = c(3.6, 3.6, 2.2, 1), mgp = c(2.3, 0.7, 0))
  if (tall) {
    others <- matrix(1L + seq_len(rows * columns), rows, byrow = TRUE)
    graphics::layout(cbind(1L, 1L, others))
  }
  top <- if (titled) 2 else 0
  graphics::par(oma = c(0, 0, top, 0), cex = min(graphics::par("cex"), 2.3 / rows))
}

# Setting `mfrow` resets `cex` and `mex`, so it goes first.
restore_par <- function(old) {
  graphics::par(old["mfrow"])
  graphics::par(old[c("cex", "mex", "oma", "mar", "mgp", "xlog", "ylog", "usr", "xaxp", "yaxp")])
}
