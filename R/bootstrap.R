#' Bootstrap a fit
#'
#' Refits the model to many resampled data sets, by the fit's own method. For a Bayesian fit, it is
#' the maximum likelihood estimate that is bootstrapped.
#'
#' * `"parametric"`, for every model, draws responses from the fit, with the same gaps.
#' * `"residual"`, for the space-time model, resamples the standardised innovations, a whole time at
#'   once.
#' * `"cases"` and `"cluster"`, for regressions, resample rows or whole clusters of them.
#'
#' A replicate fails if it cannot be fitted, does not converge, or has a coefficient with no finite
#' estimate. Failures are counted and left out, so with many of them the intervals are too narrow.
#'
#' @section Parallel work:
#' The refits run on the `future` plan if one is set, with one thread per worker. Otherwise they are
#' shared between `options(tallyfit.threads)` forked processes, except on Windows, which needs a
#' plan for that. Each refit has its own random stream, so the result is the same wherever it runs.
#'
#' @inheritParams residuals.tallyfit
#' @inheritParams confint.tallyfit
#' @param fit A tallyfit model.
#' @param replicates A whole number of data sets.
#' @param type A string: for `boot_fit()`, how to resample; for `confint()`, the kind of interval.
#' @param cluster A vector with each row's cluster, or a one-sided formula for a column of the data.
#' @param object,x An object that `boot_fit()` returned.
#' @param which A character vector of plots.
#'
#' @return A list of class `tallyfit_boot`. `estimates` has a row per replicate, `NA` if it failed,
#'   and a column per parameter of `coef(fit, component = "all")`. `dispersion` has the replicates of
#'   the dispersion, if it was estimated. `failed` is the number of failures, and `failures` counts
#'   them by reason. `summary()` gives a data frame of standard errors, percentile and normal
#'   intervals, and Shapiro-Wilk p-values for the normality of the replicates.
#' @examples
#' fit <- inar1(discoveries ~ 1)
#' boot <- boot_fit(fit, replicates = 100, seed = 1)
#' boot
#' confint(boot)
#' plot(boot)
#' @export
boot_fit <- function(fit, replicates = 500, type = c("parametric", "residual", "cases", "cluster"),
                     seed = NULL, cluster = NULL) {
  check_fit(fit)
  replicates <- check_whole(replicates, 2L)
  type <- if (missing(type) && !is.null(cluster)) "cluster" else check_choice(type)
  if (type != "cluster" && !is.null(cluster)) abort_input("`cluster` needs `type = \"cluster\"`.")
  if (inherits(fit, "tallyfit_inar_bayes")) fit <- as_ml(fit)
  data <- list(fit = fit, resample = resampler(fit, type, cluster))
  results <- run_tasks(replicates, boot_replicate, data, seed, "Bootstrap")
  failures <- failure_counts(results, "replicates")
  original <- coef(fit, "all")
  results[is_failure(results)] <- list(rep(NA_real_, length(original) + 1L))
  values <- do.call(rbind, results)
  structure(list(
    estimates = `colnames<-`(values[, seq_along(original), drop = FALSE], names(original)),
    dispersion = if (estimates_dispersion(fit)) values[, ncol(values)],
    original = original, original_dispersion = fit$dispersion, type = type, failed = sum(failures),
    failures = failures, title = model_title(fit)
  ), class = "tallyfit_boot")
}

boot_replicate <- function(i, data) {
  fit <- data$fit
  warm <- if (inherits(fit, "tallyfit_stkalman") && length(fit$notes) == 0L) spatial_parameters(fit)
  refit <- converged_fit(estimate(data$resample(), warm = warm))
  # The parameters of a bounded range have a value even on its edge; coefficients do not.
  lost <- fit$component %in% c("count", "zero") &
    (is.na(refit$coefficients) != is.na(fit$coefficients) | has_covariate_scale(fit) & names(fit$coefficients) %in% refit$unbounded)
  if (any(lost)) abort("estimation", "A coefficient had no finite estimate.")
  unname(c(coef(refit, "all"), refit$dispersion %||% NA))
}

has_covariate_scale <- function(fit) !inherits(fit, "tallyfit_inar") || has_covariates(fit)

