#' INGARCH(p, q), for sparse and intermittent count series
#'
#' A regression for a count series whose mean moves with the past counts themselves, and not with
#' their logs. With the level \eqn{m_t = \exp(x_t'\beta + \mathrm{offset}_t)}{m[t] = exp(x[t]'beta +
#' offset[t])}, the mean is \eqn{\mu_t = m_t r_t}{mu[t] = m[t] r[t]}, where
#' \deqn{r_t = 1 + \sum_j a_j (y_{t-j} / m_{t-j} - 1) + \sum_j b_j (r_{t-j} - 1).}{r[t] = 1 +
#'   sum a[j] (y[t-j] / m[t-j] - 1) + sum b[j] (r[t-j] - 1).}
#' The \eqn{a} (`obs1`, ...) and \eqn{b} (`mean1`, ...) are at least 0, and sum to at most 1. So the
#' expected count is the level, \eqn{\beta}{beta} are log rate ratios, and zeros need no threshold.
#' Dependence is always positive; for the other sign, use [garma_nb()]. Without covariates, this is
#' the model of Ferland, Latour and Oraichi (2006).
#'
#' Where the level is tiny, as on a day when a shop is shut, a single count would make a huge ratio.
#' So where the level is under a tenth of the mean count \eqn{\bar y}{ybar}, which the fit keeps as
#' `mean_count`, the feedback is damped: \eqn{r + g (y / m - r)} takes the place of \eqn{y / m},
#' with \eqn{g = 1 - (1 - 10 m / \bar y)^3}{g = 1 - (1 - 10 m / ybar)^3}. That has the same
#' expectation. A trend, or a high ratio that meets a rising level, can still give forecasts far
#' above the data; [predict.tallyfit_series()] then warns.
#'
#' A formula `y ~ x | z` adds zero inflation, with a logit link. Then \eqn{m_t}{m[t]} is the level
#' of the counts that are not structural zeros, and each count is fed back as a ratio to its
#' expectation, \eqn{(1 - \pi_t) m_t}{(1 - pi[t]) m[t]}, which also sets the damping.
#'
#' Before the first time the ratios are 1, so every count enters the likelihood. That is maximised
#' over all the parameters, the dispersion too, by Newton-Raphson from several starts; a zero
#' part with covariates can still have a higher maximum, which `start` may reach. Standard
#' errors come from the observed information. A coefficient of 0, or a sum of 1, is an ordinary
#' result: it gives a warning, and the other standard errors are those with it held there.
#'
#' @inheritSection garma_nb Time and gaps
#' @inheritSection garma_nb Limits
#' @inheritParams garma_nb
#' @param formula A formula: `y ~ x`, or `y ~ x | z` for zero inflation. A zero part of `0` is none,
#'   as in `update(fit, . ~ . | 0)`.
#' @param order Two whole numbers: how many past counts (p) and past means (q), each at most 1,000.
#' @param obs_lags,mean_lags Integer vectors of chosen lags, such as `c(1, 12)`, each in place of
#'   its part of `order`. The longest may be 10,000.
#' @param condition_on A whole number of initial times to leave out of the likelihood.
#'
#' @return A fit of class `tallyfit_ingarch`; see [tallyfit-methods]. Its coefficients are the
#'   regression's, then the lags', and then any zero part's, with the prefix `zero_`.
#' @references Ferland, R., Latour, A. and Oraichi, D. (2006). Integer-valued GARCH process.
#'   *Journal of Time Series Analysis*, 27, 923-942.
#' @seealso [select_order()], [predict.tallyfit_series()], [backtest()]
#' @examples
#' fit <- ingarch(discoveries ~ 1)
#' summary(fit)
#' forecast(fit, h = 5, seed = 1)
#' compare_models(fit, inflated = ingarch(discoveries ~ 1 | 1, dist = "poisson"))
#' @export
ingarch <- function(formula, data = NULL, order = c(1, 1), obs_lags = NULL, mean_lags = NULL,
                    dist = c("negbin", "poisson", "geometric", "negbin1", "compois"), time = NULL,
                    step = NULL, dispersion = NULL, condition_on = 0, offset = NULL,
                    na.action = NULL, contrasts = NULL, start = NULL, control = list(), ...) {
  check_dots()
  env <- parent.frame()
  warn_unused_order(!missing(order), obs_lags, mean_lags)
  order <- check_size(check_whole(order, 0L, 2L), "order", 1000)
  dist <- check_choice(dist)
  formula <- without_empty_zero_part(check_formula(formula, env))
  inflated <- is_call_to(formula[[3L]], "|")
  data <- series_data(
    plain_call(match.call(), "ingarch"), formula, data, env, time, step, contrasts, na.action,
    part_names = if (inflated) c("count", "zero") else "count"
  )
  fit <- new_fit(
    data, c("tallyfit_ingarch", "tallyfit_series"), dist,
    zeros = if (inflated) "inflated" else "plain",
    obs_lags = check_lags(obs_lags, order[1L], "obs_lags"),
    mean_lags = check_lags(mean_lags, order[2L], "mean_lags"),
    fixed_dispersion = check_fixed_dispersion(dispersion, dist),
    condition_on = check_whole(condition_on, 0L),
    control = check_control(control, list(maxit = 200L, tol = 1e-12))
  )
  if (inflated) fit$link <- "logit"
  if (length(fit$obs_lags) == 0L && length(fit$mean_lags) > 0L) {
    abort_input("Past means carry nothing without past counts: `order[1]` must be at least 1.")
  }
  if (inflated && !any(response(fit) == 0, na.rm = TRUE) && !never_varies(fit)) {
    abort_input("`", response_name(fit), "` has no zeros, so `formula` can have no zero part.")
  }
  finish_fit(estimate(fit, start))
}

