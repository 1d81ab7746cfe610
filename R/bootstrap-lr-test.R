#' Bootstrap likelihood-ratio test
#'
#' For a null model on the boundary of the alternative, such as Poisson against zero-inflated or
#' negative binomial, the likelihood ratio is not chi-squared. This takes its distribution from data
#' simulated under the null fit. Series are first refitted to the rows that both use, as in
#' [compare_models()].
#'
#' @inheritSection boot_fit Parallel work
#' @inheritParams boot_fit
#' @param null,alternative Two tallyfit models of the same rows: the smaller, and the larger.
#'
#' @return An object of class `htest`, with the simulated statistics as `replicates`.
#' @examples
#' null <- count_glm(deaths ~ malnutrition, data = diphtheria)
#' boot_lr_test(null, zip(deaths ~ malnutrition | 1, data = diphtheria), 99, seed = 1)
#' @export
boot_lr_test <- function(null, alternative, replicates = 500, seed = NULL) {
  fits <- on_common_rows(lapply(list(null, alternative), as_ml))
  small <- fits[[1L]]
  large <- fits[[2L]]
  rows <- matching_positions(small, large)
  if (small$df >= large$df) abort_input("`null` must have fewer parameters than `alternative`.")
  if (large$loglik < small$loglik - negative_ratio_tolerance) {
    warn(
      "input", "`alternative` fits worse than `null`, so it does not contain it or is at a local ",
      "maximum. For models that are not nested, use `compare_models()`."
    )
  }

  data <- list(null = resampler(small, "parametric"), alternative = with_cases(large), rows = rows)
  results <- run_tasks(check_replicates(replicates, 1L), lr_replicate, data, seed, "Bootstrap")
  failure_counts(results, "replicates")
  simulated <- unlist(results[!is_failure(results)])
  statistic <- max(2 * (large$loglik - small$loglik), 0)
  as_large <- sum(simulated >= statistic - tied_ratio_tolerance)
  p_value <- (1 + as_large) / (1 + length(simulated))
  new_htest(
    paste(model_title(null), "against", uncapitalise(model_title(alternative))),
    "Parametric bootstrap likelihood-ratio test", c(LR = statistic), p_value,
    parameter = c(replicates = length(simulated)), replicates = simulated
  )
}

# Ratios this close are tied. On a boundary many are 0, but for where the searches stopped.
tied_ratio_tolerance <- 1e-6

# Where the rows of the likelihood stand in the frames of the `null` and the `alternative`. NULL if
# neither is in time, as the frames must then agree row by row.
matching_positions <- function(null, alternative) {
  ids <- check_same_rows(null, alternative, c("`null`", "`alternative`"))
  if (in_time(null) || in_time(alternative)) {
    return(list(
      null = match(ids[[1L]], rownames(null$model)),
      alternative = match(ids[[2L]], rownames(alternative$model))
    ))
  }
  if (!identical(response(null), response(alternative))) {
    abort_input("`null` and `alternative` must have their rows in the same order.")
  }
  NULL
}

# The task for one replicate: the likelihood ratio on data drawn from the null fit.
lr_replicate <- function(i, data) {
  null <- data$null()
  y <- response(null)
  alternative <- data$alternative
  if (!is.null(data$rows)) {
    y <- replace(response(alternative), data$rows$alternative, y[data$rows$null])
  }
  # Without any zeros, a zero-inflated model's maximum is that of its count part alone.
  if (has_structural_zeros(alternative) && all(y > 0)) {
    alternative <- count_part_alone(alternative)
  }
  large <- estimate(with_response(alternative, y))
  small <- converged_fit(estimate(null))
  max(2 * (large$loglik - small$loglik), 0)
}
