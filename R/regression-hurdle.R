#' Hurdle regression
#'
#' One part models whether a count is positive, and the other its size when it is, by a count
#' distribution truncated at zero. The two parts are maximised separately.
#'
#' The zero part models \eqn{P(Y > 0)}, so its coefficients have the opposite sense from those of
#' [zip()]. With a count `zero_dist`, \eqn{P(Y = 0)} is that distribution's mass at zero, its mean
#' has a log link, and `link` is not used. Standard errors come from the observed information.
#'
#' @inheritSection count_glm Penalty
#' @inheritParams zip
#' @param zero_dist A string: the distribution that decides between zero and positive.
#' @param ... Must be empty; a misspelt argument is an error.
#'
#' @return A fit of class `tallyfit_hurdle`; see [tallyfit-methods].
#' @seealso [zip()], [predict.tallyfit_regression()], [lr_test()]
#' @examples
#' fit <- hurdle(deaths ~ sanitation + malnutrition | poverty, data = diphtheria)
#' summary(fit)
#' @export
hurdle <- function(formula, data = NULL,
                   dist = c("poisson", "negbin", "geometric", "negbin1", "compois"),
                   zero_dist = c("binomial", "poisson", "negbin", "geometric"),
                   link = c("logit", "probit", "cloglog", "cauchit"),
                   method = c("newton", "bfgs"), weights = NULL, offset = NULL, subset = NULL,
                   na.action = getOption("na.action"), contrasts = NULL, start = NULL,
                   control = list(), ..., dispersion = ~1, penalty = c("none", "jeffreys"),
                   integration = c("auto", "laplace", "quadrature")) {
  check_dots()
  spec <- list(
    dist = check_choice(dist), zeros = "hurdle", zero_dist = check_choice(zero_dist),
    link = check_choice(link), method = check_choice(method)
  )
  if (!is.null(distribution_of(spec, "zero_dispersion")) && !missing(link)) {
    warn_unused("link", "with a count `zero_dist`, whose mean has a log link")
  }
  fit_regression("hurdle", spec, match.call(), parent.frame(), formula, environment())
}

#' @export
model_title.tallyfit_hurdle <- function(fit) {
  paste("Hurdle", distribution_title(fit$dist), regression_kind(fit))
}
