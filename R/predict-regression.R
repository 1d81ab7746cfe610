#' Predictions from a count regression
#'
#' Standard errors are by the delta method. Confidence intervals are made on the log scale for
#' means and the logit scale for probabilities, so they stay in range. Prediction intervals are
#' quantiles of the fitted distribution, so they are counts and cover at least `level`.
#'
#' @param object A fit from [count_glm()], [zip()] or [hurdle()].
#' @param newdata A data frame of covariates, or `NULL` for the rows that were fitted.
#' @param type A string: `"response"` for the mean, `"prob"` for the probabilities of the counts
#'   `at`, `"count"` for the count part's \eqn{\mu}{mu} and `"link"` for its log, `"prob_zero"` for
#'   \eqn{P(Y = 0)}, and, for [zip()], `"structural_zero"` for \eqn{\pi}{pi}.
#' @param se.fit A flag: also return standard errors?
#' @param interval A string: the kind of interval to return.
#' @param level A number between 0 and 1: the coverage of the interval.
#' @param at An integer vector of counts for `type = "prob"`; by default, 0 to the largest observed.
#'   The matrix may have at most 1e8 cells.
#' @param ... Must be empty; a misspelt argument is an error.
#'
#' @return A numeric vector; for `type = "prob"`, a matrix with a column per count; with
#'   `interval`, a data frame of `fit`, `lwr` and `upr`. With `se.fit = TRUE`, a list of that result
#'   as `fit`, and `se.fit`.
#' @examples
#' fit <- zip(deaths ~ sanitation + malnutrition | poverty, data = diphtheria)
#' predict(fit, diphtheria[1:3, ], interval = "confidence")
#' predict(fit, diphtheria[1:3, ], type = "prob", at = 0:5)
#' @export
predict.tallyfit_regression <- function(object, newdata = NULL,
                                        type = c(
                                          "response", "prob", "count", "prob_zero",
                                          "structural_zero", "link"
                                        ),
                                        se.fit = FALSE,
                                        interval = c("none", "confidence", "prediction"),
                                        level = 0.95, at = NULL, ...) {
  check_dots()
  type <- check_regression_type(object, check_choice(type))
  request <- prediction_request(type, se.fit, check_choice(interval), level, at)
  rows <- regression_rows(object, newdata)
  distribution <- regression_predictive(object, rows)
  result <- if (type == "prob") {
    probability_matrix(distribution, at %||% counts_up_to(max(response(object)), nrow(rows$x)))
  } else {
    scale <- switch(type, response = , count = log_scale, link = identity_scale, logit_scale)
    linked <- linked_prediction(object, rows, type)
    se <- if (request$needs_se) gradient_se(object, linked_gradient(object, rows, type))
    assemble_prediction(request, linked, se, scale, distribution)
  }
  label_rows(result, rownames(rows$x), if (is.null(newdata)) object$na.action)
}

check_regression_type <- function(fit, type) {
  if (type == "structural_zero" && !inherits(fit, "tallyfit_zip")) {
    abort_input("Only `zip()` fits have structural zeros. Use `type = \"prob_zero\"`.")
  }
  type
}

# The design matrices and linear predictors: x and eta for the count part, z and zeta for the zero.
regression_rows <- function(fit, newdata = NULL) {
  frame <- if (is.null(newdata)) fit$model else new_frame(fit, newdata)
  one_part <- function(part) {
    x <- if (is.null(newdata)) part_matrix(fit, part) else new_part_matrix(fit, part, frame)
    coefficients <- fit$coefficients[fit$component == part]
    list(x, linear_predictor(x, coefficients, part_offset(fit, part, frame)))
  }
  c(
    setNames(one_part("count"), c("x", "eta")),
    if (is_two_part(fit)) setNames(one_part("zero"), c("z", "zeta"))
  )
}

# Means are kept where their squares are finite and their logs are too.
count_mean <- function(eta) exp(pmin(pmax(eta, -300), 300))

log_one_minus_exp <- function(x) ifelse(x > -0.7, log(-expm1(x)), log1p(-exp(x)))

# The event that the zero part models (a structural zero, or a positive count), and its complement.
zero_part <- function(fit, rows) {
  terms <- if (is.null(fit$zero_dispersion)) {
    link_terms_cpp(fit$link, rows$zeta)
  } else {
    zero <- count_function("log_mass", fit$zero_dist, 0, count_mean(rows$zeta), fit$zero_dispersion)
    list(log_event = log_one_minus_exp(zero), log_other = zero)
  }
  c(terms, list(event = exp(terms$log_event)))
}

# Every regression is a count distribution with its mass at zero replaced and the rest scaled.
zero_modification <- function(fit, rows) {
  at_zero <- count_function("log_mass", fit$dist, 0, count_mean(rows$eta), fit$dispersion)
  positive <- log_one_minus_exp(at_zero)
  if (!is_two_part(fit)) return(list(log_zero = at_zero, log_scale = 0, log_positive = positive))
  zero <- zero_part(fit, rows)
  if (inherits(fit, "tallyfit_hurdle")) {
    return(list(
      log_zero = zero$log_other, log_scale = zero$log_event - positive,
      log_positive = zero$log_event
    ))
  }
  counted <- zero$log_other + at_zero
  list(
    log_zero = pmax(zero$log_event, counted) + log1p(exp(-abs(zero$log_event - counted))),
    log_scale = zero$log_other, log_positive = zero$log_other + positive
  )
}

regression_predictive <- function(fit, rows) {
  mu <- count_mean(rows$eta)
  if (!is_two_part(fit)) return(count_predictive(fit$dist, mu, fit$dispersion))
  modified <- zero_modification(fit, rows)
  zero_modified_predictive(fit$dist, mu, fit$dispersion, modified$log_zero, modified$log_scale)
}

#' @export
predictive.tallyfit_regression <- function(fit) regression_predictive(fit, regression_rows(fit))

#' @export
simulator.tallyfit_regression <- function(fit, ...) predictive(fit)$draw

# A mean on the log scale, or a probability on the logit scale.
linked_prediction <- function(fit, rows, type) {
  if (type %in% c("count", "link")) return(rows$eta)
  if (type == "structural_zero") {
    zero <- zero_part(fit, rows)
    return(zero$log_event - zero$log_other)
  }
  modified <- zero_modification(fit, rows)
  if (type == "prob_zero") return(modified$log_zero - modified$log_positive)
  # A truncated mean tends to 1 as eta falls, which holds only if both terms are clamped alike.
  modified$log_scale + if (inherits(fit, "tallyfit_hurdle")) pmax(rows$eta, -300) else rows$eta
}

# Its derivatives in all the parameters. A row depends on them through at most four numbers, so
# differences in those serve every distribution, link and type.
linked_gradient <- function(fit, rows, type) {
  slope <- function(move) (move(1e-5) - move(-1e-5)) / 2e-5
  along <- function(name) {
    slope(function(h) linked_prediction(fit, `[[<-`(rows, name, rows[[name]] + h), type))
  }
  nuisance <- lapply(dispersion_fields[names(fit$nuisance)], function(name) {
    slope(function(h) linked_prediction(`[[<-`(fit, name, fit[[name]] * exp(h)), rows, type))
  })
  zero <- if (is_two_part(fit)) along("zeta") * rows$z
  do.call(cbind, c(list(along("eta") * rows$x, zero), nuisance))
}
