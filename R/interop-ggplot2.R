#' Plots in ggplot2
#'
#' Draws one of the plots of [plot.tallyfit()], or a forecast, as a ggplot that can be themed and
#' added to. Its `data` is the table that `plot()` returns, with times as they are drawn.
#'
#' @inheritParams plot.tallyfit
#' @param object A tallyfit model, or an object that [forecast()] returned.
#' @param which A string: the plot. By default, a regression's coefficients, and for other models
#'   the data with the fit.
#' @param ... For a forecast, arguments of the forecast package's `autoplot()`, which then draws it.
#'
#' @return A ggplot.
#' @examplesIf requireNamespace("ggplot2", quietly = TRUE)
#' fit <- zip(deaths ~ sanitation + malnutrition | poverty, data = diphtheria)
#' ggplot2::autoplot(fit, "effects")
#' ggplot2::autoplot(forecast(ingarch(discoveries ~ 1), seed = 1))
autoplot.tallyfit <- function(object, which = NULL, level = 0.95, ..., newdata = NULL,
                              n_ahead = NULL, site = NULL, time = NULL, loadings = NULL,
                              variable = NULL, seed = NULL) {
  object <- up_to_date(object)
  check_dots()
  which <- which %||% if (in_time(object)) "fit" else "coefficients"
  if (length(which) != 1L) abort_argument("which", "one plot", which)
  plots <- make_plots(object, which, level, seed, mget(names(plot_arguments)))
  draw <- gg_plots[[names(plots)]]
  draw(plots[[1L]]$data, object) + ggplot2::labs(title = model_title(object))
}

#' @rdname autoplot.tallyfit
autoplot.tallyfit_forecast <- function(object, ...) {
  model <- up_to_date(object$model)
  if (...length() > 0L) return(autoplot_by_forecast(object, model$axis, ...))
  gg_forecast(forecast_table(object), model) +
    ggplot2::labs(title = paste("Forecasts of", forecast_subject(object), "from", object$method))
}

autoplot_by_forecast <- function(object, axis, ...) {
  need_package("forecast", "for these arguments of `autoplot()`")
  # Given a model, forecast would draw the rows of its frame in place of the series.
  object$model <- NULL
  class(object) <- "forecast"
  drawn <- ggplot2::autoplot(object, ...)
  numeric_times <- axis$unit != "row" && is.null(axis$form) && is.numeric(axis_times(axis, 1L))
  if (numeric_times) return(drawn)

  # Otherwise five of the series' times are labelled as the user wrote them.
  times <- c(time(object$x), time(object$mean))
  breaks <- function(limits) {
    shown <- times[times >= limits[1L] & times <= limits[2L]]
    shown[unique(round(seq(1, length(shown), length.out = 5L)))]
  }
  labels <- function(x) {
    position <- round((x - tsp(object$x)[1L]) * frequency(object$x)) + 1
    time_labels(axis, position)
  }
  suppressMessages(drawn + ggplot2::scale_x_continuous(breaks = breaks, labels = labels))
}
