#' Predictions and forecasts for a count series
#'
#' With `n_ahead` or `newdata`, forecasts past the end of the series; with neither, the one-step
#' predictions within it. A forecast is a whole distribution on the counts, so medians and
#' prediction intervals are counts, and the intervals cover at least `level`.
#'
#' An INAR forecast is the exact h-step distribution, averaged over the draws of a Bayesian fit
#' (over an even spread of them, when the counts are in the thousands or more). Within the sample, a
#' Bayesian fit predicts at its posterior mean. A GARMA forecast is exact one step ahead, and beyond
#' that is the mixture over `n_paths` simulated paths, which also run through any counts missing at
#' the end of the series. It warns if the Monte Carlo error of a mean is over 5% of it; [forecast()]
#' reports that error. Any doubt about the fit's convergence or stationarity is repeated.
#'
#' Standard errors and confidence intervals are for the mean, by the delta method.
#'
#' @inheritParams predict.tallyfit_regression
#' @inheritParams residuals.tallyfit
#' @param object A fit from [garma_nb()], [inar1()] or [inar1_bayes()].
#' @param newdata A data frame of the future covariates: a row per step, or with the time column.
#' @param type A string: `"response"` for means, `"prob"` for the probabilities of the counts `at`,
#'   or `"median"`.
#' @param n_ahead A whole number of steps to forecast.
#' @param at An integer vector of counts for `type = "prob"`; by default, from 0 to where less than
#'   1e-10 is left. The matrix may have at most 1e8 cells.
#' @param parameter_uncertainty A flag: widen forecasts by drawing the parameters from the normal
#'   approximation to their estimates? A Bayesian forecast always has their uncertainty.
#' @param n_paths A whole number of paths to simulate.
#'
#' @inherit predict.tallyfit_regression return
#' @seealso [forecast.tallyfit_series()], [backtest()]
#' @examples
#' fit <- inar1(discoveries ~ 1)
#' predict(fit, n_ahead = 3, interval = "prediction")
#' round(predict(fit, n_ahead = 2, type = "prob", at = 0:6), 3)
#' @export
predict.tallyfit_series <- function(object, newdata = NULL, type = c("response", "prob", "median"),
                                    n_ahead = NULL, se.fit = FALSE,
                                    interval = c("none", "confidence", "prediction"), level = 0.95,
                                    at = NULL, parameter_uncertainty = FALSE, n_paths = 10000,
                                    seed = NULL, ...) {
  object <- up_to_date(object)
  check_dots()
  type <- check_choice(type)
  request <- prediction_request(type, se.fit, check_choice(interval), level, at)
  check_flag(parameter_uncertainty)
  n_paths <- check_whole(n_paths)
  if (is.null(newdata) && is.null(n_ahead)) {
    if (parameter_uncertainty) abort_input("`parameter_uncertainty` is for forecasts only.")
    se <- if (request$needs_se) delta_se(object, function(fit) log(predictive(fit)$mean))
    result <- series_prediction(object, predictive(object), type, request, se, at)
    return(label_rows(result, rownames(object$model)))
  }
  future <- future_grid(object, newdata, n_ahead)
  distribution <- checked_forecast(object, future, parameter_uncertainty, n_paths, seed)
  simulated <- isTRUE(distribution$simulated)
  se <- if (request$needs_se) forecast_se(object, future, n_paths, seed, simulated)
  result <- take_rows(series_prediction(object, distribution, type, request, se, at), future$steps)
  label_rows(result, make.unique(time_labels(object$axis, last_position(object) + future$steps)))
}

# forecast_distribution() for a user, who is told what makes it doubtful.
checked_forecast <- function(fit, future, uncertain, n_paths, seed) {
  repeat_doubts(fit)
  distribution <- with_seed(seed, forecast_distribution(fit, future, uncertain, n_paths))
  share <- distribution$mc_se / distribution$mean
  if (any(share > 0.05, na.rm = TRUE)) {
    warn(
      "approximation", "The forecast mean is not determined from step ", which(share > 0.05)[1L],
      ": its Monte Carlo error reaches ", round(100 * max(share, na.rm = TRUE)), "% of it. ",
      if (n_paths < 10000L) "Raise `n_paths`." else "A few paths dominate it; use the median."
    )
  }
  distribution
}

# Simulated means are not smooth in the parameters, so they get long moves and common draws.
forecast_se <- function(fit, future, n_paths, seed, simulated) {
  seed <- seed %||% if (simulated) draw_seed()
  log_mean <- function(fit) {
    log(with_seed(seed, forecast_distribution(fit, future, FALSE, n_paths))$mean)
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
  if (type == "median") {
    return(assemble_prediction(
      request, distribution$quantile(0.5), NULL, identity_scale, distribution
    ))
  }
  assemble_prediction(request, log(distribution$mean), se, log_scale, distribution)
}
