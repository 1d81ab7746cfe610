# The simple forecasts that a backtest sets beside the model's: a Gaussian ARMA, and the last value.

# The yardsticks for the `horizon` steps after `y`: the means and standard deviations of the
# `forecasts`, and the `model` that they come from. That is estimated unless it is given. `x` runs
# on through the steps.
yardstick_forecasts <- function(y, x, horizon, ar_lags, ma_lags, offset = 0, model = NULL) {
  seen <- which(!is.na(y))
  # On the scale of the counts, an offset acts through the exposure that it is the log of.
  top <- model$top %||% max(offset, na.rm = TRUE)
  x <- cbind(`(Intercept)` = 1, x, `(exposure)` = exp(offset - top))
  if (is.null(model) && length(seen) > 1L && all(y[seen] == 0)) {
    model <- empty_yardsticks(x, top, length(seen))
  }
  model <- model %||% list(
    top = top, walk = if (length(seen) > 1L) mean(diff(y[seen])^2 / diff(seen)),
    arma = tryCatch(suppressWarnings(fit_arma(y, x, ar_lags, ma_lags)), error = function(e) NULL)
  )
  unknown <- cbind(mean = rep(NA_real_, horizon), sd = NA_real_)
  steps <- length(y) - max(seen, 0L) + seq_len(horizon)
  list(model = model, forecasts = list(
    arma = if (is.null(model$arma)) unknown else arma_forecast(model$arma, y, x, horizon),
    naive = if (is.null(model$walk)) unknown else cbind(
      mean = y[max(seen)], sd = pmax(sqrt(model$walk * steps), 1e-8)
    )
  ))
}

# A site that has only had zeros is forecast as 0, with the variance that one more count of 1 would
# give it.
empty_yardsticks <- function(x, top, times) {
  spread <- 1 / (times + 1)
  beta <- setNames(numeric(ncol(x)), colnames(x))
  list(
    top = top, walk = spread,
    arma = list(ar = numeric(), ma = numeric(), beta = beta, sigma2 = spread)
  )
}

# From arima() with the chosen lags: `ar` and `ma` at every lag, `beta` for the columns of `x`, and
# `sigma2`.
fit_arma <- function(y, x, ar_lags, ma_lags) {
  past <- x[seq_along(y), , drop = FALSE]
  basis <- orthonormal_design(past[!is.na(y) & complete.cases(past), , drop = FALSE])$basis
  free <- function(lags) replace(numeric(max(0L, lags)), lags, NA)
  fixed <- c(free(ar_lags), free(ma_lags), rep(NA, ncol(basis)))
  order <- c(max(0L, ar_lags), 0L, max(0L, ma_lags))
  # arima() finds its Hessian singular when the values are huge.
  unit <- max(1, sd(y, na.rm = TRUE) / 1e3)
  fit_by <- function(method) {
    do.call(arima, list(
      y / unit, order, xreg = past %*% basis, include.mean = FALSE, fixed = fixed,
      transform.pars = all(is.na(fixed)), method = method
    ))
  }
  model <- tryCatch(fit_by("CSS-ML"), error = function(e) fit_by("ML"))
  beta <- setNames(unit * c(basis %*% utils::tail(model$coef, ncol(basis))), colnames(x))
  list(
    ar = model$coef[seq_len(order[1L])], ma = model$coef[order[1L] + seq_len(order[3L])],
    beta = beta, sigma2 = unit^2 * model$sigma2
  )
}

# A matrix of the `mean` and `sd` of each step.
arma_forecast <- function(arma, y, x, horizon) {
  level <- c(x %*% arma$beta)
  filtered <- KalmanLike(
    y - level[seq_along(y)], makeARIMA(arma$ar, arma$ma, numeric()), update = TRUE
  )
  ahead <- KalmanForecast(horizon, attr(filtered, "mod"))
  cbind(mean = level[length(y) + seq_len(horizon)] + ahead$pred, sd = sqrt(arma$sigma2 * ahead$var))
}

# The ARMA's estimates in the named `models`, leaving out the lags and columns that it does not use.
yardstick_table <- function(models) {
  do.call(rbind, Map(function(model, site) {
    arma <- model$arma
    if (is.null(arma)) return(NULL)
    exposure <- names(arma$beta) == "(exposure)"
    values <- c(arma$ar, arma$ma, arma$beta * exp(-model$top * exposure), sigma2 = arma$sigma2)
    values <- values[values != 0]
    table <- data.frame(term = names(values), estimate = unname(values))
    if (is.na(site)) table else cbind(site = site, table)
  }, unname(models), names(models) %||% NA))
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
      ends <- matrix(pnorm(side * c(edge(y - 1), edge(y)), log.p = TRUE), ncol = 2L)
      pmax(ends[, 1L], ends[, 2L]) + log_one_minus_exp(-abs(ends[, 1L] - ends[, 2L]))
    },
    cdf = function(y, upper = FALSE) pnorm(edge(y), lower.tail = !upper),
    quantile = function(p) pmax(0, ceiling(mean + sd * qnorm(p) - 0.5))
  )
}
