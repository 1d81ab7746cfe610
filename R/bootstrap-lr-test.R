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
  ids <- check_same_rows(fits[[1L]], fits[[2L]], c("`null`", "`alternative`"))
  in_step <- identical(response(fits[[1L]]), response(fits[[2L]]))
  timed <- in_time(fits[[1L]]) || in_time(fits[[2L]])
  if (!in_step && !timed) {
    abort_input("`null` and `alternative` must have their rows in the same order.")
  }
  if (fits[[1L]]$df >= fits[[2L]]$df) {
    abort_input("`null` must have fewer parameters than `alternative`.")
  }
  if (fits[[2L]]$loglik < fits[[1L]]$loglik - negative_ratio_tolerance) {
    warn(
      "input", "`alternative` fits worse than `null`, so it does not contain it or is at a local ",
      "maximum. For models that are not nested, use `compare_models()`."
    )
  }
  data <- list(
    null = resampler(fits[[1L]], "parametric"), alternative = with_cases(fits[[2L]]),
    rows = if (timed) Map(function(fit, id) match(id, rownames(fit$model)), fits, ids)
  )
  results <- run_tasks(check_replicates(replicates, 1L), lr_replicate, data, seed, "Bootstrap")
  failure_counts(results, "replicates")
  simulated <- unlist(results[!is_failure(results)])
  statistic <- max(2 * (fits[[2L]]$loglik - fits[[1L]]$loglik), 0)
  new_htest(
    paste(model_title(null), "against", uncapitalise(model_title(alternative))),
    "Parametric bootstrap likelihood-ratio test", c(LR = statistic),
    (1 + sum(simulated >= statistic - 1e-6)) / (1 + length(simulated)),
    parameter = c(replicates = length(simulated)), replicates = simulated
  )
}

# The task for one replicate: the likelihood ratio on data drawn from the null fit.
lr_replicate <- function(i, data) {
  null <- data$null()
  y <- response(null)
  alternative <- data$alternative
  if (!is.null(data$rows)) y <- replace(response(alternative), data$rows[[2L]], y[data$rows[[1L]]])
  # Without any zeros, a zero-inflated model's maximum is that of its count part alone.
  if (has_structural_zeros(alternative) && all(y > 0)) {
    alternative <- count_part_alone(alternative)
  }
  gain <- estimate(with_response(alternative, y))$loglik - converged_fit(estimate(null))$loglik
  max(2 * gain, 0)
}
