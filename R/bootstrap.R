#' Bootstrap a fit
#'
#' Refits the model to many resampled data sets, by the fit's own method. For a Bayesian fit, it is
#' the maximum likelihood estimate that is bootstrapped.
#'
#' * `"parametric"`, for every model, draws responses from the fit, with the same gaps
#'   and with new random effects.
#' * `"residual"`, for [stkalman_em()], resamples the standardised innovations, a whole time at
#'   once. They are first centred and whitened, so that the replicates centre on the fit.
#' * `"cases"` and `"cluster"`, for regressions, resample rows or whole clusters of them. With
#'   random effects only clusters will do, and each group must lie within one.
#'
#' Whole weights count as that many cases. With any others each row is one case, with a warning.
#'
#' A replicate fails if it cannot be fitted, does not converge, or has a coefficient with no finite
#' estimate. Failures are counted and left out, so with many of them the intervals are too narrow.
#'
#' @section Parallel work:
#' The refits run on the `future` plan if one is set, with one thread per worker. Otherwise they are
#' shared between `options(tallyfit.threads)` forked processes. On Windows and in RStudio, Positron
#' and other GUIs, where forking is not safe, they run one after another unless there is a plan.
#' Each refit has its own random stream, so the result is the same wherever it runs.
#'
#' @inheritParams residuals.tallyfit
#' @inheritParams confint.tallyfit
#' @param fit A tallyfit model.
#' @param replicates A whole number of data sets, at most 1e6.
#' @param type A string: for `boot_fit()`, how to resample; for `confint()`, the kind of interval.
#' @param cluster A vector with each row's cluster, or a one-sided formula for a column of the data.
#' @param object,x An object that `boot_fit()` returned.
#' @param complete A flag: keep aliased coefficients?
#' @param which A character vector of plots.
#' @param conf.level A number: broom's name for `level`.
#' @param main A string: a title above them.
#' @param ... For `plot()`, graphical arguments as in [plot.tallyfit()]. Otherwise it must be empty.
#'
#' @return A list of class `tallyfit_boot`. `estimates` has a row per replicate, `NA` if it failed,
#'   and a column per parameter of `coef(fit, component = "all")`. `dispersion` has the replicates
#'   of a single dispersion, if it was estimated. `failed` is the number of failures, and `failures`
#'   counts them by reason. `summary()` gives a data frame of standard errors, percentile and normal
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
  fit <- check_fit(fit)
  replicates <- check_replicates(replicates, 2L)
  type <- if (missing(type) && !is.null(cluster)) "cluster" else check_choice(type)
  if (type != "cluster" && !is.null(cluster)) abort_input("`cluster` needs `type = \"cluster\"`.")
  fit <- bootstrap_model(fit)
  data <- list(fit = fit, warm = warm_start(fit), resample = resampler(fit, type, cluster))
  results <- run_tasks(replicates, boot_replicate, data, seed, "Bootstrap")
  failures <- failure_counts(results, "replicates")
  original <- coef(fit, "all")
  results[is_failure(results)] <- list(rep(NA_real_, length(original) + 1L))
  values <- do.call(rbind, results)
  estimates <- values[, seq_along(original), drop = FALSE]
  colnames(estimates) <- names(original)
  has_one_dispersion <- estimates_dispersion(fit) && !has_dispersion_part(fit)
  boot <- list(
    estimates = estimates,
    dispersion = if (has_one_dispersion) values[, ncol(values)],
    original = original,
    original_dispersion = fit$dispersion,
    type = type,
    failed = sum(failures),
    failures = failures,
    title = model_title(fit)
  )
  structure(boot, class = "tallyfit_boot")
}

# The task for one replicate: its parameters, and then its dispersion or NA.
boot_replicate <- function(i, data) {
  fit <- data$fit
  refit <- converged_fit(estimate(data$resample(), warm = data$warm))
  index <- component_index(fit, "all")
  if (lost_coefficient(fit, refit, index)) {
    abort("estimation", "A coefficient had no finite estimate.")
  }
  unname(c(coef(refit, "all")[seq_along(index)], refit$dispersion %||% NA))
}

# A parameter of bounded range has a value even on its edge; a term on a link scale does not.
lost_coefficient <- function(fit, refit, index) {
  index <- index[fit$parameters$scale[index] == "link"]
  gone <- !identical(refit$parameters$part[index], fit$parameters$part[index])
  aliased <- is.na(all_parameters(refit)[index]) != is.na(all_parameters(fit)[index])
  gone || any(aliased | refit$parameters$unbounded[index])
}

check_replicates <- function(replicates, least) {
  check_size(check_whole(replicates, least), "replicates", 1e6)
}
