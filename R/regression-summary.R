# The regressions' part of summary() and plot().

#' @export
summary_details.tallyfit_regression <- function(fit) {
  # The expected zeros and the Pearson ratio share one pass over the design.
  rows <- lazily(regression_rows(fit))
  log_zero <- if (has_independent_rows(fit)) {
    zero_modification(fit, rows())$log_zero()
  } else {
    log_zero_probabilities(fit)
  }
  zeros <- zero_frequencies(fit, log_zero)
  overall <- if (!is_by_moments(fit)) {
    best <- as_ml(fit)
    test_against(null_fit(best, "all"), best, "all")
  }
  list(
    tables = lapply(setNames(nm = active_parts(fit)), wald_table, fit = fit),
    headings = c(regression_headings(fit), dispersion_heading(fit)),
    lr_test = overall,
    zeros = zeros,
    dispersion = fit$dispersion,
    lines = regression_lines(fit, overall, zeros),
    predictive = lazily(regression_predictive(fit, rows()))
  )
}

# `overall` is the test against no covariates, and `zeros` is from zero_frequencies().
regression_lines <- function(fit, overall, zeros) {
  c(
    shared_formula_line(fit),
    penalty_line(fit),
    dispersion_line(fit),
    small_sample_line(fit),
    if (estimates_dispersion(fit, "zero_dispersion")) {
      dispersion_line(fit, "zero_dispersion", "Zero part's dispersion")
    },
    if (isTRUE(overall$parameter > 0) && !is.na(overall$statistic)) {
      test_line("Likelihood ratio against no covariates", overall)
    },
    if (!excludes_zeros(fit)) zeros_line(zeros),
    other_maxima_lines(fit)
  )
}

other_maxima_lines <- function(fit) {
  c(
    if (!is.null(fit$finite_maximum)) {
      sprintf(
        "The highest maximum found with finite coefficients has the log-likelihood %.2f.",
        fit$finite_maximum
      )
    },
    if (is.finite(fit$supremum)) {
      sprintf(
        "This is the highest finite maximum found. As coefficients run off to infinity, %s %.2f.",
        "the log-likelihood reaches", fit$supremum
      )
    }
  )
}

regression_headings <- function(fit) {
  if (excludes_zeros(fit)) return("Coefficients (log link, for the mean before truncation)")
  if (!has_zero_part(fit)) return("Coefficients (log link)")
  count <- paste0(if (truncates_counts(fit)) "zero-truncated ", distribution_title(fit$dist))
  zero <- if (has_structural_zeros(fit)) {
    paste0("probability of a structural zero, ", fit$link)
  } else if (is.null(fit$zero_dispersion)) {
    paste0("probability of a positive count, P(Y > 0), ", fit$link)
  } else {
    paste0(
      "probability of a positive count, from a ", distribution_title(fit$zero_dist), " with log"
    )
  }
  c(paste0("Count part (", count, ", log link)"), paste0("Zero part (", zero, " link)"))
}

regression_kind <- function(fit) {
  if (has_random_effects(fit)) "regression with random effects" else "regression"
}

dispersion_heading <- function(fit) {
  if (!"dispersion" %in% active_parts(fit)) return(NULL)
  paste0("Dispersion part (", distribution_of(fit)$symbol, ", log link)")
}

shared_formula_line <- function(fit) {
  if (!has_zero_part(fit) || !fit$shared_formula) return(NULL)
  offset <- if (!is.null(part_offset(fit, "count"))) "; the offset serves the count part alone"
  paste0("The formula's terms serve both parts", offset, ".")
}

#' @export
plot_catalogue.tallyfit_regression <- function(fit) {
  effects <- if (length(effect_variables(fit)) > 0L) effects_plot
  list(
    plots = c(fit = observed_plot, count_plots(), effects = effects), default = c("rootogram", "qq")
  )
}