# A function of no arguments that returns the fit with resampled data, not yet estimated.
resampler <- function(fit, type, cluster = NULL) {
  if (type == "residual") check_fit(fit, "tallyfit_stkalman", "a space-time model, for the residual bootstrap")
  if (type %in% c("parametric", "residual")) return(response_resampler(unweighted(fit), type))
  check_fit(fit, "tallyfit_regression", paste0("a regression, for `type = \"", type, "\"`"))
  weight_resampler(fit, if (type == "cluster") cluster_index(fit, cluster))
}

response_resampler <- function(fit, type) {
  draw <- simulator(fit, resample = type == "residual")
  function() with_response(fit, draw())
}

# Rows are resampled through their weights, so the design stays as it is.
weight_resampler <- function(fit, cluster) {
  weights <- prior_weights(fit)
  counted <- function(size, shares) c(rmultinom(1L, size, shares))
  if (is.null(cluster) && !is_whole(weights, 0)) cluster <- seq_along(weights)
  function() {
    if (is.null(cluster)) return(with_weights(fit, counted(sum(weights), weights)))
    with_weights(fit, weights * counted(max(cluster), rep(1, max(cluster)))[cluster])
  }
}

# A row with a frequency weight stands for that many rows, which each need their own draw.
unweighted <- function(fit) {
  weights <- fit$model[["(weights)"]]
  if (is.null(weights) || !is_whole(weights, 0)) return(fit)
  if (sum(weights) > 1e8) abort("limit", "The weights stand for over 1e8 rows. Use `type = \"cases\"`.")
  fit$model <- frame_rows(fit$model, rep(seq_along(weights), weights))
  fit$model[["(weights)"]] <- NULL
  fit
}

cluster_index <- function(fit, cluster) {
  if (inherits(cluster, "formula")) {
    expression <- index_expression(cluster, "cluster")
    in_frame <- all(all.vars(expression) %in% names(fit$model))
    data <- if (in_frame) fit$model else original_rows(fit)
    cluster <- index_column(expression, data, environment(cluster))
  }
  rows <- nrow(fit$model)
  if (length(fit$na.action) > 0L && length(cluster) == rows + length(fit$na.action)) {
    cluster <- cluster[-fit$na.action]
  }
  if (!is.atomic(cluster) || length(cluster) != rows || anyNA(cluster) || length(unique(cluster)) < 2L) {
    abort_argument("cluster", paste("one of two or more clusters for each of the", rows, "rows"), cluster)
  }
  match(cluster, unique(cluster))
}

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
  fits <- lapply(list(null, alternative), function(fit) as_ml(check_fit(fit)))
  check_same_rows(fits[[1L]], fits[[2L]], c("`null`", "`alternative`"))
  if (!identical(response(null), response(alternative))) {
    abort_input("`null` and `alternative` must have their rows in the same order.")
  }
  if (null$df >= alternative$df) abort_input("`null` must have fewer parameters than `alternative`.")
  data <- list(null = resampler(fits[[1L]], "parametric"), alternative = unweighted(fits[[2L]]))
  results <- run_tasks(check_whole(replicates), lr_replicate, data, seed, "Bootstrap")
  failure_counts(results, "replicates")
  simulated <- unlist(results[!is_failure(results)])
  statistic <- max(2 * (fits[[2L]]$loglik - fits[[1L]]$loglik), 0)
  new_htest(
    paste(model_title(null), "against", tolower_first(model_title(alternative))),
    "Parametric bootstrap likelihood-ratio test", c(LR = statistic),
    (1 + sum(simulated >= statistic - 1e-6)) / (1 + length(simulated)),
    parameter = c(replicates = length(simulated)), replicates = simulated
  )
}

tolower_first <- function(title) {
  if (startsWith(title, "Poisson")) title else paste0(tolower(substr(title, 1L, 1L)), substring(title, 2L))
}

lr_replicate <- function(i, data) {
  null <- data$null()
  y <- response(null)
  alternative <- data$alternative
  # Without any zeros, a zero-inflated model's maximum is that of its count part alone.
  if (inherits(alternative, "tallyfit_zip") && all(y > 0)) alternative <- count_part_alone(alternative)
  gain <- estimate(with_response(alternative, y))$loglik - converged_fit(estimate(null))$loglik
  max(2 * gain, 0)
}
