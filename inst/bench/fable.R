# 1,000 keyed series of 120 months through fable: fits and forecasts a year ahead, beside the same
# fits in a plain loop, and beside fabletools' own cost with a model that does nothing.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
need_peers(c("fabletools", "tsibble"))

set.seed(1)
series <- 1000L
rate <- level <- exp(rnorm(series, 0.5, 0.7))
counts <- matrix(0, 120L, series)
for (month in seq_len(nrow(counts))) {
  counts[month, ] <- rnbinom(series, 3, mu = rate)
  rate <- 0.3 * level + 0.3 * counts[month, ] + 0.4 * rate
}
table <- tsibble::tsibble(
  item = c(col(counts)), month = tsibble::yearmonth("2015 Jan") + c(row(counts)) - 1L,
  y = c(counts),
  key = "item", index = "month"
)

seconds <- function(code) system.time(suppressWarnings(code))[["elapsed"]]

through_fable <- function(name, definition, fitter = NULL) {
  fit <- seconds(fits <- fabletools::model(table, own = definition))
  data.frame(
    model = name, fit_s = fit, forecast_s = seconds(forecast(fits, h = 12L)),
    loop_fit_s = if (is.null(fitter)) NA else seconds(apply(counts, 2L, function(y) fitter(y ~ 1))),
    failed = sum(fabletools::is_null_model(fits$own))
  )
}

report("1,000 series", list(
  through_fable("INGARCH", INGARCH(y), ingarch), through_fable("GARMA", GARMA(y), garma_nb),
  through_fable("INAR", INAR(y), inar1), through_fable("none", fabletools::null_model(y))
))
