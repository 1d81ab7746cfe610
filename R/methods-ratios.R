# Coefficients as rate and odds ratios.

# What the exponential of a term is called, by its link.
ratios_by_link <- c(log = "Rate ratio", logit = "Odds ratio")

# Whether the zero part is a count distribution's chance of a zero, and so has no link of its own.
has_zero_distribution <- function(fit) !is.null(dispersion_of(fit, "zero"))

# The link on which the terms of the zero part act. A hurdle's count distribution has the log.
zero_link <- function(fit) {
  if (has_zero_distribution(fit)) "log" else fit[["link"]] %||% "none"
}

# For each parameter: what its exponential is called, or NA if that means nothing.
ratio_names <- function(fit) {
  by_part <- c(
    count = unname(ratios_by_link[count_link(fit)]),
    zero = unname(ratios_by_link[zero_link(fit)]),
    dispersion = "Ratio"
  )
  ifelse(fit$parameters$scale == "link", by_part[fit$parameters$part], NA)
}

# The summary with the terms that have ratios shown as those.
with_ratios <- function(summary, fit) {
  kinds <- ratio_names(fit)
  if (all(is.na(kinds))) {
    warn_unused("exponentiate", "on a model without terms on a log or logit scale")
    return(summary)
  }
  parts <- unique(fit$parameters$part[!is.na(kinds)])
  ratios <- lapply(setNames(nm = parts), ratio_table, fit = fit, kinds = kinds)
  summary <- with_ratio_tables(fit, summary, ratios)
  if ("Std. Error" %in% colnames(summary$coefficients)) {
    rows <- which(!is.na(kinds[component_index(fit)]))
    ratio <- exp(summary$coefficients[rows, 1L])
    se <- ratio * summary$coefficients[rows, 2L]
    summary$coefficients[rows, 1:2] <- cbind(ratio, se)
  }
  summary
}

# The ratios come first, and their terms leave the tables that had them.
#' @export
with_ratio_tables.tallyfit <- function(fit, summary, ratios) {
  has_ratio <- !is.na(ratio_names(fit))
  moved <- c(fit$parameters$name[has_ratio], fit$parameters$term[has_ratio])
  rest <- lapply(summary$tables, function(table) table[!rownames(table) %in% moved, , drop = FALSE])
  kept <- vapply(rest, nrow, 0L) > 0L
  headings <- c(count = "Ratios", zero = "Zero part")
  summary$tables <- c(ratios, rest[kept])
  summary$headings <- c(headings[names(ratios)], summary$headings[kept])
  summary
}

# One part's ratios, with their 95% intervals and any tests. `kinds` is from ratio_names().
ratio_table <- function(part, fit, kinds) {
  rows <- which(fit$parameters$part == part)
  estimates <- all_parameters(fit)[rows]
  tails <- tail_probabilities(0.95)
  limits <- parameter_limits(fit, tails)[rows, , drop = FALSE]
  limits <- label_limits(limits, fit$parameters$term[rows], tails)
  table <- exp(cbind(unname(estimates), limits))
  colnames(table)[1L] <- kinds[rows[1L]]
  if (is.null(statistic_name(fit))) return(table)
  z <- estimates / parameter_errors(fit)[rows]
  cbind(table, `z value` = z, `Pr(>|z|)` = 2 * pnorm(-abs(z)))
}
