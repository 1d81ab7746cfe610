#' Predictions and forecasts for a count series
#'
#' With `n_ahead` or `newdata`, forecasts past the end of the series; with neither, the one-step
#' predictions within it. A forecast is a whole distribution on the counts, so medians and
#' prediction intervals are counts, and the intervals cover at least `level`.
#'
#' An INAR forecast is the exact h-step distribution, averaged over the draws of a Bayesian fit
#' (over an even spread of them, when the counts are in the thousands or more). Within the sample, a
#' Bayesian fit predicts at its posterior mean. A GARMA or INGARCH forecast is exact one step ahead,
#' and beyond that is the mixture over `n_paths` simulated paths, which also run through any counts
#' missing at the end of the series. INGARCH's means stay exact. GARMA's warn if their Monte Carlo
#' error is over 5%; [forecast()] reports it. Any doubt about the fit's convergence or stationarity
#' is repeated.
#'
#' A forecast warns, with the likely cause, if its mean passes three times the largest count seen; a
#' running total, if it passes three times the largest sum of as many successive counts. A GARMA
#' forecast also warns if both it and the model's own long-run mean are over twice the mean count,
#' as can happen with lumpy demand.
#'
#' With `cumulative = TRUE`, each row is the total from the first step up to its own, such as the
#' demand over a lead time. The steps are correlated, so from the second on, the distribution of a
#' total is that of `n_paths` simulated ones, for every model. Its probabilities have a standard
#' error of at most 0.5 / sqrt(`n_paths`), and those below 1 / `n_paths` come out as 0.
#'
#' Standard errors and confidence intervals are for the mean, by the delta method.
#'
#' @inheritParams predict.tallyfit_regression
#' @inheritParams residuals.tallyfit
#' @param object A fit from [garma_nb()], [ingarch()], [inar1()] or [inar1_bayes()].
#' @param newdata A data frame of the future covariates: a row per step, or with the time column.
#' @param type A string: `"response"` for means, `"prob"` for the probabilities of the counts `at`,
#'   `"median"`, or `"exceedance"` for the probability of a count above `threshold`.
#' @param n_ahead A whole number of steps to forecast.
#' @param at An integer vector of counts for `type = "prob"`; by default, from 0 to where less than
#'   1e-10 is left. The matrix may have at most 1e8 cells.
#' @param parameter_uncertainty A flag: widen forecasts by drawing the parameters from the normal
#'   approximation to their estimates? Draws outside the parameters' range are left out, which also
#'   moves the means if an estimate is near an end of it. A rate or probability whose log or logit
#'   has a standard error over 0.5 is drawn as a rate or probability, and not through that link.
#'   A Bayesian forecast always has their uncertainty.
#' @param n_paths A whole number of paths to simulate. Past 1,000 steps, the default is 1e7
#'   divided by the number of steps, but never under 1,000. The paths times the steps may be at most
#'   1e8.
#' @param cumulative A flag: forecast the running total, in place of each step's count?
#' @param threshold A number for `type = "exceedance"`, or a numeric vector with one for each step.
#'   If that has names, they are matched to the names of the result.
#'
#' @inherit predict.tallyfit_regression return
#' @seealso [forecast.tallyfit_series()], [backtest()]
#' @examples
#' fit <- inar1(discoveries ~ 1)
#' predict(fit, n_ahead = 3, interval = "prediction")
#' round(predict(fit, n_ahead = 2, type = "prob", at = 0:6), 3)
#' # The chance of over 15 discoveries in all, within each of the next 5 years
#' predict(fit, n_ahead = 5, type = "exceedance", threshold = 15, cumulative = TRUE, seed = 1)
#' @export
predict.tallyfit_series <- function(object, newdata = NULL,
                                    type = c("response", "prob", "median", "exceedance"),
                                    n_ahead = NULL, se.fit = FALSE,
                                    interval = c("none", "confidence", "prediction"), level = 0.95,
                                    at = NULL, parameter_uncertainty = FALSE, n_paths = 10000,
                                    seed = NULL, ..., cumulative = FALSE, threshold = NULL) {
  object <- up_to_date(object)
  check_dots()
  type <- check_choice(type)
  request <- prediction_request(type, se.fit, check_choice(interval), level, at)
  uncertain <- check_flag(parameter_uncertainty)
  cumulative <- check_flag(cumulative)
  default_paths <- missing(n_paths)
  n_paths <- check_whole(n_paths)
  if (is.null(newdata) && is.null(n_ahead)) {
    if (uncertain) abort_input("`parameter_uncertainty` is for forecasts only.")
    if (cumulative) abort_input("`cumulative` is for forecasts only.")
    return(one_step_prediction(object, type, request, at, threshold))
  }

  future <- future_grid(object, newdata, n_ahead)
  labels <- make.unique(time_labels(object$axis, last_position(object) + future$steps))
  threshold <- check_exceedance(threshold, type, length(labels), "times", labels)
  if (!is.null(threshold)) {
    request$threshold <- replace(numeric(nrow(future$x)), future$steps, threshold)
  }
  if (default_paths) n_paths <- paths_for_horizon(n_paths, future)
  if (type == "response" && request$interval != "prediction") {
    n_paths <- paths_for_means(object, uncertain, n_paths)
  }
  distribution <- checked_forecast(object, future, uncertain, n_paths, seed, cumulative)
  simulated <- isTRUE(distribution$simulated)
  se <- if (request$needs_se) forecast_se(object, future, n_paths, seed, simulated, cumulative)
  result <- series_prediction(object, distribution, type, request, se, at)
  label_rows(take_rows(result, future$steps), labels)
}

