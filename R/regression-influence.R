#' Leverage and influence
#'
#' For a [count_glm()] these are the values of [glm()], with any dispersion held. In a two-part
#' model each part has the leverages of its own weighted regression, and Cook's distance is the
#' one-step change in the coefficients of both, in the metric of their covariance, per coefficient.
#' A row with a leverage of 1 has no Cook's distance, and gets `NaN`. They are refused for grouped
#' fits and models in time, whose rows are not independent.
#'
#' @param model A fit from [count_glm()], [zip()] or [hurdle()].
#' @param component A string: `"count"` or `"zero"`.
#' @param ... Must be empty; a misspelt argument is an error.
#'
#' @return A numeric vector with a value for each row.
#' @examples
#' fit <- zip(deaths ~ malnutrition | poverty, data = diphtheria)
#' diphtheria$province[which.max(cooks.distance(fit))]
#' summary(hatvalues(fit, component = "zero"))
#' @export
hatvalues.tallyfit <- function(model, ..., component = c("count", "zero")) {
  model <- check_influence(model)
  check_dots()
  hats <- part_leverages(model)[[check_component(model, check_choice(component))]]
  label_rows(hats, rownames(model$model), model$na.action)
}

#' @rdname hatvalues.tallyfit
#' @export
cooks.distance.tallyfit <- function(model, ...) {
  model <- check_influence(model)
  check_dots()
  rows <- regression_rows(model)
  derivatives <- row_derivatives(model, rows, expected = !has_zero_part(model))
  hats <- part_leverages(model, rows, derivatives)
  weights <- prior_weights(model)
  scores <- function(part) {
    if (!part %in% names(hats)) return(numeric(length(weights)))
    weights * derivatives[[part]]$slope / (1 - hats[[part]])
  }
  squares <- if (has_zero_part(model)) {
    quadratic_forms(through_predictors(model, rows, scores), model$covariance)
  } else {
    scores("count")^2 * hats$count / pmax(-weights * derivatives$count$curvature, nearly_zero)
  }
  size <- sum(!is.na(all_parameters(model)) & model$parameters$part %in% names(hats))
  squares[Reduce(`|`, lapply(hats, has_leverage_one))] <- NaN
  label_rows(squares / size, rownames(model$model), model$na.action)
}

check_influence <- function(fit) {
  fit <- check_fit(fit, is_regression, "a regression, for leverages")
  check_has_row_scores(fit)
  fit
}
