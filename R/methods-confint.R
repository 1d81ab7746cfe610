#' Confidence intervals
#'
#' Wald intervals for every model, and profile-likelihood intervals for regressions. A profile that
#' never falls far enough gives an infinite limit. Wald intervals for variances and for the spatial
#' decay are made on the log scale, and those of INAR's `alpha` and `lambda` are cut at the ends of
#' their ranges. A Bayesian fit gives equal-tailed credible intervals.
#'
#' @inheritParams tallyfit-methods
#' @param object A tallyfit model.
#' @param parm A character or integer vector: which parameters. All, by default.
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
  check_dots()
  index <- select_parm(component_index(object, component), parm)
  probabilities <- tail_probabilities(level)
  limits <- if (check_choice(method) == "wald") {
    parameter_limits(object, probabilities)[index, , drop = FALSE]
  } else {
    check_fit(object, "tallyfit_regression", "a regression, for profile intervals")
    ml <- as_ml(object)
    t(vapply(index, function(j) profile_limits(ml, j, qnorm(probabilities[2L])), c(0, 0)))
  }
  label_limits(limits, names(index), probabilities)
}

tail_probabilities <- function(level) (1 + c(-1, 1) * check_level(level)) / 2

label_limits <- function(limits, names, probabilities) {
  percent <- paste(format(100 * probabilities, trim = TRUE, digits = 3L), "%")
  `dimnames<-`(limits, list(names, percent))
}

select_parm <- function(index, parm) {
  if (is.null(parm)) return(index)
  chosen <- if (is.character(parm) || is.numeric(parm)) index[parm] else NA
  if (anyNA(chosen)) abort_argument("parm", paste("among", backticked(names(index), 10L)), parm)
  chosen
}

# The interval for each of all_parameters().
parameter_limits <- function(fit, probabilities) UseMethod("parameter_limits")

#' @export
parameter_limits.tallyfit <- function(fit, probabilities) {
  all_parameters(fit) + sqrt(diag(full_covariance(fit))) %o% qnorm(probabilities)
}

#' @export
parameter_limits.tallyfit_inar <- function(fit, probabilities) {
  limits <- NextMethod()
  limits[1L, ] <- pmin(pmax(limits[1L, ], 0), 1)
  if (!has_link_scale(fit)) limits[2L, ] <- pmax(limits[2L, ], 0)
  limits
}

profile_limits <- function(fit, j, z) {
  centre <- fit$coefficients[j]
  if (is.na(centre)) return(c(NA, NA))
  variance <- full_covariance(fit)[j, j]
  excess <- function(value) {
    # The other estimates follow this one along their regression on it.
    warm <- all_parameters(fit) + fit$covariance[, j] / variance * (value - centre)
    refit <- profile_fit(fit, setNames(value, names(centre)), if (!is.na(variance)) warm)
    sqrt(2 * max(fit$loglik - refit$loglik, 0)) - z
  }
  step <- if (is.na(variance)) max(abs(centre), 1e-8) / 4 else z * sqrt(variance)
  vapply(c(-step, step), function(first) bracketed_root(excess, unname(centre), first, -z), 0)
}

profile_fit <- function(fit, fixed, warm) {
  # Aliased columns are held out, or they would take over from the one that is fixed.
  fixed <- c(replace(fit$coefficients, TRUE, 0)[is.na(fit$coefficients)], fixed)
  fit$method <- "newton"
  refit <- estimate(fit, fixed = fixed, warm = warm)
  if (refit$converged || is.null(warm)) return(refit)
  cold <- estimate(fit, fixed = fixed)
  if (cold$loglik > refit$loglik) cold else refit
}

# Walks out from `from`, where f is `at_from` < 0, in doubling steps until f changes sign.
bracketed_root <- function(f, from, step, at_from) {
  tolerance <- 1e-7 * abs(step)
  for (i in 1:10) {
    at_next <- f(from + step)
    if (at_next > 0) {
      ends <- if (step > 0) 1:2 else 2:1
      values <- c(at_from, at_next)[ends]
      return(uniroot(
        f, c(from, from + step)[ends], f.lower = values[1L], f.upper = values[2L], tol = tolerance
      )$root)
    }
    from <- from + step
    at_from <- at_next
    step <- 2 * step
  }
  sign(step) * Inf
}
