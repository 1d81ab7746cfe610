#' Negative binomial GARMA(p, q)
#'
#' A regression for a count series whose log mean also depends on its past (Benjamin, Rigby and
#' Stasinopoulos 2003). With \eqn{y^* = \max(y, \mathrm{threshold})}{y* = max(y, threshold)} and
#' \eqn{m_t = x_t'\beta + \mathrm{offset}_t}{m[t] = x[t]'beta + offset[t]},
#' \deqn{\eta_t = \log\mu_t = m_t + \sum_j \phi_j (\log y^*_{t-j} - m_{t-j}) +
#'   \sum_j \theta_j (\log y^*_{t-j} - \eta_{t-j}).}{eta[t] = log(mu[t]) = m[t] +
#'   sum phi[j] (log y*[t-j] - m[t-j]) + sum theta[j] (log y*[t-j] - eta[t-j]).}
#'
#' The likelihood is conditional on the first `condition_on` times, and fits are comparable only
#' under the same value. It is maximised by Fisher scoring (IRLS) with step halving and finished by
#' Newton-Raphson, from several starts when the series is short or the surface has a ridge. Standard
#' errors come from the expected information. Counts that vary less than Poisson counts need
#' `dist = "compois"`; a negative binomial gives them the Poisson fit, with a warning.
#'
#' On a series with many zeros, the arbitrary `threshold` drives the result: in simulation, a log
#' rate ratio of 0.69 came out between 0.59 and 1.50. The fit is often not stationary. Use
#' [ingarch()] there.
#'
#' @section Time and gaps:
#' Times may be in any order, and in any of the forms in [tallyfit-time]. A missing count or a
#' missing row is a gap, and is never closed. The series begins at its first observed count.
#' [fitted()] and [residuals()] follow the rows of the data.
#'
#' In GARMA and INGARCH models, missing counts are summed out of the likelihood. A small weighted
#' set of states is carried through each gap, until the counts after it have made them alike; the
#' set is doubled until that hardly changes the log-likelihood, and [summary()] says by how much.
#' Where the model has one lag (of either kind, or both), the sum is then as good as exact. With
#' several, gaps that lie within the longest lag of one another are summed approximately: what the
#' earlier ones leave uncertain is taken to be normal. Standard errors then come from the observed
#' information, and `control$tol` is at least 1e-9.
#'
#' Covariates are needed only where the count is observed. Those missing at a gap are interpolated,
#' which sets only how noisy the missing count is taken to be. A covariate's leading `NA`s, such as
#' a lag leaves, shorten the series. A time with an exposure of 0 is a gap that is predicted as 0. A
#' constant series gives the constant forecast, with a warning. See [tallyfit-time] for steps that
#' never occur, such as a shop's Sundays.
#'
#' @section Limits:
#' With k parameters and n times, a step of the search costs about n k^2 + 10 k^3 operations. With
#' gaps it costs about n k^2 (250 + L^2 / 8) more, where L is the longest lag. A model is refused at
#' once if that passes 5e10, where a fit takes minutes; 500 lags on 3,000 times take seconds. Long
#' searches show their progress, and can be interrupted. With over 50 parameters and n k^2 over 2e7,
#' fewer starts are tried.
#'
#' @inheritParams count_glm
#' @param formula A formula, `y ~ x`. It may hold offsets.
#' @param data A data frame, or a multivariate `ts` or zoo series. Leave it out when the response
#'   is a vector or such a series.
#' @param order Two whole numbers: the AR order p and the MA order q, each at most 1,000.
#' @param ar_lags,ma_lags Integer vectors of chosen lags, such as `c(1, 12)`, each in place of its
#'   part of `order`. The longest may be 10,000.
#' @param dispersion A number at which to fix the dispersion, or `NULL` to estimate it.
#' @param threshold A number above 0 and at most 1 that stands in for a zero count under the log.
#' @param condition_on A whole number of initial times to leave out of the likelihood; by default,
#'   and at least, the longest lag.
#' @param time A one-sided formula for the time, such as `~date` or `~ year + month`. Without it, a
#'   `ts`, zoo series or tsibble has its own times, and otherwise row order is time order.
#' @param step A string: `"hour"`, `"day"`, `"weekday"`, `"week"`, `"month"`, `"quarter"`, `"year"`
#'   or `"row"`. For numeric times it may be a number. By default it is found from the times; see
#'   [tallyfit-time].
#' @param na.action A function. Incomplete rows are kept as gaps under any action but [na.fail()].
#' @param start A numeric vector in the order of [coef()], tried before the automatic starts.
#'
#' @return A fit of class `tallyfit_garma`; see [tallyfit-methods].
#' @references Benjamin, M. A., Rigby, R. A. and Stasinopoulos, D. M. (2003). Generalized
#'   autoregressive moving average models. *Journal of the American Statistical Association*, 98,
#'   214-223.
#' @seealso [ingarch()], [select_order()], [predict.tallyfit_series()], [backtest()]
#' @examples
#' fit <- garma_nb(DriversKilled ~ law, data = Seatbelts, order = c(1, 1))
#' summary(fit)
#' predict(fit, data.frame(law = rep(1, 6)), interval = "prediction", seed = 1)
#' @export
garma_nb <- function(formula, data = NULL, order = c(1, 1), ar_lags = NULL, ma_lags = NULL,
                     dist = c("negbin", "poisson", "negbin1", "compois"), dispersion = NULL,
                     threshold = 0.1, condition_on = NULL, time = NULL, offset = NULL,
                     na.action = NULL, contrasts = NULL, start = NULL, control = list(), ...,
                     step = NULL) {
  check_dots()
  env <- parent.frame()
  warn_unused_order(!missing(order), ar_lags, ma_lags)
  order <- check_size(check_whole(order, 0L, 2L), "order", 1000)
  dist <- check_choice(dist)
  data <- series_data(
    plain_call(match.call(), "garma_nb"), check_formula(formula, env), data, env, time, step,
    contrasts, na.action
  )
  fit <- new_fit(
    data, c("tallyfit_garma", "tallyfit_series"),
    ar_lags = check_lags(ar_lags, order[1L], "ar_lags"),
    ma_lags = check_lags(ma_lags, order[2L], "ma_lags"),
    dist = dist, fixed_dispersion = check_fixed_dispersion(dispersion, dist),
    threshold = check_threshold(threshold),
    control = check_control(control, list(maxit = 200L, tol = 1e-12))
  )
  longest <- max(0L, fit$ar_lags, fit$ma_lags)
  fit$condition_on <- check_whole(condition_on %||% longest, longest, name = "condition_on")
  finish_fit(estimate(fit, start))
}

