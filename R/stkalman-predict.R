#' Smooth, fill, krige and forecast in space and time
#'
#' Predicts the signal, which is the measurement without its error, at any site and time, given all
#' the data. At a station that is smoothing, or filling a gap; at new coordinates, kriging; past the
#' end, forecasting. [fitted()] is the signal at the rows of the data.
#'
#' Standard errors and confidence intervals are for the signal. Prediction intervals are for a new
#' measurement. All are on the scale of the formula's response.
#'
#' @inheritParams predict.tallyfit_series
#' @param object A fit from [stkalman_em()].
#' @param newdata A data frame, or an sf table of points, with the time, the covariates, and either
#'   a known site or coordinates. `NULL` means the rows of the data. An sf table is placed by the
#'   fit's `coords` columns if it has them, and otherwise by its points.
#' @param type A string: only `"response"`.
#' @param n_ahead A whole number of steps to forecast at every site that has rows in the data; other
#'   areas of a map can be named in `newdata`. Any covariates must be functions of the time, or
#'   constant at each site.
#' @param loadings A numeric matrix of the new sites' loadings, with their names as row names or
#'   with a row for each row of `newdata`. It is needed unless the fit's loadings are the same
#'   everywhere.
#' @param parameter_uncertainty A flag: add the uncertainty of the estimates, by the delta method?
#'
#' @return A numeric vector; with `interval`, a data frame of `fit`, `lwr` and `upr`. With
#'   `se.fit = TRUE`, a list of that result as `fit`, and `se.fit`.
#' @examples
#' fit <- stkalman_em(sqrt(precipitation) ~ elevation, colorado_rain, distance = "greatcircle")
#' months <- c("1997-12-01", "1998-01-01")
#' place <- data.frame(lon = -105, lat = 39.7, elevation = 1600, month = months)
#' predict(fit, place, interval = "prediction")
#' @export
predict.tallyfit_stkalman <- function(object, newdata = NULL, type = "response", n_ahead = NULL,
                                      se.fit = FALSE,
                                      interval = c("none", "confidence", "prediction"),
                                      level = 0.95, loadings = NULL, parameter_uncertainty = FALSE,
                                      ...) {
  object <- up_to_date(object)
  check_dots()
  request <- prediction_request(check_choice(type), se.fit, check_choice(interval), level)
  if (is.null(newdata) && !is.null(loadings)) warn_unused("loadings", "without `newdata`")
  targets <- user_targets(object, newdata, n_ahead, loadings)
  if (any(targets$time > last_position(object))) repeat_doubts(object)
  signal <- krige(object, targets)
  warn_if_implausible_signal(object, targets, signal$mean)
  if (request$se_fit || request$interval != "none") {
    of_measurements <- request$interval == "prediction"
    warn_if_signal_forecasts_narrow(object, targets, signal$variance, of_measurements)
  }
  if (check_flag(parameter_uncertainty)) {
    signal$variance <- signal$variance + delta_se(object, function(fit) krige(fit, targets)$mean)^2
  }
  distribution <- measurement_predictive(object, signal)
  result <- assemble_prediction(
    request, signal$mean, sqrt(signal$variance), identity_scale, distribution
  )
  label_rows(result, targets$names)
}

# From krige()'s signal, the distribution of a new measurement.
measurement_predictive <- function(fit, signal) {
  normal_predictive(signal$mean, sqrt(signal$variance + fit$nuisance[["sigma2_eps"]]))
}

#' @export
target_predictive.tallyfit_stkalman <- function(fit, targets) {
  measurement_predictive(fit, krige(fit, targets))
}

# The fit's data with its regression taken out, and the parameters that are left.
residual_problem <- function(fit, times = last_position(fit)) {
  data <- spatial_rows(fit)
  residuals <- data$z - linear_predictor(data$x, fit$coefficients)
  list(
    problem = spatial_problem(fit, data$rows, matrix(residuals), times),
    parameters = spatial_parameters(fit, beta = numeric())
  )
}

# The distances from the sites to a fine map's places would not all fit in memory at once, so they
# are taken in batches of about this many.
distances_per_batch <- 2e7

# The `mean` and `variance` of the signal at the targets, given all the data.
krige <- function(fit, targets) {
  model <- residual_problem(fit, max(last_position(fit), targets$time))
  loadings <- rbind(fit$loadings, targets$new_loadings)
  moments <- matrix(NA_real_, length(targets$time), 2L)
  reached <- targets$time > fit$lead
  places_per_batch <- ceiling(distances_per_batch / nrow(fit$places))
  batch <- (targets$place - 1L) %/% places_per_batch
  for (b in unique(batch[reached])) {
    rows <- which(batch == b & reached)
    used <- unique(targets$place[rows])
    some <- list(
      distances = distance_matrix(fit$places, targets$places[used, , drop = FALSE], fit$distance),
      loadings = loadings[used, , drop = FALSE],
      place = match(targets$place[rows], used),
      time = targets$time[rows] - fit$lead
    )
    moments[rows, ] <- spatial_krige_cpp(model$problem, model$parameters, some, engine_settings())
  }
  if (!all(is.finite(moments[reached, ]))) {
    abort("estimation", "The forecast overflows, because the fitted state is explosive.")
  }
  mean <- linear_predictor(targets$x, fit$coefficients, targets$offset) + moments[, 1L]
  variance <- pmax(moments[, 2L], 0)
  variance[is.na(mean)] <- NA
  list(mean = mean, variance = variance)
}
