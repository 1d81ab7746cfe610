#' Spatio-temporal state-space model
#'
#' For a measurement at many sites over time:
#' \deqn{Z_t = X_t\beta + K Y_t + e_t, \quad Y_t = G Y_{t-1} + \eta_t.}{Z[t] = X[t] beta + K Y[t] +
#'   e[t],  Y[t] = G Y[t-1] + eta[t].}
#' The latent states \eqn{Y_t}{Y[t]} carry the dependence in time, with known loadings \eqn{K}. The
#' errors are independent over time, with covariance
#' \eqn{\sigma^2_\omega C(\theta h) + \sigma^2_\epsilon I}{sigma2_omega C(theta h) + sigma2_eps I}
#' between sites a distance \eqn{h} apart: a spatial field, plus measurement error.
#'
#' Missing values are handled exactly, and a row that lacks a covariate counts as missing. Times are
#' read as in [tallyfit-time]. There may be at most 5,000 sites; time grows with the cube of their
#' number, and in proportion to the number of times. Standard errors come from the observed
#' information; [boot_fit()] is the alternative.
#'
#' With \eqn{x = \theta h}{x = theta h}, the correlations are \eqn{e^{-x}}{exp(-x)},
#' \eqn{(1 + x) e^{-x}}{(1 + x) exp(-x)} and \eqn{(1 + x + x^2/3) e^{-x}}{(1 + x + x^2/3) exp(-x)}.
#'
#' @section Residuals:
#' Pearson residuals are conditional on the earlier times, so those of one time share its shocks.
#' Quantile residuals, and the QQ and PIT plots, are conditional on the earlier sites of the same
#' time too, in the order of the sorted sites. That makes them independent. The ACF is of each
#' time's mean residual, conditional on the earlier times alone.
#'
#' @section Methods:
#' `"em"` is the textbook algorithm: Kalman filter, smoother and lag-one covariance smoother, then
#' closed forms and a Newton-Raphson step for the spatial parameters. It never lowers the
#' likelihood, but crawls, and warns when it stops short. `"accelerated"` takes \eqn{\beta}{beta}
#' and \eqn{\mu_0}{mu0} by generalised least squares through the filter, begins with EM steps, and
#' finishes by quasi-Newton on the score that the E-step gives. It stops on the gradient.
#'
#' @inheritParams garma_nb
#' @param formula A formula for the measurement, such as `sqrt(rain) ~ elevation`.
#' @param offset A numeric vector added to the mean, looked up in `data`.
#' @param data A data frame with one row per site and time, in any order; or an sf table of points,
#'   whose geometry and CRS then stand for `coords` and `distance`.
#' @param site,time One-sided formulas for the site and time columns.
#' @param coords A one-sided formula for the two coordinate columns; longitude first, for degrees.
#' @param distance A string. Great-circle distances are in km, on a sphere of radius 6371.0088.
#' @param loadings A whole number or a numeric matrix. 1 is a column of ones. A larger number takes
#'   that many leading principal components of the least-squares residuals, scaled to a mean square
#'   of 1; those count as parameters, and refits estimate them again. Standard errors and
#'   [lr_test()] take them as known, [boot_fit()] and [boot_lr_test()] do not, and `anova()` and
#'   [cross_validate()] refuse them. A matrix with the sites as row names is used as given.
#' @param correlation A string: the spatial correlation function.
#' @param transition A string: the shape of both \eqn{G} and the covariance of \eqn{\eta}{eta}.
#' @param initial A string. `"estimate"` estimates the mean \eqn{\mu_0}{mu0} of the state before the
#'   first observed time, so earlier times have no predictions; `"stationary"` gives it the state's
#'   stationary law.
#' @param initial_var A number: the variance of each initial state under `"estimate"`. By default,
#'   the least-squares residual variance.
#' @param method A string: the estimation method.
#' @param start A named list with any of `beta`, `sigma2_eps`, `sigma2_omega`, `theta`, `G`,
#'   `Sigma_eta` and `mu0`, or a vector as from `coef(fit, "all")`. None is needed. The accelerated
#'   method tries its own start as well.
#'
#' @return A fit of class `tallyfit_stkalman`; see [tallyfit-methods]. `trace` holds the
#'   log-likelihood by iteration, and `loadings` the matrix \eqn{K}.
#' @seealso [predict.tallyfit_stkalman()], [states()], [cross_validate()], [boot_fit()]
#' @examples
#' fit <- stkalman_em(
#'   sqrt(precipitation) ~ tmin + tmax + I(elevation / 1000), data = colorado_rain,
#'   site = ~station, time = ~month, coords = ~ lon + lat, distance = "greatcircle"
#' )
#' summary(fit)
#' @export
stkalman_em <- function(formula, data, site = ~station, time = ~month, coords = ~ lon + lat,
                        distance = c("euclidean", "greatcircle"), loadings = 1,
                        correlation = c("exponential", "matern32", "matern52"),
                        transition = c("diagonal", "full"), initial = c("estimate", "stationary"),
                        initial_var = NULL, method = c("accelerated", "em"), start = NULL,
                        control = list(), offset = NULL, na.action = NULL, contrasts = NULL, ...,
                        step = NULL) {
  check_dots()
  env <- parent.frame()
  if (missing(data)) abort_input("`data` is missing; give a table with a row per site and time.")
  method <- check_choice(method)
  initial <- check_choice(initial)
  if (!is.null(initial_var) && initial == "stationary") {
    abort_input("`initial_var` is for `initial = \"estimate\"`; the stationary law has its own.")
  }
  if (missing(time)) time <- tsibble_index(data) %||% time
  if (missing(site)) site <- tsibble_key(data, site)
  if (inherits(data, "sf") && !missing(coords)) warn_unused("coords", "on an sf table")
  index <- list(
    site = index_expression(site, "site"), time = index_expression(time, "time"),
    coords = index_expression(coords, "coords")
  )
  distance <- if (missing(distance)) NULL else check_choice(distance)
  call <- plain_call(match.call(), "stkalman_em")
  data <- spatial_data(
    call, check_formula(formula, env), data, env, index, distance, check_step(step)
  )
  # A measurement has no exposure, so its offset cannot be -Inf.
  check_finite_columns(data$model, which(is_offset_column(names(data$model))))
  check_na_action(data$model, na.action)
  fit <- new_fit(
    data, "tallyfit_stkalman",
    contrasts = resolve_contrasts(data$model, contrasts),
    loadings_rule = check_loadings(loadings, data$sites),
    initial_var_rule = if (is.null(initial_var)) NULL else check_number(initial_var, 0),
    dist = "gaussian",
    correlation = check_choice(correlation),
    transition = check_choice(transition),
    initial = initial,
    method = method,
    control = check_control(control, default_spatial_control(method))
  )
  finish_fit(estimate(fit, start))
}

