# Predictions on ggeffects' grids.

get_predictions.tallyfit <- function(model, data_grid = NULL, ci_level = 0.95, type = "fixed",
                                     vcov = NULL, vcov_args = NULL, interval = "confidence",
                                     bias_correction = FALSE, ...) {
  model <- check_fit(model, is_regression, "a regression, for ggeffects")
  model <- with_insight_covariance(model, vcov, vcov_args)
  warn_unused(intersect(...names(), c("sigma", "nsim")), "here, as the predictions are exact")
  own <- switch(type,
    fixed = ,
    random = if (has_zero_part(model)) "count" else "response",
    zero_inflated = ,
    zero_inflated_random = "response",
    zi_prob = zero_chance(model),
    abort_input(
      "`type = \"", type, "\"` is not offered. For new counts, use `interval = \"prediction\"`."
    )
  )
  level <- if (isTRUE(ci_level > 0)) ci_level
  re_form <- if (endsWith(type, "random")) NULL else NA
  result <- predict_typical(
    model, data_grid, own, se.fit = TRUE, interval = interval, level = level %||% 0.95,
    kept = re_form, marginal = bias_correction
  )
  data_grid[c("predicted", "conf.low", "conf.high")] <- result$fit
  if (is.null(level)) data_grid[c("conf.low", "conf.high")] <- NA
  # ggeffects reports the standard error on the scale of the link.
  mean <- result$fit$fit
  slope <- if (type == "zi_prob") mean * (1 - mean) else mean
  structure(
    data_grid, std.error = unname(result$se.fit / slope),
    prediction.interval = interval == "prediction"
  )
}
