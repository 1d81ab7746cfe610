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
#'   \eqn{P(Y = 0)}, `"dispersion"` for each row's [dispersion()], and, for [zip()],
#'   `"structural_zero"` for \eqn{\pi}{pi}. `"zero"` is pscl's: \eqn{\pi}{pi} or, for a hurdle,
#'   the ratio of \eqn{P(Y > 0)} to the count distribution's own, which can be above 1.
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
                                          "structural_zero", "link", "dispersion", "zero"
                                        ),
                                        se.fit = FALSE,
                                        interval = c("none", "confidence", "prediction"),
                                        level = 0.95, at = NULL, ...) {
  object <- up_to_date(object)
  check_dots()
  type <- check_regression_type(object, check_choice(type))
  request <- prediction_request(type, se.fit, check_choice(interval), level, at)
  rows <- regression_rows(object, newdata)
  result <- predict_rows(object, rows, type, request, at)
  label_rows(result, rows$names, if (is.null(newdata)) object$na.action)
}

# `se(linked)` gives the standard errors of a function of the rows. `distribution` is that of a new
# response, and is evaluated only if it is needed.
predict_rows <- function(fit, rows, type, request, at,
                         se = function(linked) {
                           gradient_se(fit, predictor_gradient(fit, rows, linked))
                         },
                         distribution = regression_predictive(fit, rows)) {
  if (type == "prob") {
    at <- at %||% counts_up_to(max(response(fit)), length(rows$names))
    return(probability_matrix(regression_predictive(fit, rows), at))
  }
  linked <- function(rows) linked_prediction(fit, rows, type)
  values <- linked(rows)
  if (type == "link") values[is_unexposed_mean(values)] <- -Inf
  assemble_prediction(
    request, values, if (request$needs_se) se(linked), type_scale(type), distribution
  )
}

type_scale <- function(type) {
  switch(type, structural_zero = , prob_zero = logit_scale, link = identity_scale, log_scale)
}

# The type as linked_prediction() takes it, where "zero" is a hurdle's alone.
check_regression_type <- function(fit, type) {
  if (type == "zero" && has_structural_zeros(fit)) return("structural_zero")
  if (type == "zero" && !has_zero_part(fit)) {
    abort_input(
      "This model has no zero part. For the chance of a zero, use `type = \"prob_zero\"`."
    )
  }
  if (type == "structural_zero" && !has_structural_zeros(fit)) {
    abort_input("Only `zip()` fits have structural zeros. Use `type = \"prob_zero\"`.")
  }
  if (type == "prob_zero") check_has_zeros(fit)
  type
}

check_has_zeros <- function(fit) {
  if (!excludes_zeros(fit)) return(invisible())
  abort_input("A zero-truncated fit has no zeros. For a model of them, use `hurdle()`.")
}

# A mean on the log scale, or a probability on the logit scale.
linked_prediction <- function(fit, rows, type) {
  eta <- rows$eta$count
  if (type == "dispersion") return(rep_len(rows$eta$dispersion, length(eta)))
  if (type == "zero") {
    return(linked_prediction(fit, rows, "response") - linked_prediction(fit, rows, "count"))
  }
  if (!is.null(rows$variance)) return(integrated_prediction(fit, rows, type))
  if (type %in% c("count", "link")) return(eta)
  if (type == "structural_zero") {
    zero <- zero_part(fit, rows)
    return(zero$log_event - zero$log_other)
  }
  modified <- zero_modification(fit, rows)
  if (type == "prob_zero") return(modified$log_zero() - modified$log_positive())
  # A truncated mean tends to 1 as eta falls, which holds only if both terms are clamped alike.
  modified$log_scale() + if (truncates_counts(fit)) pmax(eta, -300) else eta
}

# The derivatives of value(rows) in all the parameters, as scaled rows. A row depends on those
# through its few linear predictors, so differences in them serve every distribution, link and type.
predictor_gradient <- function(fit, rows, value) {
  moved <- function(part, h) {
    rows$eta[[part]] <- rows$eta[[part]] + h
    value(rows)
  }
  # About the cube root of the machine's precision, as suits a central difference.
  h <- 1e-5
  through_predictors(fit, rows, function(part) (moved(part, h) - moved(part, -h)) / (2 * h))
}

# The type of prediction for the chance that a zero part gives a zero.
zero_chance <- function(fit) {
  check_component(fit, "zero")
  if (has_structural_zeros(fit)) "structural_zero" else "prob_zero"
}

# predict(), with any random effects at 0 unless they are `kept`, or averaged over if `marginal`.
predict_typical <- function(fit, ..., kept = NA, marginal = FALSE) UseMethod("predict_typical")

#' @export
predict_typical.tallyfit <- function(fit, ..., kept = NA, marginal = FALSE) predict(fit, ...)
