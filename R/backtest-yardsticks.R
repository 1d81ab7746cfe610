# The simple forecasts that a backtest sets beside the model's: a Gaussian ARMA, and the last value.

# Means and standard deviations for the `horizon` steps after `y`. `x` runs on through them.
yardstick_forecasts <- function(y, x, horizon, ar_lags, ma_lags, offset = 0) {
  seen <- which(!is.na(y))
  steps <- length(y) - max(seen, 0L) + seq_len(horizon)
  spread <- sqrt(mean(diff(y[seen])^2 / diff(seen)) * steps)
  unknown <- cbind(mean = rep(NA_real_, horizon), sd = NA_real_)
  # On the scale of the counts, an offset acts through the exposure that it is the log of.
  x <- cbind(1, x, exp(offset - max(offset, na.rm = TRUE)))
  list(
    arma = tryCatch(
      suppressWarnings(arma_forecast(y, x, horizon, ar_lags, ma_lags)), error = function(e) unknown
    ),
    naive = if (length(seen) > 1L) cbind(mean = y[max(seen)], sd = pmax(spread, 1e-8)) else unknown
  )
}

# A matrix of the `mean` and `sd` of each step, from arima() with the chosen lags.
arma_forecast <- function(y, x, horizon, ar_lags, ma_lags) {
  past <- seq_along(y)
  known <- which(!is.na(y) & complete.cases(x[past, ]))
  x <- x %*% orthonormal_design(x[known, , drop = FALSE])$basis
  free <- function(lags) replace(numeric(max(0L, lags)), lags, NA)
  fixed <- c(free(ar_lags), free(ma_lags), rep(NA, ncol(x)))
  fit_by <- function(method) {
    do.call(arima, list(
      y, c(max(0L, ar_lags), 0L, max(0L, ma_lags)), xreg = x[past, , drop = FALSE],
      include.mean = FALSE, fixed = fixed, transform.pars = all(is.na(fixed)), method = method
    ))
  }
  model <- tryCatch(fit_by("CSS-ML"), error = function(e) fit_by("ML"))
  ahead <- predict(model, horizon, x[length(y) + seq_len(horizon), , drop = FALSE])
  cbind(mean = c(ahead$pred), sd = c(ahead$se))
}

# A normal variable rounded to the nearest count, with everything below 0 counted as 0.
rounded_normal_predictive <- function(moments) {
  mean <- moments[, "mean"]
  sd <- moments[, "sd"]
  edge <- function(y) (ifelse(y < 0, -Inf, y + 0.5) - mean) / sd
  new_predictive(
    mean, sd^2,
    log_density = function(y) {
      # Mirrored into the lower tail, where the difference keeps its digits.
      side <- ifelse(edge(y - 1) > 0, -1, 1)
      ends <- pnorm(side * cbind(edge(y - 1), edge(y)), log.p = TRUE)
      pmax(ends[, 1L], ends[, 2L]) + log_one_minus_exp(-abs(ends[, 1L] - ends[, 2L]))
    },
    cdf = function(y, upper = FALSE) pnorm(edge(y), lower.tail = !upper),
    quantile = function(p) pmax(0, ceiling(mean + sd * qnorm(p) - 0.5))
  )
}
