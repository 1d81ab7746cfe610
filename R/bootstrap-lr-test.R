#' Bootstrap likelihood-ratio test
#'
#' For a null model on the boundary of the alternative, such as Poisson against zero-inflated or
#' negative binomial, the likelihood ratio is not chi-squared. This takes its distribution from data
#' simulated under the null fit.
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
  fits <- lapply(list(null, alternative), as_ml)
  check_same_rows(fits[[1L]], fits[[2L]], c("`null`", "`alternative`"))
  if (!identical(response(null), response(alternative))) {
    abort_input("`null` and `alternative` must have their rows in the same order.")
  }
  if (null$df >= alternative$df) {
    abort_input("`null` must have fewer parameters than `alternative`.")
  }
  data <- list(null = resampler(fits[[1L]], "parametric"), alternative = with_cases(fits[[2L]]))
  results <- run_tasks(check_whole(replicates), lr_replicate, data, seed, "Bootstrap")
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
  # Without any zeros, a zero-inflated model's maximum is that of its count part alone.
  if (has_structural_zeros(alternative) && all(y > 0)) {
    alternative <- count_part_alone(alternative)
  }
  gain <- estimate(with_response(alternative, y))$loglik - converged_fit(estimate(null))$loglik
  max(2 * gain, 0)
}
