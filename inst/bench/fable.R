# 1,000 keyed series of 120 months through fable: fits and forecasts a year ahead, beside the same
# fits in a plain loop, and beside fabletools' own cost with a model that does nothing.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
source(file.path(dirname(script), "cases", "fable.R"))
need_peers(c("fabletools", "tsibble"))

series <- 1000L
cases <- fable_cases(series)

once <- function(case, ...) time_case(case, ..., budget = 0, least = 1L)

through_fable <- function(fitting, forecasting, loop = NULL) {
  fits <- once(fitting)
  data.frame(
    model = fitting$name, fit_s = fits$seconds, forecast_s = once(forecasting, fits$value)$seconds,
    loop_fit_s = if (is.null(loop)) NA else once(loop)$seconds,
    failed = sum(fabletools::is_null_model(fits$value$own))
  )
}

nothing <- fit_case(quote(fabletools::null_model(y)), series)
report("Fits, and forecasts a year ahead", c(
  Map(through_fable, cases$fits, cases$forecasts, cases$loops),
  list(through_fable(nothing, forecast_case(nothing)))
))