garma_fields <- c(
  ar_lags = "the AR lags",
  ma_lags = "the MA lags",
  threshold = "what stands in for a zero under the log"
)

check_threshold <- function(threshold) {
  if (check_number(threshold, 0) > 1) abort_argument("threshold", "at most 1", threshold)
  as.double(threshold)
}

#' @export
estimate.tallyfit_garma <- function(fit, start = NULL, condition_on = fit$condition_on, ...) {
  lags <- feedback_lags(fit)
  spec <- feedback_spec(fit)
  # Each `$` on a classed list first looks for a method, a cost that shows on short series.
  classes <- class(fit)
  fit <- unclass(fit)
  fit$condition_on <- condition_on
  series <- feedback_series(fit, spec)
  parameters <- garma_parameters(fit, series)
  if (has_nothing_to_fit(fit, series)) return(constant_feedback(fit, classes, parameters))
  fit <- estimate_feedback(fit, series, lags, parameters, start)
  fit$notes <- garma_notes(fit, series)
  class(fit) <- classes
  fit
}

garma_parameters <- function(fit, series) {
  terms <- colnames(series$x)
  lags <- c(sprintf("ar%d", fit$ar_lags), sprintf("ma%d", fit$ma_lags))
  check_free_names(terms, lags)
  sizes <- c(length(terms), length(lags))
  new_parameters(
    rep(c("count", "arma"), sizes), c(terms, lags), scale = rep(c("link", "plain"), sizes)
  )
}

# The notes of a new estimate, among them those that its search has left in the fit.
garma_notes <- function(fit, series) {
  roots <- garma_roots(fit)
  c(
    offset_note(series$offset, series$y),
    convergence_note(fit, endless = any(Mod(roots$ma) < 1)),
    fit$notes,
    dispersion_note(fit),
    gap_note(fit, sum(is.na(series$y))),
    # At a unit root it is the dynamics, and no covariate, that leave the level undetermined.
    if (is_stable(roots)) separation_note(unbounded_names(fit, "count")),
    roots_note(fit, roots)
  )
}

#' @export
feedback_lags.tallyfit_garma <- function(fit) .subset(fit, c("ar_lags", "ma_lags"))

#' @export
feedback_settings.tallyfit_garma <- function(fit) .subset(fit, names(garma_fields))

#' @export
feedback_terms.tallyfit_garma <- function(fit) {
  arma <- arma_coefficients(fit)
  ar <- seq_along(arma) <= length(fit$ar_lags)
  list(lags = c(fit$ar_lags, fit$ma_lags), phi = arma * ar, theta = arma * !ar)
}

#' @export
has_stable_dynamics.tallyfit_garma <- function(fit, values = arma_coefficients(fit)) {
  ar <- seq_along(values) <= length(fit$ar_lags)
  has_distant_roots(fit$ar_lags, -values[ar]) && has_distant_roots(fit$ma_lags, values[!ar])
}
