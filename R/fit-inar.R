#' First-order integer autoregression, INAR(1)
#'
#' Each count is the survivors of the last one, each with probability \eqn{\alpha}{alpha}, plus new
#' arrivals with mean \eqn{\lambda}{lambda}. Covariates and offsets act on
#' \eqn{\log\lambda}{log(lambda)}. The likelihood is conditional on the first count.
#'
#' `"cml"` is conditional maximum likelihood, with standard errors from the observed information.
#' `"cls"` (conditional least squares) and `"yw"` (Yule-Walker) have sandwich standard errors, take
#' neither covariates nor negative binomial arrivals, and report the likelihood at their estimate.
#' The model cannot have negative autocorrelation: such data give \eqn{\alpha = 0}{alpha = 0} with a
#' warning. Counts may be at most 1e6.
#'
#' @section Time and gaps:
#' Times are read as in [garma_nb()]. Across a gap the likelihood uses the exact law of several
#' steps, so covariates are needed at the missing times too.
#'
#' @inheritParams garma_nb
#' @param method A string: the estimator.
#' @param innovation A string: the distribution of the arrivals.
#' @param start A numeric vector of starting values in the order of [coef()], for `"cml"`.
#'
#' @return A fit of class `tallyfit_inar`; see [tallyfit-methods]. Its coefficients are `alpha` and
#'   `lambda` or, with covariates, `alpha` and the terms of \eqn{\log\lambda}{log(lambda)}.
#' @seealso [inar1_bayes()], [predict.tallyfit_series()], [backtest()]
#' @examples
#' fit <- inar1(discoveries ~ 1)
#' summary(fit)
#' coef(update(fit, method = "yw"))
#' @export
inar1 <- function(formula, data = NULL, method = c("cml", "cls", "yw"),
                  innovation = c("poisson", "negbin"), time = NULL, offset = NULL, na.action = NULL,
                  contrasts = NULL, start = NULL, control = list(), ...) {
  check_dots()
  env <- parent.frame()
  method <- check_choice(method)
  data <- series_data(
    plain_call(match.call(), "inar1"), check_formula(formula, env), data, env, time, contrasts,
    na.action
  )
  fit <- new_inar(data, NULL, method, check_choice(innovation), control)
  if (method != "cml" && (has_covariates(fit) || fit$dist != "poisson")) {
    abort_input("Covariates, offsets and negative binomial arrivals need `method = \"cml\"`.")
  }
  finish_fit(estimate(fit, start))
}

new_inar <- function(data, class, method, innovation, control, ...) {
  large <- which(data$model[[1L]] > 1e6)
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
    data, c(class, "tallyfit_inar", "tallyfit_series"), method = method, dist = innovation,
    condition_on = 1L, control = check_control(control, list(maxit = 200L, tol = 1e-10)), ...
  )
}

# For each of `times`: the last count observed before it, and when that was.
last_observed <- function(y, times) {
  seen <- which(!is.na(y))
  start <- c(NA, seen)[findInterval(times - 1L, seen) + 1L]
  list(from = y[start], start = start, time = times)
}

# Transitions in the form that C++ takes. Without covariates, like ones are merged, and `index` says
# which each one became.
inar_series <- function(fit, grid, transitions) {
  series <- c(transitions, list(dist = fit$dist, index = seq_along(transitions$from)))
  series$count <- rep(1, length(series$from))
  if (has_covariates(fit)) {
    unknown <- !complete.cases(grid$x, grid$offset)
    grid$x[unknown, ] <- grid$offset[unknown] <- 0
    return(c(series, grid[c("x", "offset")]))
  }
  pair <- series$from + 2^26 * series$to
  key <- match(pair, pair) + as.double(length(pair)) * (series$time - series$start)
  first <- which(!duplicated(key))
  series$index <- match(key, key[first])
  for (name in c("from", "to", "start", "time")) series[[name]] <- series[[name]][first]
  series$count <- as.double(tabulate(series$index, length(first)))
  c(series, list(x = matrix(1, dimnames = list(NULL, "lambda")), offset = 0))
}

observed_series <- function(fit) {
  grid <- series_grid(fit)
  times <- which(scored_times(fit, grid$y, 1L))
  needed <- seq_along(grid$y) > 1L & seq_along(grid$y) <= max(0L, times)
  check_covariates_known(fit, grid, needed, "Arrivals go on during a gap, so fill it in.")
  check_varies(fit, grid$y)
  series <- inar_series(fit, grid, c(last_observed(grid$y, times), list(to = grid$y[times])))
  series$needed <- if (has_covariates(fit)) needed else TRUE
  series
}

# The series on the times that matter, with orthonormal covariates and the `design` that made them.
working_series <- function(series) {
  if (nrow(series$x) > 1L) {
    last <- max(series$time)
    series[c("x", "offset", "needed")] <- list(
      series$x[seq_len(last), , drop = FALSE] * series$needed[seq_len(last)],
      series$offset[seq_len(last)], series$needed[seq_len(last)]
    )
  }
  series$design <- orthonormal_design(series$x, as.double(series$needed))
  series$names <- c("alpha", colnames(series$x))
  series$x <- series$design$x
  series
}

