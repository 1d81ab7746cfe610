#' Poisson, negative binomial and geometric regression
#'
#' Fits \eqn{\log \mu = x'\beta + \mathrm{offset}}{log(mu) = x'beta + offset} by maximum
#' likelihood. The negative binomial has variance \eqn{\mu + \alpha\mu^2}{mu + alpha mu^2}, and the
#' geometric is the case \eqn{\alpha = 1}{alpha = 1}.
#'
#' Standard errors come from the expected information, as in [glm()] and `MASS::glm.nb()`. For
#' Poisson regression the moment equations are the likelihood equations, so this is also the
#' method-of-moments fit.
#'
#' @param formula A formula, such as `y ~ x1 + x2`.
#' @param data A data frame. If it is left out, variables come from the formula's environment.
#' @param dist A string: the count distribution.
#' @param weights A numeric vector of frequency weights, looked up in `data`. A weight of 3 is the
#'   same as three copies of the row, also for [nobs()] and [BIC()].
#' @param offset A numeric vector added to the log of the count mean, looked up in `data`.
#' @param subset A logical or index vector of the rows to use, looked up in `data`.
#' @param na.action A function for rows with missing values, such as [na.omit()] or [na.exclude()].
#' @param contrasts A named list of contrasts for factors, as in [model.matrix()].
#' @param start A numeric vector of starting values in the order of [coef()], or a list with any
#'   of `count`, `zero` and `dispersion`. None is needed.
#' @param control A list with `maxit`, the most iterations, and `tol`. A fit has converged when
#'   twice the log-likelihood that a Newton step would still gain is below `tol`.
#' @param ... Must be empty; a misspelt argument is an error.
#'
#' @return A fit of class `tallyfit_count_glm`; see [tallyfit-methods] for what it holds and what
#'   can be done with it.
#' @seealso [zip()], [hurdle()], [overdispersion_test()], [zero_test()]
#' @examples
#' fit <- count_glm(deaths ~ immunised + malnutrition, data = diphtheria, dist = "negbin")
#' summary(fit)
#' @export
count_glm <- function(formula, data = NULL,
                      dist = c("poisson", "negbin", "geometric", "negbin1", "compois"),
                      weights = NULL, offset = NULL, subset = NULL,
                      na.action = getOption("na.action"), contrasts = NULL, start = NULL,
                      control = list(), ..., dispersion = ~1,
                      penalty = c("none", "jeffreys"), truncated = FALSE) {
  check_dots()
  zeros <- if (check_flag(truncated)) "truncated" else "plain"
  spec <- list(dist = check_choice(dist), zeros = zeros, method = "newton")
  fit_regression(
    "count_glm", spec, match.call(), parent.frame(), formula, data, na.action, contrasts, start,
    control, dispersion, penalty
  )
}

#' @export
model_title.tallyfit_count_glm <- function(fit) {
  kind <- if (excludes_zeros(fit)) "zero-truncated "
  capitalise(paste0(kind, distribution_title(fit$dist), " regression"))
}

#' @export
deviance.tallyfit_count_glm <- function(object, ...) {
  object <- up_to_date(object)
  check_dots()
  sum(prior_weights(object) * deviances(object))
}

#' @export
deviances.tallyfit_count_glm <- function(fit) {
  y <- response(fit)
  rows <- regression_rows(fit)
  log_density <- function(rows) regression_predictive(fit, rows)$log_density(y)
  2 * pmax(log_density(saturated_rows(fit, rows)) - log_density(rows), 0)
}

# `rows` with each at the mean that makes its own count likeliest. For most distributions that is
# the count, where the search begins; for the least count that there can be, it is 0.
saturated_rows <- function(fit, rows) {
  y <- response(fit)
  least <- y == truncates_counts(fit)
  rows$eta$count <- ifelse(least, -40, log(y))
  for (i in 1:50) {
    own <- row_derivatives(fit, rows)$count
    step <- ifelse(least, 0, own$slope / pmax(-own$curvature, abs(own$slope), 1e-300))
    if (all(step * own$slope < 1e-14)) break
    rows$eta$count <- rows$eta$count + step
  }
  rows
}

#' @export
working_weights.tallyfit_count_glm <- function(fit) {
  -prior_weights(fit) * row_derivatives(fit, expected = TRUE)$count$curvature
}
