#' @importFrom generics forecast
#' @export
generics::forecast

#' Forecast a count series
#'
#' Gives the forecasts of [predict.tallyfit_series()] in the form that the forecast package uses, so
#' that its `accuracy()` works. Printing, `plot()` and [autoplot.tallyfit_forecast()] do not need
#' that package. With `cumulative = TRUE`, the test values for `accuracy()` must be running totals
#' too.
#'
#' The time axis is that of the `ts` or the time column: in years for monthly, quarterly and yearly
#' dates, in days for other dates, and in seconds for date-times.
#'
#' @inheritParams predict.tallyfit_series
#' @param h A whole number of steps; by default, the rows of `newdata`, or else 10.
#' @param n_ahead A whole number: another name for `h`.
#' @param level A numeric vector of coverages, as percentages or as proportions.
#' @param x An object that `forecast()` returned.
#' @param ... For `plot()`, graphical arguments as in [plot.tallyfit()]. Otherwise it must be empty.
#'
#' @return An object of class `forecast`, with the series `mean`, `median`, `lower`, `upper`, `x`,
#'   `fitted` and `residuals`. If the means are simulated, `mc_se` has their Monte Carlo standard
#'   errors. `tidy()` gives a data frame of the `time`, `mean`, `median` and limits, and `plot()`
#'   invisibly returns the same.
#' @inheritParams plot.tallyfit
#' @examples
#' fit <- garma_nb(discoveries ~ 1)
#' ahead <- forecast(fit, h = 5, seed = 1)
#' ahead
#' plot(ahead)
#' @export
forecast.tallyfit_series <- function(object, h = n_ahead, level = c(80, 95), newdata = NULL,
                                     n_ahead = NULL, parameter_uncertainty = FALSE, n_paths = 10000,
                                     seed = NULL, ..., cumulative = FALSE) {
  object <- up_to_date(object)
  check_dots()
  if (!is.null(n_ahead) && !isTRUE(all.equal(h, n_ahead))) {
    abort_input("`h` and `n_ahead` are two names for one horizon; give one of them.")
  }
  level <- check_percentages(level)
  if (!is.null(h)) {
    h <- check_whole(h)
  } else if (is.null(newdata)) {
    h <- 10L
  }
  future <- future_grid(object, newdata, h)
  n_paths <- if (missing(n_paths)) paths_for_horizon(n_paths, future) else check_whole(n_paths)
  distribution <- checked_forecast(
    object, future, check_flag(parameter_uncertainty), n_paths, seed, check_flag(cumulative)
  )
  new_forecast(object, distribution, level, cumulative)
}

# The object of the forecast package's class, from the `distribution` of the steps.
new_forecast <- function(fit, distribution, level, cumulative) {
  ahead <- function(values) axis_ts(fit$axis, values, last_position(fit) + 1L)
  past <- function(values) axis_ts(fit$axis, to_grid(fit, values))
  limits <- function(probabilities) {
    values <- vapply(probabilities, distribution$quantile, distribution$mean)
    ahead(matrix(values, ncol = length(level), dimnames = list(NULL, paste0(level, "%"))))
  }
  one_step <- predictive(fit)$mean
  has_error <- any(distribution$mc_se > 0, na.rm = TRUE)
  result <- list(
    method = model_title(fit),
    model = fit,
    level = level,
    mean = ahead(distribution$mean),
    median = ahead(distribution$quantile(0.5)),
    lower = limits((1 - level / 100) / 2),
    upper = limits((1 + level / 100) / 2),
    x = past(response(fit)),
    fitted = past(one_step),
    residuals = past(response(fit) - one_step),
    series = response_name(fit),
    mc_se = if (has_error) ahead(distribution$mc_se),
    cumulative = cumulative
  )
  structure(result, class = c("tallyfit_forecast", "forecast"))
}

check_percentages <- function(level) {
  if (length(level) == 0L || !is_finite_numeric(level) || any(level <= 0 | level >= 100)) {
    abort_argument("level", "percentages between 0 and 100", level)
  }
  sort(if (all(level < 1)) 100 * level else level)
}

forecast_table <- function(x) {
  model <- up_to_date(x$model)
  steps <- last_position(model) + seq_along(x$mean)
  table <- data.frame(time = axis_times(model$axis, steps), mean = c(x$mean), median = c(x$median))
  for (i in seq_along(x$level)) {
    table[[paste0("lwr_", x$level[i])]] <- c(x$lower[, i])
    table[[paste0("upr_", x$level[i])]] <- c(x$upper[, i])
  }
  table
}

forecast_labels <- function(x) {
  time_labels(up_to_date(x$model)$axis, length(x$x) + seq_along(x$mean))
}

forecast_subject <- function(x) paste0(if (isTRUE(x$cumulative)) "the running total of ", x$series)

#' @rdname forecast.tallyfit_series
#' @param digits A whole number: the significant digits to print.
#' @export
print.tallyfit_forecast <- function(x, ..., digits = 4L) {
  cat("Forecasts of ", forecast_subject(x), " from ", x$method, "\n\n", sep = "")
  table <- forecast_table(x)
  table$time <- forecast_labels(x)
  print(table, digits = digits, row.names = FALSE)
  if (!is.null(x$mc_se)) {
    cat(
      "\nMonte Carlo error of the means: at most ", short_number(max(x$mc_se), 2L), "\n", sep = ""
    )
  }
  invisible(x)
}

#' @rdname forecast.tallyfit_series
#' @export
plot.tallyfit_forecast <- function(x, main = NULL, ...) {
  style <- check_style(...)
  draw_plots(list(fan_plot(x)), main %||% x$method, style = style)
}

#' @rdname forecast.tallyfit_series
#' @param row.names A character vector of row names; by default, the times.
#' @param optional A flag that [as.data.frame()] passes; the columns keep their names in any case.
#' @export
as.data.frame.tallyfit_forecast <- function(x, row.names = NULL, optional = FALSE, ...) {
  table <- forecast_table(x)
  table[c("time", "median")] <- NULL
  names(table) <- c("Point Forecast", outer(c("Lo", "Hi"), x$level, paste))
  rownames(table) <- row.names %||% make.unique(forecast_labels(x))
  table
}

#' @rdname forecast.tallyfit_series
#' @export
tidy.tallyfit_forecast <- function(x, ...) {
  check_dots(lenient = TRUE)
  given <- intersect(...names(), c("conf.int", "conf.level", "conf.method", "exponentiate"))
  # The table always has intervals, and is never on the log scale.
  if (isTRUE(list(...)[["conf.int"]])) given <- setdiff(given, "conf.int")
  if (isFALSE(list(...)[["exponentiate"]])) given <- setdiff(given, "exponentiate")
  warn_unused(given, "on a forecast, whose intervals are at the `level` of `forecast()`")
  forecast_table(x)
}

#' @export
forecast.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  abort_input(
    "`forecast()` is for a count series. Use `predict()`",
    if (in_time(object)) ", with `n_ahead` or future times in `newdata`", "."
  )
}
