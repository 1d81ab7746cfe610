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
#'   a known site or coordinates. `NULL` means the rows of the data.
#' @param type A string: only `"response"`.
#' @param n_ahead A whole number of steps to forecast at every site, for a model without covariates.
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
  if (!is.null(n_ahead) && !is.null(newdata)) {
    abort_input("Give `newdata`, which has its own times, or `n_ahead`.")
  }
  if (is.null(newdata)) warn_unused("loadings"[!is.null(loadings)], "without `newdata`")
  targets <- if (!is.null(newdata)) {
    new_targets(object, newdata, loadings)
  } else if (!is.null(n_ahead)) {
    future_targets(object, check_whole(n_ahead))
  } else {
    own_targets(object)
  }
  if (any(targets$time > last_position(object))) repeat_doubts(object)
  signal <- krige(object, targets)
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

# The targets for every site at each of the next times.
future_targets <- function(fit, n_ahead) {
  names <- vapply(fit$index[c("site", "time")], deparse1, "")
  missing <- setdiff(needed_columns(fit), names[c(TRUE, fit$axis$unit != "row")])
  if (length(missing) > 0L) {
    abort_input("A forecast needs the future values of ", backticked(missing), ", in `newdata`.")
  }
  check_horizon(fit, n_ahead)
  check_cells(as.double(n_ahead) * nrow(fit$places), "`n_ahead` by the sites")
  position <- last_position(fit) + rep(seq_len(n_ahead), each = nrow(fit$places))
  site <- rep(seq_len(nrow(fit$places)), n_ahead)
  panel <- list2DF(setNames(list(fit$sites[site], axis_times(fit$axis, position)), names))
  frame <- new_frame(fit, panel)
  list(
    x = new_design_matrix(fit, frame), offset = part_offset(fit, "count", frame), time = position,
    place = site, places = fit$places, loadings = fit$loadings,
    names = paste(panel[[1L]], time_labels(fit$axis, position))
  )
}

# Targets are rows with covariates `x` and `offset`, a `time` position, and a `place` among
# `places`, which have `loadings`.
own_targets <- function(fit, rows = seq_along(fit$site)) {
  list(
    x = design_matrix(fit)[rows, , drop = FALSE], offset = part_offset(fit, "count")[rows],
    time = fit$position[rows], place = fit$site[rows], places = fit$places, loadings = fit$loadings,
    names = rownames(fit$model)[rows]
  )
}

new_targets <- function(fit, newdata, loadings) {
  table <- split_geometry(newdata, fit$crs)
  data <- plain_data(table$data, "newdata")
  frame <- new_frame(fit, data)
  env <- environment(fit$terms)
  holds <- function(name) all(all.vars(fit$index[[name]]) %in% names(data))
  if (!holds("time")) abort_missing_columns(all.vars(fit$index$time), data, "newdata")
  time <- axis_positions(
    fit$axis, time_column(fit$index$time, data, env, fit$step), deparse1(fit$index$time)
  )
  if (any(time < 1)) {
    abort_input(
      "`newdata` has times before the data begin: ",
      first_few(unique(time_labels(fit$axis, time[time < 1]))), "."
    )
  }
  check_horizon(fit, max(0, time) - last_position(fit))
  names <- if (holds("site")) {
    as.character(group_column(fit$index$site, data, env))
  } else {
    rep(NA, nrow(frame))
  }
  coordinates <- table$coordinates %||%
    if (holds("coords")) coordinate_columns(fit$index$coords, data, env)
  c(
    list(
      x = new_design_matrix(fit, frame), offset = part_offset(fit, "count", frame),
      time = as.integer(time), names = rownames(frame)
    ),
    target_places(fit, names, coordinates %||% matrix(NA_real_, nrow(frame), 2L), loadings)
  )
}

# The `place` of each row among `places` with their `loadings`: the fit's, and any new.
target_places <- function(fit, names, coordinates, loadings) {
  place <- match(names, rownames(fit$places))
  check_one_position(place, coordinates, fit$places)
  new <- which(is.na(place))
  coordinates <- coordinates[new, , drop = FALSE]
  if (anyNA(coordinates)) {
    lost <- new[!complete.cases(coordinates)]
    abort_input(
      "`newdata` has neither a known site nor coordinates (",
      backticked(all.vars(fit$index$coords)), ") in ", in_rows(lost),
      if (!anyNA(names[lost])) paste(", at", quoted(unique(names[lost]))), "."
    )
  }
  if (fit$distance == "greatcircle") check_degrees(coordinates)
  rows <- cbind(coordinates, new_loadings(fit, loadings, names, new))
  key <- do.call(paste, as.data.frame(rows))
  place[new] <- nrow(fit$places) + match(key, unique(key))
  rows <- rows[!duplicated(key), , drop = FALSE]
  list(
    place = place, places = rbind(fit$places, rows[, 1:2, drop = FALSE]),
    loadings = rbind(fit$loadings, rows[, -(1:2), drop = FALSE])
  )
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

# The `mean` and `variance` of the signal at the targets, given all the data.
krige <- function(fit, targets) {
  model <- residual_problem(fit, max(last_position(fit), targets$time))
  signal <- matrix(NA_real_, length(targets$time), 2L)
  reached <- targets$time > fit$lead
  # Distances to a fine map's places would not all fit in memory at once.
  batch <- (targets$place - 1L) %/% ceiling(2e7 / nrow(fit$places))
  for (b in unique(batch[reached])) {
    rows <- which(batch == b & reached)
    used <- unique(targets$place[rows])
    some <- list(
      distances = distance_matrix(fit$places, targets$places[used, , drop = FALSE], fit$distance),
      loadings = targets$loadings[used, , drop = FALSE], place = match(targets$place[rows], used),
      time = targets$time[rows] - fit$lead
    )
    signal[rows, ] <- spatial_krige_cpp(model$problem, model$parameters, some, engine_settings())
  }
  if (!all(is.finite(signal[reached, ]))) {
    abort("estimation", "The forecast overflows, because the fitted state is explosive.")
  }
  mean <- linear_predictor(targets$x, fit$coefficients, targets$offset) + signal[, 1L]
  list(mean = mean, variance = replace(pmax(signal[, 2L], 0), is.na(mean), NA))
}