#' @export
estimate.tallyfit_inar <- function(fit, start = NULL, ...) {
  series <- observed_series(fit)
  fit$nobs <- length(series$index)
  check_enough_rows(fit, fit$nobs, 1L + ncol(series$x) + (fit$dist == "negbin"), "transitions")
  estimate_inar(fit, working_series(series), start)
}

estimate_inar <- function(fit, series, start = NULL) {
  result <- if (fit$method %in% c("cls", "yw")) inar_moments(fit, series) else inar_cml(fit, series, start)
  names <- c(series$names, "log(dispersion)")[seq_along(result$parameters)]
  fit <- set_estimates(fit, result, names, c("alpha", rep("count", length(series$names) - 1L)))
  fit$df <- sum(!is.na(fit$coefficients)) + (fit$dist == "negbin") - isTRUE(fit$independent)
  fit$notes <- c(
    offset_note(part_offset(fit, "count"), series$to), convergence_note(fit),
    dispersion_note(fit$dist, fit$dispersion), inar_boundary_note(fit)
  )
  fit
}

# logit(alpha), the working coefficients and tau: from the user's `start`, or else from conditional
# least squares, moved inside the parameter space.
inar_start <- function(fit, series, start = NULL) {
  if (is.null(start)) {
    alpha <- min(max(least_squares_alpha(series), 0.01), 0.99)
    mean <- weighted.mean(series$to, series$count) + 0.01
    top <- max(series$offset[series$needed])
    level <- log(mean * (1 - alpha) / mean(exp(series$offset[series$needed] - top))) - top
    gamma <- level * colMeans(series$x[series$needed, , drop = FALSE])
  } else {
    start <- check_start(start, series$names)
    alpha <- check_number(start[1L], 0, 1, "start[1]")
    beta <- if (has_covariates(fit)) start[-1L] else log(check_number(start[2L], 0, name = "start[2]"))
    gamma <- series$design$inverse_basis %*% beta
  }
  c(qlogis(alpha), gamma, if (fit$dist == "negbin") -1)
}

# Maps (alpha, working coefficients, tau) to the user's coefficients of log(lambda).
inar_basis <- function(series, size) {
  basis <- block_diagonal(matrix(1), series$design$basis)
  block_diagonal(basis, diag(1, size - ncol(basis)))
}

inar_cml <- function(fit, series, start) {
  result <- inar_fit_cpp(
    series, inar_start(fit, series, start), isTRUE(fit$independent), engine_settings(fit$control)
  )
  check_estimate(fit, result)
  basis <- inar_basis(series, length(result$parameters))
  lengths <- sqrt(rowSums(basis^2))
  result$parameters <- replace(c(basis %*% result$parameters), lengths == 0, NA)
  result$flat <- basis %*% result$flat
  result$unbounded <- c(result$unbounded[1L], (sqrt(rowSums(result$flat^2)) > 1e-4 * lengths)[-1L])
  if (!has_covariates(fit)) basis[2L, 2L] <- result$parameters[2L] <- exp(result$parameters[2L])
  result$covariance <- basis %*% result$covariance %*% t(basis)
  result
}

inar_boundary_note <- function(fit) {
  alpha <- fit$coefficients[[1L]]
  others <- setdiff(fit$unbounded, "alpha")
  if (alpha == 0 && !isTRUE(fit$independent)) {
    return(c(new_note(
      "boundary", "`alpha` is at its boundary, 0: `", response_name(fit), "` shows no positive ",
      "autocorrelation, which is the only kind that INAR(1) has. Try `garma_nb()` or `count_glm()`."
    ), if (has_covariates(fit)) separation_note(others)))
  }
  if (alpha > 1 - 1e-6) {
    return(new_note("boundary", "`alpha` is at its boundary, 1: the series never falls, and is not stationary."))
  }
  if (has_covariates(fit)) return(separation_note(others))
  if (length(others) > 0L) {
    new_note("boundary", backticked(others), " is at its boundary: the data show too few arrivals.")
  }
}

#' @export
as_ml.tallyfit_inar <- function(fit) {
  if (fit$method == "cml") return(fit)
  class(fit) <- setdiff(class(fit), "tallyfit_inar_bayes")
  fit$method <- "cml"
  fit$draws <- NULL
  estimate(fit)
}

#' @export
null_model.tallyfit_inar <- function(fit, component) {
  fit$independent <- component == "all"
  NextMethod()
}

#' @export
model_title.tallyfit_inar <- function(fit) {
  by <- c(
    cml = "conditional maximum likelihood", cls = "conditional least squares", yw = "Yule-Walker",
    bayes = "Bayesian"
  )
  paste0(capitalise(distribution_title(fit$dist)), " INAR(1), ", by[[fit$method]])
}

#' @export
summary_details.tallyfit_inar <- function(fit) {
  details <- series_details(fit, 1L)
  details$lines <- c(dispersion_line(fit), details$lines)
  heading <- if (has_covariates(fit)) "Survival probability, and terms of log(lambda)" else "Coefficients"
  c(details, list(tables = list(wald_table(fit)), headings = heading, dispersion = fit$dispersion))
}
