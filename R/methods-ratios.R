# Coefficients as rate and odds ratios.

# For each parameter: what its exponential is called, or NA if that means nothing.
ratio_names <- function(fit) {
  link <- if (is.null(fit$zero_dispersion)) fit[["link"]] %||% "none" else "log"
  names <- c(
    count = if (!is_discrete(fit)) NA else if (is_bounded(fit)) "Odds ratio" else "Rate ratio",
    zero = unname(c(logit = "Odds ratio", log = "Rate ratio")[link]), dispersion = "Ratio"
  )
  ifelse(fit$parameters$scale == "link", names[fit$parameters$part], NA)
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
  if (is_regression(fit)) {
    summary$tables[parts] <- ratios
  } else {
    moved <- c(fit$parameters$name[!is.na(kinds)], fit$parameters$term[!is.na(kinds)])
    rest <- lapply(
      summary$tables, function(table) table[!rownames(table) %in% moved, , drop = FALSE]
    )
    kept <- vapply(rest, nrow, 0L) > 0L
    summary$tables <- c(ratios, rest[kept])
    summary$headings <- c(c(count = "Ratios", zero = "Zero part")[parts], summary$headings[kept])
  }
  rows <- which(!is.na(kinds[component_index(fit)]))
  table <- summary$coefficients
  if ("Std. Error" %in% colnames(table)) {
    summary$coefficients[rows, 1:2] <- exp(table[rows, 1L]) * cbind(1, table[rows, 2L])
  }
  summary
}

ratio_table <- function(part, fit, kinds) {
  rows <- which(fit$parameters$part == part)
  tails <- tail_probabilities(0.95)
  limits <- parameter_limits(fit, tails)[rows, , drop = FALSE]
  table <- exp(
    cbind(unname(all_parameters(fit)[rows]), label_limits(limits, fit$parameters$term[rows], tails))
  )
  colnames(table)[1L] <- kinds[rows[1L]]
  if (has_draws(fit)) return(table)
  z <- all_parameters(fit)[rows] / sqrt(diag(full_covariance(fit))[rows])
  cbind(table, `z value` = z, `Pr(>|z|)` = 2 * pnorm(-abs(z)))
}
