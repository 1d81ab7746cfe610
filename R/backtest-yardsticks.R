# The simple forecasts that a backtest sets beside the model's: a Gaussian ARMA, and the last value.

# The yardsticks for the `horizon` steps after `y`: the means and standard deviations of the
# `forecasts`, and the `model` that they come from. That is estimated unless it is given. `x` runs
# on through the steps.
yardstick_forecasts <- function(y, x, horizon, ar_lags, ma_lags, offset = 0, model = NULL) {
  # On the scale of the counts, an offset acts through the exposure that it is the log of. That is
  # taken relative to the `top` one.
  top <- model$top %||% max(offset, na.rm = TRUE)
  x <- cbind(`(Intercept)` = 1, x, `(exposure)` = exp(offset - top))
  model <- model %||% fit_yardsticks(y, x, top, ar_lags, ma_lags)
  unknown <- cbind(mean = rep(NA_real_, horizon), sd = NA_real_)
  forecasts <- list(arma = unknown, naive = unknown)
  if (!is.null(model$arma)) forecasts$arma <- arma_forecast(model$arma, y, x, horizon)
  if (!is.null(model$walk)) forecasts$naive <- naive_forecast(model$walk, y, horizon)
  list(model = model, forecasts = forecasts)
}

# The variance of a random `walk`'s step, and the `arma`. Each is NULL if it cannot be estimated.
fit_yardsticks <- function(y, x, top, ar_lags, ma_lags) {
  seen <- which(!is.na(y))
  if (length(seen) > 1L && all(y[seen] == 0)) return(empty_yardsticks(x, top, length(seen)))
  walk <- if (length(seen) > 1L) mean(diff(y[seen])^2 / diff(seen))
  arma <- tryCatch(suppressWarnings(fit_arma(y, x, ar_lags, ma_lags)), error = function(e) NULL)
  list(top = top, walk = walk, arma = arma)
}

# A series that has never moved is given this spread, as a normal distribution needs some.
least_naive_sd <- 1e-8

# A matrix of the `mean` and `sd` of each step.
naive_forecast <- function(walk, y, horizon) {
  last <- max(which(!is.na(y)), 0L)
  steps <- length(y) - last + seq_len(horizon)
  cbind(mean = y[last], sd = pmax(sqrt(walk * steps), least_naive_sd))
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
  complete <- !is.na(y) & complete.cases(past)
  basis <- orthonormal_design(past[complete, , drop = FALSE])$basis
  p <- max(0L, ar_lags)
  q <- max(0L, ma_lags)
  # arima() estimates the coefficients that are NA here, and holds the others at 0.
  fixed <- c(replace(numeric(p), ar_lags, NA), replace(numeric(q), ma_lags, NA))
  fixed <- c(fixed, rep(NA, ncol(basis)))
  # arima() finds its Hessian singular when the values are huge.
  unit <- max(1, sd(y, na.rm = TRUE) / 1e3)
  fit_by <- function(method) {
    do.call(arima, list(
      y / unit, c(p, 0L, q), xreg = past %*% basis, include.mean = FALSE, fixed = fixed,
      transform.pars = all(is.na(fixed)), method = method
    ))
  }
  model <- tryCatch(fit_by("CSS-ML"), error = function(e) fit_by("ML"))
  working <- model$coef[p + q + seq_len(ncol(basis))]
  list(
    ar = model$coef[seq_len(p)],
    ma = model$coef[p + seq_len(q)],
    beta = setNames(unit * c(basis %*% working), colnames(x)),
    sigma2 = unit^2 * model$sigma2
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
  sites <- names(models) %||% NA
  do.call(rbind, Map(arma_estimates, unname(models), sites))
}

arma_estimates <- function(model, site) {
  arma <- model$arma
  if (is.null(arma)) return(NULL)
  exposure <- names(arma$beta) == "(exposure)"
  arma$beta[exposure] <- arma$beta[exposure] * exp(-model$top)
  values <- c(arma$ar, arma$ma, arma$beta, sigma2 = arma$sigma2)
  values <- values[values != 0]
  table <- data.frame(term = names(values), estimate = unname(values))
  if (is.na(site)) table else cbind(site = site, table)
}

# A normal variable rounded to the nearest count, with everything below 0 counted as 0.
rounded_normal_predictive <- function(moments) {
  mean <- moments[, "mean"]
  sd <- moments[, "sd"]
  # The standardised upper edge of the values that are rounded to `y` or less.
  edge <- function(y) (ifelse(y < 0, -Inf, y + 0.5) - mean) / sd
  log_density <- function(y) {
    # Mirrored into the lower tail, where the difference keeps its digits.
    side <- ifelse(edge(y - 1) > 0, -1, 1)
    first <- unname(pnorm(side * edge(y - 1), log.p = TRUE))
    second <- unname(pnorm(side * edge(y), log.p = TRUE))
    pmax(first, second) + log_one_minus_exp(-abs(first - second))
  }
  new_predictive(
    mean, sd^2,
    log_density = log_density,
    cdf = function(y, upper = FALSE) pnorm(edge(y), lower.tail = !upper),
    quantile = function(p) pmax(0, ceiling(mean + sd * qnorm(p) - 0.5))
  )
}
