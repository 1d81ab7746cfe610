# What the two models in space and time share in the warnings of their predictions.

extrapolation_advice <- paste(
  "A covariate or a trend may have been carried far beyond the data. Check the covariates and the",
  "offset, forecast fewer steps, or leave the trend out of the formula."
)

target_labels <- function(fit, targets) {
  sites <- place_names(targets) %||% character(length(targets$time))
  sites[is.na(sites) | !nzchar(sites)] <- "a new place"
  paste(sites, "at", time_labels(fit$axis, targets$time))
}

# With fewer degrees of freedom than this in its variance, a 95% interval covers under about 91%.
fewest_forecast_df <- 20

# A shock that all sites share has one value a time, however many sites there are. `shared` is the
# variance that such shocks give each forecast, so many `steps` ahead, of its whole `variance`. The
# degrees of freedom are Satterthwaite's.
warn_if_few_shocks <- function(times, persistence, steps, shared, variance) {
  independent <- min(independent_times(times, min(persistence, 1)), times)
  df <- pmax(times / steps, independent) * pmax(variance / shared, 1)^2
  if (!any(steps > 0 & df < fewest_forecast_df, na.rm = TRUE)) return(invisible())
  warn(
    "approximation", "The forecasts' intervals are likely to be too narrow, as the shocks that ",
    "all sites share are estimated from only ", times, " times. Fit more times, or take the ",
    "intervals as the least that the uncertainty can be."
  )
}