# What predict() returns for the fit's own rows.
one_step_prediction <- function(fit, type, request, at, threshold) {
  labels <- rownames(fit$model)
  request$threshold <- check_exceedance(threshold, type, length(labels), "rows", labels)
  se <- if (request$needs_se) delta_se(fit, function(fit) log(predictive(fit)$mean))
  label_rows(series_prediction(fit, predictive(fit), type, request, se, at), labels)
}

# The default number of paths, lowered over a long horizon to draw about 1e7 counts in all.
paths_for_horizon <- function(n_paths, future) {
  as.integer(min(n_paths, max(1000, 1e7 %/% nrow(future$x))))
}

# How many paths the means alone need. Exact means need a path for each draw of the parameters, of
# which there are at most 1,000.
paths_for_means <- function(fit, uncertain, n_paths) {
  if (simulates_means(fit)) return(n_paths)
  if (uncertain) min(n_paths, 1000L) else 1L
}

# forecast_distribution() for a user, who is told what makes it doubtful.
checked_forecast <- function(fit, future, uncertain, n_paths, seed, cumulative) {
  repeat_doubts(fit)
  forecaster <- if (cumulative) total_forecast else step_forecast
  distribution <- with_seed(seed, forecaster(fit, future, uncertain, n_paths))
  warn_if_too_large(fit, future, distribution$mean, uncertain, cumulative)
  if (cumulative) warn_if_closed_steps_counted(fit, distribution$mean)
  warn_if_means_are_noisy(fit, distribution, n_paths)
  distribution
}

# A mean whose Monte Carlo error is over this fraction of it is warned of.
largest_relative_error <- 0.05

warn_if_means_are_noisy <- function(fit, distribution, n_paths) {
  relative_error <- distribution$mc_se / distribution$mean
  noisy <- which(relative_error > largest_relative_error)
  if (length(noisy) == 0L) return(invisible())
  # Exact means vary only with the draws of the parameters, of which there are at most 500.
  ample_paths <- if (simulates_means(fit)) 10000L else 500L
  warn(
    "approximation", "The forecast mean is not determined from step ", noisy[1L],
    ": its Monte Carlo error reaches ", round(100 * max(relative_error[noisy])), "% of it. ",
    if (n_paths < ample_paths) "Raise `n_paths`." else "A few paths dominate it; use the median."
  )
}

# The standard error of the log of each forecast mean.
forecast_se <- function(fit, future, n_paths, seed, simulated, cumulative) {
  if (simulated) {
    # Simulated means are not smooth in the parameters, so they get long moves and common draws.
    step <- 0.5
    seed <- seed %||% draw_seed()
  } else {
    step <- delta_step
    n_paths <- 1L
  }
  log_mean <- function(fit) {
    means <- with_seed(seed, step_forecast(fit, future, FALSE, n_paths, closed = 0))$mean
    if (cumulative) means <- cumsum(means)
    log(means)
  }
  delta_se(fit, log_mean, step)
}

# A table of probabilities stops where less than this is left.
unlisted_tail <- 1e-10

# What predict() returns for a series, before its rows are named. `se` is that of the log mean.
series_prediction <- function(fit, distribution, type, request, se, at) {
  if (type == "prob") {
    if (is.null(at)) {
      last <- max(response(fit), distribution$quantile(1 - unlisted_tail), na.rm = TRUE)
      at <- counts_up_to(last, length(distribution$mean))
    }
    return(probability_matrix(distribution, at))
  }
  # The largest value that each count or total can have.
  most <- largest_count(fit) * (distribution$steps %||% 1)
  if (type == "exceedance") return(exceedance(distribution, request$threshold, most))
  if (type == "median") {
    median <- distribution$quantile(0.5)
    return(assemble_prediction(request, median, NULL, identity_scale, distribution))
  }
  if (!is.null(se)) {
    # A mean that is certain to be 0 has no log.
    undefined <- is.nan(se)
    se[undefined] <- ifelse(distribution$mean[undefined] == 0, 0, NA)
  }
  if (all(is.finite(most))) return(bounded_prediction(distribution, request, se, most))
  assemble_prediction(request, log(distribution$mean), se, log_scale, distribution)
}

# A proportion is kept this far below 1, so that its logit is finite.
proportion_margin <- 1e-15

# Means that lie between 0 and the `most`, whose confidence intervals are made on the logit scale.
bounded_prediction <- function(distribution, request, se, most) {
  proportion <- pmin(distribution$mean / most, 1 - proportion_margin)
  scale <- list(inverse = function(x) most * plogis(x), slope = function(x) most * dlogis(x))
  assemble_prediction(request, qlogis(proportion), se / (1 - proportion), scale, distribution)
}
