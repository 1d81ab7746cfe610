# Keyed series of 120 months: through fable, and in a plain loop.

# A column for each series.
monthly_counts <- function(series) {
  set.seed(1)
  level <- exp(rnorm(series, 0.5, 0.7))
  rate <- level
  counts <- matrix(0, 120L, series)
  for (month in seq_len(nrow(counts))) {
    counts[month, ] <- rnbinom(series, 3, mu = rate)
    rate <- 0.3 * level + 0.3 * counts[month, ] + 0.4 * rate
  }
  counts
}

monthly_table <- function(series) {
  counts <- monthly_counts(series)
  tsibble::tsibble(
    item = c(col(counts)), month = tsibble::yearmonth("2015 Jan") + c(row(counts)) - 1L,
    y = c(counts), key = "item", index = "month"
  )
}

# `definition` is the call that defines the model for fable.
fit_case <- function(definition, series) {
  speed_case(
    sprintf("%s, %d series", deparse1(definition), series),
    function() monthly_table(series),
    function(table) suppressWarnings(fabletools::model(table, own = eval(definition)))
  )
}

forecast_case <- function(fitting) {
  speed_case(
    fitting$name,
    function() fitting$call(fitting$data()),
    function(fits) suppressWarnings(forecast(fits, h = 12L))
  )
}

loop_case <- function(model, series) {
  fitter <- match.fun(model)
  speed_case(
    sprintf("%s, %d series", model, series),
    function() monthly_counts(series),
    function(counts) suppressWarnings(apply(counts, 2L, function(y) fitter(y ~ 1)$loglik))
  )
}

definitions <- alist(INGARCH(y), GARMA(y), INAR(y))

fable_cases <- function(series) {
  fits <- lapply(definitions, fit_case, series)
  list(
    fits = fits,
    forecasts = lapply(fits, forecast_case),
    loops = lapply(c("ingarch", "garma_nb", "inar1"), loop_case, series)
  )
}

# Each series is fitted by itself, so a few are enough to compare two versions.
cases <- fable_cases(10L)
