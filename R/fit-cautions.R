# The lines of a summary that say when its tests and intervals do not have their level.

# For a distribution whose mean fixes its variance: the Pearson `ratio` and the `lines` about it.
# `robust` says that the standard errors do not rest on that variance. `distribution` is from
# predictive(), and is evaluated only if there is a ratio.
pearson_details <- function(fit, robust, distribution) UseMethod("pearson_details")

#' @export
pearson_details.tallyfit <- function(fit, robust, distribution = predictive(fit)) {
  fixed_variance <- is_discrete(fit) && !reports_dispersion(fit)
  df <- fit$nobs - fit$df
  if (!fixed_variance || in_space(fit) || df <= 0) return(NULL)
  squares <- pearson_residuals(distribution, response(fit))^2 * fit$nobs / df
  weights <- prior_weights(fit)
  ratio <- sum(weights * squares, na.rm = TRUE) / fit$nobs
  lines <- paste("Pearson chi-squared / df:", short_number(ratio, 3L))
  harmful <- ratio > harmful_pearson_ratio && !robust
  if (harmful && is_clearly_overdispersed(squares, weights, distribution)) {
    lines <- c(lines, paste0(
      "Caution: the counts are overdispersed, so these standard errors and intervals are too ",
      "small. ", overdispersion_remedy(fit)
    ))
  }
  list(ratio = ratio, lines = lines)
}

# Whether the `squares` of the Pearson residuals exceed 1, by a one-sided test at 1%.
is_clearly_overdispersed <- function(squares, weights, distribution) {
  # A squared residual has a variance of about 2 + 1 / mean, so small means tell little.
  precisions <- weights / (2 + distribution$variance / distribution$mean^2)
  known <- !is.na(squares + precisions)
  excess <- sum(precisions[known] * (squares[known] - 1))
  z <- excess / sqrt(sum(precisions[known]))
  isTRUE(z > qnorm(0.99))
}

# At this ratio a 95% interval covers 92%.
harmful_pearson_ratio <- 1.25

# A sentence on what to do about overdispersed counts.
overdispersion_remedy <- function(fit) UseMethod("overdispersion_remedy")

#' @export
overdispersion_remedy.tallyfit <- function(fit) "Use `dist = \"negbin\"`."

# Below this many residual degrees of freedom, a z test at 5% rejects over 7% of true hypotheses.
few_residual_df <- 20

small_sample_line <- function(fit) {
  if (!estimates_dispersion(fit)) return(NULL)
  df <- fit$nobs - fit$df
  if (truncates_counts(fit)) {
    positive <- sum(prior_weights(fit)[informative_rows(fit, "count")])
    df <- positive - fit$df + sum(!is.na(part_values(fit, "zero")))
  }
  if (df >= few_residual_df) return(NULL)
  paste0(
    "Caution: the dispersion rests on only ", short_number(max(df, 0)), " residual degrees of ",
    "freedom, so these tests reject too often. Test a term with `boot_lr_test()`."
  )
}
