#' First-order integer autoregression, INAR(1)
#'
#' Each count is the survivors of the last one, each with probability \eqn{\alpha}{alpha}, plus new
#' arrivals with mean \eqn{\lambda}{lambda}. Covariates and offsets act on
#' \eqn{\log\lambda}{log(lambda)}. The likelihood is conditional on the first count.
#'
#' `"cml"` is conditional maximum likelihood, with standard errors from the observed information.
#' `"cls"` (conditional least squares) and `"yw"` (Yule-Walker) have sandwich standard errors, take
#' no covariates, `size` or negative binomial arrivals, and report the likelihood at their estimate.
#' The model cannot have negative autocorrelation: such data give \eqn{\alpha = 0}{alpha = 0} with a
#' warning. Counts may be at most 1e6.
#'
#' @section Counts out of a total:
#' With `size`, the counts are of units that are in, such as beds that are taken, out of that many.
#' Each stays in with probability \eqn{\alpha}{alpha}, and each of the others comes in with
#' probability \eqn{\beta}{beta} (McKenzie 1985). The autocorrelation is
#' \eqn{\alpha - \beta}{alpha - beta}, and may be negative. Covariates and offsets act on
#' \eqn{\mathrm{logit}\,\beta}{logit(beta)}. There is no `innovation` to choose.
#'
#' @section Time and gaps:
#' Times are read as in [tallyfit-time]. Across a gap the likelihood uses the exact law of several
#' steps, so covariates are needed at the missing times too. They are not needed at the first time,
#' at steps that never occur in the data, such as a shop's Sundays, or at a time with an exposure of
#' 0, which has no arrivals and is predicted as 0. A constant series gives the constant forecast,
#' with a warning.
#'
#' @inheritParams garma_nb
#' @param formula A formula, `y ~ x`, which may have `offset()` terms.
#' @param method A string: the estimator.
#' @param innovation A string: the distribution of the arrivals.
#' @param start A numeric vector of starting values in the order of [coef()], for `"cml"`.
#' @param size A whole number: the total that every count is out of, if there is one.
#'
#' @return A fit of class `tallyfit_inar`; see [tallyfit-methods]. Its coefficients are `alpha` and
#'   `lambda` or, with covariates, `alpha` and the terms of \eqn{\log\lambda}{log(lambda)}. With
#'   `size`, `beta` and its logit take their place.
#' @references McKenzie, E. (1985). Some simple models for discrete variate time series. *Water
#'   Resources Bulletin*, 21, 645-650.
#' @seealso [inar1_bayes()], [predict.tallyfit_series()], [backtest()]
#' @examples
#' fit <- inar1(discoveries ~ 1)
#' summary(fit)
#' coef(update(fit, method = "yw"))
#' inar1(discoveries ~ 1, size = 12)
#' @export
inar1 <- function(formula, data = NULL, method = c("cml", "cls", "yw"),
                  innovation = c("poisson", "negbin"), time = NULL, offset = NULL, na.action = NULL,
                  contrasts = NULL, start = NULL, control = list(), ...,
                  step = NULL, size = NULL) {
  check_dots()
  env <- parent.frame()
  method <- check_choice(method)
  if (missing(innovation)) innovation <- NULL
  data <- series_data(
    plain_call(match.call(), "inar1"), check_formula(formula, env), data, env, time, step,
    contrasts, na.action, lead_in = inar_lead_in
  )
  fit <- new_inar(data, NULL, method, innovation, size, control)
  if (method != "cml") check_moment_settings(fit, start, control)
  finish_fit(estimate(fit, start))
}

check_moment_settings <- function(fit, start, control) {
  if (has_covariates(fit) || !is_poisson(distribution_of(fit))) {
    abort_input(
      "Covariates, offsets, `size` and negative binomial arrivals need `method = \"cml\"`."
    )
  }
  given <- names_where(start = !is.null(start), control = length(control) > 0L)
  warn_unused(given, "unless `method = \"cml\"`")
}

