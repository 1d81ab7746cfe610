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
  flags <- c(
    parameter_uncertainty = check_flag(parameter_uncertainty), cumulative = check_flag(cumulative)
  )
  default_paths <- missing(n_paths)
  n_paths <- check_whole(n_paths)
  if (is.null(newdata) && is.null(n_ahead)) {
    if (any(flags)) abort_input("`", names(which.max(flags)), "` is for forecasts only.")
    labels <- rownames(object$model)
    request$threshold <- check_exceedance(threshold, type, length(labels), "rows", labels)
    se <- if (request$needs_se) delta_se(object, function(fit) log(predictive(fit)$mean))
    result <- series_prediction(object, predictive(object), type, request, se, at)
    return(label_rows(result, labels))
  }
  future <- future_grid(object, newdata, n_ahead)
  labels <- make.unique(time_labels(object$axis, last_position(object) + future$steps))
  threshold <- check_exceedance(threshold, type, length(labels), "times", labels)
  if (!is.null(threshold)) {
    request$threshold <- replace(numeric(nrow(future$x)), future$steps, threshold)
  }
  if (default_paths) n_paths <- paths_for_horizon(n_paths, future)
  if (type == "response" && request$interval != "prediction") {
    n_paths <- paths_for_means(object, parameter_uncertainty, n_paths)
  }
  distribution <- checked_forecast(object, future, parameter_uncertainty, n_paths, seed, cumulative)
  simulated <- isTRUE(distribution$simulated)
  se <- if (request$needs_se) forecast_se(object, future, n_paths, seed, simulated, cumulative)
  result <- take_rows(series_prediction(object, distribution, type, request, se, at), future$steps)
  label_rows(result, labels)
}

# The default number of paths, lowered over a long horizon to draw about 1e7 counts in all.
paths_for_horizon <- function(n_paths, future) {
  as.integer(min(n_paths, max(1000, 1e7 %/% nrow(future$x))))
}

# How many paths the means alone need. Only GARMA's are simulated; the other models need a path for
# each draw of the parameters, of which there are at most 1,000.
paths_for_means <- function(fit, uncertain, n_paths) {
  if (feeds_back_logs(fit)) return(n_paths)
  min(n_paths, if (uncertain) 1000L else 1L)
}

# forecast_distribution() for a user, who is told what makes it doubtful.
checked_forecast <- function(fit, future, uncertain, n_paths, seed, cumulative) {
  repeat_doubts(fit)
  forecaster <- if (cumulative) total_forecast else step_forecast
  distribution <- with_seed(seed, forecaster(fit, future, uncertain, n_paths))
  warn_if_too_large(fit, future, distribution$mean, uncertain, cumulative)
  if (cumulative) warn_if_closed_steps_counted(fit, distribution$mean)
  # Exact means vary only with the draws of the parameters, of which there are at most 500.
  can_improve <- n_paths < if (feeds_back_logs(fit)) 10000L else 500L
  share <- distribution$mc_se / distribution$mean
  if (any(share > 0.05, na.rm = TRUE)) {
    warn(
      "approximation", "The forecast mean is not determined from step ", which(share > 0.05)[1L],
      ": its Monte Carlo error reaches ", round(100 * max(share, na.rm = TRUE)), "% of it. ",
      if (can_improve) "Raise `n_paths`." else "A few paths dominate it; use the median."
    )
  }
  distribution
}

# Simulated means are not smooth in the parameters, so they get long moves and common draws.
forecast_se <- function(fit, future, n_paths, seed, simulated, cumulative) {
  seed <- seed %||% if (simulated) draw_seed()
  paths <- if (simulated) n_paths else 1L
  log_mean <- function(fit) {
    means <- with_seed(seed, step_forecast(fit, future, FALSE, paths, closed = 0))$mean
    log(if (cumulative) cumsum(means) else means)
  }
  delta_se(fit, log_mean, if (simulated) 0.5 else 1e-4)
}

# What predict() returns for a series, before its rows are named.
series_prediction <- function(fit, distribution, type, request, se, at) {
  if (type == "prob") {
    last <- function() max(response(fit), distribution$quantile(1 - 1e-10), na.rm = TRUE)
    return(probability_matrix(
      distribution, at %||% counts_up_to(last(), length(distribution$mean))
    ))
  }
  # A mean that is certain to be 0 has no log.
  if (!is.null(se)) se[is.nan(se)] <- ifelse(distribution$mean[is.nan(se)] == 0, 0, NA)
  # The largest value that each can have.
  most <- (fit[["size"]] %||% Inf) * (distribution$steps %||% 1)
  if (type == "exceedance") return(exceedance(distribution, request$threshold, most))
  if (type == "median") {
    return(assemble_prediction(
      request, distribution$quantile(0.5), NULL, identity_scale, distribution
    ))
  }
  if (is_bounded(fit)) {
    share <- pmin(distribution$mean / most, 1 - 1e-15)
    scale <- list(inverse = function(x) most * plogis(x), slope = function(x) most * dlogis(x))
    return(assemble_prediction(request, qlogis(share), se / (1 - share), scale, distribution))
  }
  assemble_prediction(request, log(distribution$mean), se, log_scale, distribution)
}