ingarch_fields <- c(
  obs_lags = "the lags of the counts",
  mean_lags = "the lags of the means",
  mean_count = "the mean count, under a tenth of which the feedback is damped"
)

# `y ~ x | 0` is `y ~ x`, so that update() can take the zero part away.
without_empty_zero_part <- function(formula) {
  sides <- split_at_bars(formula[[3L]])
  if (length(sides) != 2L || length(all.vars(sides[[2L]])) > 0L) return(formula)
  zero <- one_part_terms(with_rhs(formula, sides[[2L]]), NULL)
  if (attr(zero, "intercept") == 0L) with_rhs(formula, sides[[1L]]) else formula
}

#' @export
estimate.tallyfit_ingarch <- function(fit, start = NULL, condition_on = fit$condition_on, ...) {
  lags <- feedback_lags(fit)
  spec <- feedback_spec(fit)
  # Each `$` on a classed list first looks for a method, a cost that shows on short series.
  classes <- class(fit)
  fit <- unclass(fit)
  fit$condition_on <- condition_on
  series <- feedback_series(fit, spec)
  fit$mean_count <- mean(series$y, na.rm = TRUE)
  series$low_count <- low_count(fit)
  parameters <- ingarch_parameters(fit, series)
  if (has_nothing_to_fit(fit, series)) return(constant_feedback(fit, classes, parameters))
  check_longest_lag(fit, series)
  if (!is.null(start)) check_ingarch_start(start, parameters)
  fit <- estimate_feedback(fit, series, lags, parameters, start)
  fit$notes <- ingarch_notes(fit, series)
  class(fit) <- classes
  fit
}

check_longest_lag <- function(fit, series) {
  longest <- max(0L, fit$obs_lags, fit$mean_lags)
  if (longest < length(series$y)) return(invisible())
  abort_input(
    "The lag ", longest, " needs a longer series than the ", length(series$y), " times of `",
    response_name(fit), "`."
  )
}

check_ingarch_start <- function(start, parameters) {
  start <- check_start(start, parameters$name)
  if (!is_in_simplex(start[parameters$part == "arma"])) {
    abort_input("In `start`, the lags' coefficients must be at least 0, and sum to at most 1.")
  }
}

ingarch_parameters <- function(fit, series) {
  terms <- colnames(series$x)
  lags <- c(sprintf("obs%d", fit$obs_lags), sprintf("mean%d", fit$mean_lags))
  zero_terms <- colnames(series$z)
  zero_names <- sprintf("zero_%s", zero_terms)
  check_free_names(terms, c(lags, zero_names))
  parameters <- bind_parameters(
    new_parameters("count", terms),
    new_parameters("arma", lags, scale = "plain", lower = 0, upper = 1)
  )
  if (length(zero_terms) == 0L) return(parameters)
  bind_parameters(parameters, new_parameters("zero", zero_terms, zero_names))
}

# The margins are for rounding in a coefficient, or a sum, that is held on its boundary.
simplex_margin <- c(each = 1e-9, sum = 1e-7)

# Whether the lags' coefficients are at least 0, and sum to at most 1.
is_in_simplex <- function(values) {
  all(values > -simplex_margin[["each"]]) && sum(values) < 1 + simplex_margin[["sum"]]
}

#' @export
feedback_lags.tallyfit_ingarch <- function(fit) .subset(fit, c("obs_lags", "mean_lags"))

#' @export
feedback_settings.tallyfit_ingarch <- function(fit) {
  c(feedback_lags(fit), list(low_count = low_count(fit)))
}

#' @export
feedback_terms.tallyfit_ingarch <- function(fit) {
  coefficients <- pmax(arma_coefficients(fit), 0)
  of_means <- seq_along(coefficients) > length(fit$obs_lags)
  list(
    lags = c(fit$obs_lags, fit$mean_lags),
    phi = coefficients,
    theta = -coefficients * of_means,
    low_count = low_count(fit)
  )
}

# The expected count below which feedback is damped. It is empty until the fit has been estimated.
low_count <- function(fit) .subset2(fit, "mean_count") / 10

#' @export
has_stable_dynamics.tallyfit_ingarch <- function(fit, values = arma_coefficients(fit)) {
  is_in_simplex(values)
}