# The first count is given, so no covariates are needed at its time.
inar_lead_in <- 1L

largest_inar_count <- 1e6

# The fit that inar1() and inar1_bayes() both begin from. `innovation` is NULL unless given.
new_inar <- function(data, class, method, innovation, size, control) {
  dist <- check_choice(innovation %||% "poisson", c("poisson", "negbin"), "innovation")
  if (!is.null(size)) {
    if (!is.null(innovation)) {
      abort_input("With `size` the arrivals are binomial: leave `innovation` out.")
    }
    data$size <- check_total(size, data)
    dist <- "binomial"
  }
  large <- which(response(data) > largest_inar_count)
  if (length(large) > 0L) {
    abort(
      c("limit", "input"), "`", response_name(data), "` is over the INAR limit of 1e6 in ",
      in_rows(large), ". Use `garma_nb()` for such counts."
    )
  }
  if (!has_covariates(data) && attr(data$terms, "intercept") == 0L) {
    abort_input("`formula` needs an intercept or a covariate, for the mean of the arrivals.")
  }
  new_fit(
    data, c(class, "tallyfit_inar", "tallyfit_series"), dist, method = method,
    condition_on = 1L, control = check_control(control, list(maxit = 200L, tol = 1e-10))
  )
}

# With `independent`, alpha is held at 0, or with a size at beta. Such a fit gives only a
# likelihood.
#' @export
estimate.tallyfit_inar <- function(fit, start = NULL, condition_on = fit$condition_on,
                                   independent = FALSE, ...) {
  fit$condition_on <- condition_on
  if (never_varies(fit)) return(constant_inar(fit))
  estimate_inar(fit, working_series(fit), start, independent)
}

constant_inar <- function(fit) {
  terms <- if (has_covariates(fit)) colnames(design_matrix(fit)) else arrival_parameter(fit)$name
  constant_fit(fit, inar_coefficients(fit, terms))
}

# The fit with its classical estimate, from the `series` of working_series().
estimate_inar <- function(fit, series, start = NULL, independent = FALSE) {
  # Each `$` on a classed list first looks for a method, a cost that shows on short series.
  classes <- class(fit)
  fit <- unclass(fit)
  fit$nobs <- length(series$index)
  result <- if (is_by_moments(fit)) {
    inar_moments(fit, series)
  } else {
    inar_cml(fit, series, start, independent)
  }
  parameters <- inar_coefficients(fit, series$names[-1L], independent)
  fit <- set_estimates(fit, result, with_log_dispersion(parameters, fit, result))
  fit$df <- sum(!is.na(fit$coefficients)) + estimates_dispersion(fit) - independent
  fit$notes <- c(
    inar_offset_note(fit, series),
    convergence_note(fit),
    dispersion_note(fit, narrower = FALSE),
    if (is_bounded(fit)) bounded_note(fit) else inar_boundary_note(fit)
  )
  class(fit) <- classes
  fit
}

inar_offset_note <- function(fit, series) {
  offset_note(part_offset(fit, "count")[!unexposed_rows(fit)], series$to)
}

# The coefficients' rows in the table of parameters, given the `terms` of the arrivals. Without
# covariates it has `lambda` itself, and not its log.
inar_coefficients <- function(fit, terms, independent = FALSE) {
  held <- independent && !is_bounded(fit)
  alpha <- new_parameters("alpha", "alpha", scale = "plain", lower = 0, upper = 1, held = held)
  arrivals <- if (has_covariates(fit)) {
    new_parameters("count", terms)
  } else {
    new_parameters("count", terms, scale = "plain", lower = 0, upper = arrival_parameter(fit)$upper)
  }
  bind_parameters(alpha, arrivals)
}

