#' Confidence intervals
#'
#' Wald intervals for every model, and profile-likelihood intervals for regressions. A profile that
#' never falls far enough gives an infinite limit. Wald intervals for variances, standard deviations
#' and the spatial decay are made on the log scale, those of correlations on Fisher's, and those of
#' INAR's `alpha` and `lambda` are cut at the ends of their ranges. A Bayesian fit gives
#' equal-tailed credible intervals.
#'
#' Wald intervals are too narrow on short series, and then warn: for a GARMA model with MA terms and
#' under 20 counts a parameter, for the intercept and lags of an INGARCH model with past means and
#' under 30, and for the intercept and trend of a space-time model with few times or a
#' persistent state. The methods vignette gives the coverage in simulation.
#'
#' @inheritParams tallyfit-methods
#' @param object A tallyfit model.
#' @param parm A character or integer vector: which parameters. By default, all those of
#'   `component`. A name may be any parameter's, such as that of a standard deviation.
#' @param level A number between 0 and 1: the coverage.
#' @param method A string: the kind of interval.
#' @param ... Must be empty; a misspelt argument is an error.
#'
#' @return A matrix with a row for each parameter and columns for the two limits.
#' @examples
#' fit <- zip(deaths ~ malnutrition | poverty, data = diphtheria)
#' confint(fit)
#' confint(fit, component = "zero", method = "profile")
#' @export
confint.tallyfit <- function(object, parm = NULL, level = 0.95, component = NULL,
                             method = c("wald", "profile"), ...) {
  object <- up_to_date(object)
  check_dots()
  index <- component_index(object, component)
  if (is.null(component) && is.character(parm)) {
    index <- setNames(seq_len(nrow(object$parameters)), object$parameters$name)
  }
  index <- select_parm(index, parm)
  probabilities <- tail_probabilities(level)
  limits <- limits_at(object, index, probabilities, check_choice(method) == "profile")
  label_limits(limits, names(index), probabilities)
}

# The intervals of the parameters at `index`, as a matrix with two columns.
limits_at <- function(fit, index, probabilities, profile = FALSE) {
  if (!profile) {
    warn_if_too_narrow(fit, index)
    return(parameter_limits(fit, probabilities)[index, , drop = FALSE])
  }
  ml <- as_ml(fit)
  z <- qnorm(probabilities[2L])
  t(vapply(index, function(j) profile_limits(ml, j, z), c(0, 0)))
}

# Warns where simulation shows Wald intervals for the parameters at `index` to be too narrow.
warn_if_too_narrow <- function(fit, index) {
  reason <- narrowness(fit, index)
  if (is.null(reason)) return(invisible())
  warn("approximation", "The intervals are likely to be too narrow, as ", reason, ".")
}

tail_probabilities <- function(level) (1 + c(-1, 1) * check_level(level)) / 2

label_limits <- function(limits, names, probabilities) {
  percent <- paste(format(100 * probabilities, trim = TRUE, digits = 3L), "%")
  dimnames(limits) <- list(names, percent)
  limits
}

# The elements of the named positions `index` that a user's `parm` picks.
select_parm <- function(index, parm) {
  if (is.null(parm)) return(index)
  chosen <- if (is.character(parm) || is.numeric(parm)) index[parm] else NA
  if (anyNA(chosen)) abort_argument("parm", paste("among", backticked(names(index), 10L)), parm)
  if (is.character(parm)) check_unambiguous(parm, names(index), "parm", "Give its position")
  chosen
}

# Wald intervals, each symmetric on its parameter's own scale, by the delta method.
#' @export
parameter_limits.tallyfit <- function(fit, probabilities) {
  estimates <- all_parameters(fit)
  moves <- parameter_errors(fit) %o% qnorm(probabilities)
  limits <- estimates + moves
  positive <- is_positive_parameter(fit)
  limits[positive, ] <- (estimates * exp(moves / estimates))[positive, ]
  for (j in which(fit$parameters$scale == "correlation")) {
    limits[j, ] <- tanh(atanh(estimates[j]) + moves[j, ] / (1 - estimates[j]^2))
  }
  for (j in which(fit$parameters$scale == "share")) {
    p <- estimates[j]
    limits[j, ] <- plogis(qlogis(p) + moves[j, ] / (p * (1 - p)))
  }
  pmin(pmax(limits, fit$parameters$lower), fit$parameters$upper)
}