default_spatial_control <- function(method) {
  list(maxit = if (method == "em") 1000L else 500L, tol = 1e-8)
}

# The search runs on least-squares residuals of unit variance and on orthonormal covariates, so that
# no units reach it. `initial_var`, once set, stays as it is in a refit.
#' @export
estimate.tallyfit_stkalman <- function(fit, start = NULL, warm = NULL, ...) {
  data <- spatial_rows(fit)
  terms <- colnames(data$x)
  positions <- fit$position[data$rows]
  fit$nobs <- length(data$rows)
  check_enough_rows(fit, fit$nobs, ncol(data$x) + length(spatial_terms))
  check_enough_rows(fit, sum(tabulate(positions) > 0L), 3L, "times")
  check_free_names(terms, spatial_terms)
  # An estimated initial state goes just before the first usable time. Any earlier, it would have to
  # be extrapolated backwards, and would explode.
  fit$lead <- if (fit$initial == "estimate") min(positions) - 1L else 0L

  working <- working_regression(fit, data)
  panel <- to_panel(fit, working$residuals, data$rows, 0)
  fit[["loadings"]] <- resolve_loadings(fit, panel)
  fit[["initial_var"]] <- fit[["initial_var"]] %||% fit$initial_var_rule %||% working$scale^2
  values <- cbind(working$x, working$residuals)
  problem <- spatial_problem(fit, data$rows, values, scale = working$scale)

  starts <- automatic_starts(problem, panel, ncol(working$x))
  given <- if (is.null(start)) warm else spatial_start(fit, start, terms)
  if (!is.null(given)) {
    starts <- c(list(working_start(given, starts[[1L]], working)), starts)
  }
  # The first automatic start is tried even if a user's does well.
  fewest_starts <- if (is.null(start)) 1L else 2L
  settings <- engine_settings(fit$control)
  result <- spatial_fit_cpp(problem, fit$method, starts, fewest_starts, settings)
  fit <- set_spatial_estimates(fit, check_estimate(fit, result), terms, working)
  fit$notes <- c(convergence_note(fit), spatial_boundary_note(fit), state_roots_note(fit))
  fit
}