# logit(alpha), the working coefficients and any log dispersion: from the user's `start`, or else
# from conditional least squares, moved inside the parameter space.
inar_start <- function(fit, series, start = NULL) {
  if (is.null(start)) {
    first <- if (is_bounded(fit)) bounded_start(fit, series) else unbounded_start(series)
    alpha <- first$alpha
    working <- first$predictor * colMeans(series$x[series$needed, , drop = FALSE])
  } else {
    start <- check_start(start, series$names)
    alpha <- check_number(start[1L], 0, 1, "start[1]")
    beta <- start[-1L]
    if (!has_covariates(fit)) {
      arrivals <- arrival_parameter(fit)
      beta <- arrivals$link(check_number(start[2L], 0, arrivals$upper, "start[2]"))
    }
    working <- series$design$inverse_basis %*% beta
  }
  c(qlogis(alpha), working, if (estimates_dispersion(fit)) start_log_dispersion)
}

# `alpha`, and the linear `predictor` of lambda.
unbounded_start <- function(series) {
  alpha <- min(max(least_squares_alpha(series), 0.01), 0.99)
  mean_count <- transition_mean(series, series$to) + 0.01
  # The largest offset is taken out, so that the exposures cannot overflow.
  offset <- series$offset[series$needed]
  top <- max(offset)
  mean_exposure <- mean(exp(offset - top))
  list(alpha = alpha, predictor = log(mean_count * (1 - alpha) / mean_exposure) - top)
}

# Maps (alpha, working coefficients, log dispersion) to the user's coefficients of log(lambda).
inar_basis <- function(series, size) {
  basis <- block_diagonal(matrix(1), series$design$basis)
  if (size == ncol(basis)) return(basis)
  block_diagonal(basis, diag(1, size - ncol(basis)))
}

# A coefficient is undetermined if more than this fraction of it lies in the flat directions.
least_flat_fraction <- 1e-4

# The conditional maximum likelihood estimate, in the user's coordinates.
inar_cml <- function(fit, series, start, independent) {
  start <- inar_start(fit, series, start)
  result <- inar_fit_cpp(series, start, independent, engine_settings(fit$control))
  check_estimate(fit, result)
  basis <- inar_basis(series, length(result$parameters))
  lengths <- sqrt(rowSums(basis^2))
  result$parameters <- c(basis %*% result$parameters)
  result$parameters[lengths == 0] <- NA
  result$flat <- basis %*% result$flat
  undetermined <- sqrt(rowSums(result$flat^2)) > least_flat_fraction * lengths
  result$unbounded <- c(result$unbounded[1L], undetermined[-1L])
  if (!has_covariates(fit)) {
    arrivals <- arrival_parameter(fit)
    basis[2L, 2L] <- arrivals$slope(result$parameters[2L])
    result$parameters[2L] <- arrivals$inverse(result$parameters[2L])
  }
  result$covariance <- basis %*% result$covariance %*% t(basis)
  result
}

# A probability or a rate that is nearer than this to an end of its range counts as on it.
boundary_margin <- 1e-6

inar_boundary_note <- function(fit) {
  alpha <- fit$coefficients[[1L]]
  others <- unbounded_names(fit, c("count", "dispersion"))
  separation <- if (has_covariates(fit)) separation_note(others)
  if (alpha == 0 && !fit$parameters$held[1L]) {
    at_zero <- new_note(
      "boundary", "`alpha` is at its boundary, 0: `", response_name(fit), "` shows no positive ",
      "autocorrelation, which is the only kind that INAR(1) has. Try `garma_nb()` or `count_glm()`."
    )
    return(c(at_zero, separation))
  }
  if (alpha > 1 - boundary_margin) {
    return(new_note(
      "boundary", "`alpha` is at its boundary, 1: the series never falls, and is not stationary."
    ))
  }
  if (has_covariates(fit) || length(others) == 0L) return(separation)
  new_note("boundary", backticked(others), " is at its boundary: the data show too few arrivals.")
}
