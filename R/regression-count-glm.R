#' Count regression
#'
#' Fits \eqn{\log \mu = x'\beta + \mathrm{offset}}{log(mu) = x'beta + offset} by maximum
#' likelihood.
#'
#' Standard errors come from the expected information, as in [glm()] and `MASS::glm.nb()`. For
#' Poisson regression the moment equations are the likelihood equations, so this is also the
#' method-of-moments fit.
#'
#' With `truncated = TRUE` it is the count part of a [hurdle()] model alone, with standard errors
#' from the observed information. \eqn{\mu}{mu} is then the mean before truncation, and [fitted()]
#' the mean after it.
#'
#' @section Distributions:
#' Each has mean \eqn{\mu}{mu}. A larger [dispersion()] always means more spread.
#'
#' | `dist` | Dispersion | Variance | Is the Poisson at |
#' |---|---|---|---|
#' | `"poisson"` | 0 | \eqn{\mu}{mu} | |
#' | `"negbin"` | \eqn{\alpha}{alpha} | \eqn{\mu + \alpha\mu^2}{mu + alpha mu^2} | 0 |
#' | `"geometric"` | 1 | \eqn{\mu + \mu^2}{mu + mu^2} | |
#' | `"negbin1"` | \eqn{\alpha}{alpha} | \eqn{\mu + \alpha\mu}{mu + alpha mu} | 0 |
#' | `"compois"` | \eqn{1/\nu}{1/nu} | about \eqn{\mu/\nu}{mu/nu} | 1 |
#'
#' `"compois"` is the Conway-Maxwell-Poisson distribution by its mean (Huang 2017), and the one for
#' counts that vary less than Poisson counts. It runs from two neighbouring counts, at a dispersion
#' of 0, to the geometric at infinity; an estimate at either end gives a warning. Its means must be
#' below 1e18.
#'
#' @section Large factors:
#' The largest factor is fitted without forming its columns, if it has over 100 levels, or over 20
#' on more than 2,000 rows. Time and memory then grow with the rows and with the square of the
#' levels, and the results are the same, but for being from one start. The factor must have
#' treatment contrasts and be in no interaction, and the fit must have the default `method`, and
#' neither a `penalty` nor random effects. Robust covariances, score tests, `anova()` and
#' `model.matrix()` do form them, up to 5e8 cells. A design may have 5,000 columns.
#'
#' @section Penalty:
#' `penalty = "jeffreys"` adds half the log determinant of the coefficients' expected information to
#' the log-likelihood. For the Poisson and the logit that is Firth's (1993) estimate. Estimates and
#' profile intervals are then finite under separation, and less biased in small samples; the methods
#' vignette has a simulation. A dispersion is estimated along with them. The penalty pulls it down a
#' little, and without end under `"compois"` if the counts hardly vary, which gives a warning.
#' A hurdle model's count part takes the information of the positive rows. `count_glm()` can then
#' fit counts that are all 0: without covariates, the Poisson mean of n of them is 0.5 / n.
#'
#' [logLik()] and [AIC()] leave the penalty out. Profile intervals, [lr_test()], [drop1()] and
#' [anova()] include it, always that of the larger model; [boot_lr_test()] needs none. Standard
#' errors come from the expected information. On large data Newton's method leaves out the penalty's
#' own curvature, and BFGS finishes if that is slow.
#'
#' In a zero-inflated model the penalty can grow for ever with the count mean of rows that are 0, as
#' when a level in the count part has only zeros. If the positive counts do not determine that part,
#' or a zero's count mean passes 100 times the largest count, the penalty is instead that of the two
#' regressions in an EM step, whose maximum is always finite. [summary()] says so.
#'
#' @param formula A formula, such as `y ~ x1 + x2`. It may have [random effects][tallyfit-groups].
#' @param data A data frame. If it is left out, variables come from the formula's environment.
#' @param dist A string: the count distribution. `"poisson"` has a variance equal to its mean;
#'   `"negbin"`, `"geometric"` and `"negbin1"` a larger one; and `"compois"` a larger or smaller
#'   one.
#' @param weights A numeric vector of frequency weights, looked up in `data`. A weight of 3 is the
#'   same as three copies of the row, also for [nobs()] and [BIC()].
#' @param offset A numeric vector added to the log of the count mean, looked up in `data`. A row
#'   whose exposure is 0, so that its offset is `-Inf`, can have no cases. It says nothing about the
#'   parameters, and is predicted as 0.
#' @param subset A logical or index vector of the rows to use, looked up in `data`.
#' @param na.action A function for rows with missing values, such as [na.omit()] or [na.exclude()].
#' @param contrasts A named list of contrasts for factors, as in [model.matrix()].
#' @param start A numeric vector of starting values in the order of [coef()], or a list with any
#'   of `count`, `zero` and `dispersion`. None is needed.
#' @param control A list with `maxit`, the most iterations, and `tol`. A fit has converged when
#'   twice the log-likelihood that a Newton step would still gain is below `tol`.
#' @param ... Must be empty; a misspelt argument is an error.
#' @param dispersion A one-sided formula for the log of the dispersion, or a number that fixes it.
#' @param penalty A string: `"none"` or `"jeffreys"`.
#' @param integration A string: how random effects are integrated out; see [tallyfit-groups].
#' @param truncated A flag: is the distribution truncated, so that a count is never 0?
#'
#' @return A fit of class `tallyfit_count_glm`; see [tallyfit-methods] for what it holds and what
#'   can be done with it.
#' @references Firth, D. (1993). Bias reduction of maximum likelihood estimates. *Biometrika*, 80,
#'   27-38.
#'
#'   Huang, A. (2017). Mean-parametrized Conway-Maxwell-Poisson regression models for dispersed
#'   counts. *Statistical Modelling*, 17, 359-380.
#' @seealso [zip()], [hurdle()], [overdispersion_test()], [zero_test()]
#' @examples
#' fit <- count_glm(deaths ~ immunised + malnutrition, data = diphtheria, dist = "negbin")
#' summary(fit)
#'
#' # Underdispersed, and never 0
#' count_glm(carb ~ log(hp), data = mtcars, dist = "compois", truncated = TRUE)
#'
#' # A dispersion for each kind of wool
#' count_glm(breaks ~ tension, data = warpbreaks, dist = "negbin", dispersion = ~wool)
#' @export
count_glm <- function(formula, data = NULL,
                      dist = c("poisson", "negbin", "geometric", "negbin1", "compois"),
                      weights = NULL, offset = NULL, subset = NULL,
                      na.action = getOption("na.action"), contrasts = NULL, start = NULL,
                      control = list(), ..., dispersion = ~1,
                      penalty = c("none", "jeffreys"), truncated = FALSE,
                      integration = c("auto", "laplace", "quadrature")) {
  check_dots()
  zeros <- if (check_flag(truncated)) "truncated" else "plain"
  spec <- list(dist = check_choice(dist), zeros = zeros, method = "newton")
  fit_regression("count_glm", spec, match.call(), parent.frame(), formula, environment())
}

#' @export
model_title.tallyfit_count_glm <- function(fit) {
  kind <- if (excludes_zeros(fit)) "zero-truncated "
  capitalise(paste0(kind, distribution_title(fit$dist), " ", regression_kind(fit)))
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
  # The log of a mean that is as good as 0, and a gain in a row's log-likelihood as good as none.
  log_of_zero <- -40
  negligible_gain <- 1e-14
  y <- response(fit)
  least_count <- if (truncates_counts(fit)) 1 else 0
  is_least <- y == least_count
  rows$eta$count <- ifelse(is_least, log_of_zero, log(y))
  for (i in 1:50) {
    own <- row_derivatives(fit, rows)$count
    # Newton's step, but no longer than 1.
    step <- own$slope / pmax(-own$curvature, abs(own$slope), nearly_zero)
    step[is_least] <- 0
    if (all(step * own$slope < negligible_gain)) break
    rows$eta$count <- rows$eta$count + step
  }
  rows
}

#' @export
working_weights.tallyfit_count_glm <- function(fit) {
  check_has_row_scores(fit)
  prior_weights(fit) * pmax(-row_derivatives(fit, expected = TRUE)$count$curvature, 0)
}