# Residuals that are smaller than this part of the response are rounding error.
vanished_residuals <- 1e-12

# The orthonormal design of `data`, which is from spatial_rows(). To it are added the least-squares
# `coefficients` of its columns, and their `residuals` over their standard deviation, the `scale`.
working_regression <- function(fit, data) {
  design <- orthonormal_design(data$x)
  coefficients <- c(crossprod(design$x, data$z)) / fit$nobs
  residuals <- data$z - c(design$x %*% coefficients)
  scale <- sqrt(sum(residuals^2) / (fit$nobs - length(coefficients)))
  if (!(scale > vanished_residuals * max(abs(data$z)))) {
    abort_input("`", response_name(fit), "` is constant, or the covariates fit it exactly.")
  }
  c(design, list(coefficients = coefficients, residuals = residuals / scale, scale = scale))
}

# Puts `result` in the fit, in the user's units. `working` is from working_regression().
set_spatial_estimates <- function(fit, result, terms, working) {
  variances <- variance_parameters(fit)
  scale <- working$scale
  to_user <- block_diagonal(scale * working$basis, diag(scale^response_powers[variances$term]))
  in_regression <- seq_along(result$parameters) <= length(working$coefficients)

  estimates <- result$parameters
  estimates[in_regression] <- estimates[in_regression] + working$coefficients / scale
  result$parameters <- c(to_user %*% estimates)
  aliased <- rowSums(to_user^2) == 0
  result$parameters[aliased] <- NA
  result$covariance <- to_user %*% result$covariance %*% t(to_user)
  result$flat <- to_user %*% result$flat
  result$unbounded <- c(
    abs(working$basis) %*% result$unbounded[in_regression], result$unbounded[!in_regression]
  )
  log_jacobian <- fit$nobs * log(scale)
  result$loglik <- result$loglik - log_jacobian
  result$held_dispersion <- NULL

  fit <- set_estimates(fit, result, bind_parameters(new_parameters("count", terms), variances))
  fit$trace <- result$trace - log_jacobian
  fit$df <- sum(!is.na(all_parameters(fit))) + loading_parameters(fit)
  fit
}

#' @export
head_fit.tallyfit_stkalman <- function(fit, last) {
  fit[c("loadings", "initial_var")] <- list(NULL)
  NextMethod()
}

#' @export
warm_start.tallyfit_stkalman <- function(fit) {
  if (length(fit$notes) == 0L) spatial_parameters(fit) else NULL
}

# Rows that lack a covariate stay missing when the covariate goes. The test is given the loadings.
#' @export
null_fit.tallyfit_stkalman <- function(fit, component, ...) {
  fit <- with_quickest_method(without_unusable_responses(fit))
  estimated <- loading_parameters(fit)
  fit$loadings_rule <- fit$loadings
  null <- NextMethod()
  null$df <- null$df + estimated
  null
}

#' @export
maximum_likelihood.tallyfit_stkalman <- function(fit) {
  if (fit$converged) return(fit)
  fit <- with_quickest_method(fit)
  fit$control <- default_spatial_control(fit$method)
  estimate(fit, warm = spatial_parameters(fit))
}

#' @export
model_title.tallyfit_stkalman <- function(fit) "Spatio-temporal state-space model"

# The data and settings in the form that C++ takes, whose times begin after the fit's `lead`.
# `values` has a row for each of `rows`.
spatial_problem <- function(fit, rows, values, times = last_position(fit), scale = 1) {
  list(
    values = values,
    site = fit$site[rows],
    time = fit$position[rows] - fit$lead,
    times = times - fit$lead,
    distances = distance_matrix(fit$places, fit$places, fit$distance),
    loadings = fit$loadings,
    correlation = fit$correlation,
    transition = fit$transition,
    initial_var = if (fit$initial == "estimate") fit$initial_var / scale^2 else NaN
  )
}
