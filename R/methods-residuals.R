#' Residuals
#'
#' Pearson and quantile residuals rest on each row's predictive distribution; for models in time,
#' that is the distribution one step ahead. Quantile residuals are standard normal under a correct
#' model. For counts they are randomised (Dunn and Smyth 1996), so they vary with the seed. With
#' random effects they, the PIT histogram and the rootogram are conditional on one draw of the
#' effects from their distribution given the data. That distribution is exact after quadrature.
#' After Laplace's approximation it is normal, which shifts the residuals of small, sparse groups a
#' little below 0. A row with a weight of 0 is judged as a new count of its group. The other
#' residuals are conditional on the modes. In space, quantile residuals are conditional on the
#' earlier sites of the same time too, so that they are independent.
#'
#' @param object A tallyfit model.
#' @param type A string: the kind of residual. `"response"` is the response minus [fitted()];
#'   `"deviance"` is for [count_glm()] only.
#' @param seed A whole number that makes the result reproducible and leaves the caller's random
#'   stream as it was, or `NULL` to draw from that stream.
#' @param ... Must be empty; a misspelt argument is an error.
#'
#' @return A numeric vector with a value for each row of the data, in their order. It is `NA` where
#'   the response is missing or only conditioned on. If the counts came as a `ts`, so do these and
#'   [fitted()].
#' @references Dunn, P. K. and Smyth, G. K. (1996). Randomized quantile residuals. *Journal of
#'   Computational and Graphical Statistics*, 5, 236-244.
#' @examples
#' fit <- hurdle(deaths ~ malnutrition | poverty, data = diphtheria)
#' summary(residuals(fit, type = "quantile", seed = 1))
#' @export
residuals.tallyfit <- function(object, type = c("response", "pearson", "quantile", "deviance"),
                               seed = NULL, ...) {
  object <- up_to_date(object)
  check_dots()
  type <- check_choice(type)
  y <- response(object)
  padded <- function(x) {
    like_response(object, label_rows(x, rownames(object$model), object$na.action))
  }
  if (type == "response") return(padded(y) - c(fitted(object)))
  distribution <- predictive(object)
  residuals <- switch(type,
    deviance = sign(y - distribution$mean) * sqrt(deviances(object)),
    pearson = pearson_residuals(distribution, y),
    quantile = with_seed(seed, quantile_residuals(checking_predictive(object, distribution), y))
  )
  padded(residuals)
}

# A separated row is predicted with certainty, and has no residual.
pearson_residuals <- function(distribution, y) {
  (y - distribution$mean) / sqrt(pmax(distribution$variance, tiny_positive))
}
