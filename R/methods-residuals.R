#' Residuals
#'
#' Pearson and quantile residuals rest on each row's predictive distribution; for models in time,
#' that is the distribution one step ahead. Quantile residuals are standard normal under a correct
#' model. For counts they are randomised (Dunn and Smyth 1996), so they vary with the seed.
#'
#' @param object A tallyfit model.
#' @param type A string: the kind of residual. `"response"` is the response minus [fitted()];
#'   `"deviance"` is for [count_glm()] only.
#' @param seed A whole number that makes the result reproducible and leaves the caller's random
#'   stream as it was, or `NULL` to draw from that stream.
#' @param ... Must be empty; a misspelt argument is an error.
#'
#' @return A numeric vector with a value for each row of the data, in their order. It is `NA` where
#'   the response is missing or only conditioned on.
#' @references Dunn, P. K. and Smyth, G. K. (1996). Randomized quantile residuals. *Journal of
#'   Computational and Graphical Statistics*, 5, 236-244.
#' @examples
#' fit <- hurdle(deaths ~ malnutrition | poverty, data = diphtheria)
#' summary(residuals(fit, type = "quantile", seed = 1))
#' @export
residuals.tallyfit <- function(object, type = c("response", "pearson", "quantile", "deviance"),
                               seed = NULL, ...) {
  check_dots()
  type <- check_choice(type)
  y <- response(object)
  padded <- function(x) label_rows(x, rownames(object$model), object$na.action)
  if (type == "response") return(padded(y) - fitted(object))
  distribution <- predictive(object)
  if (type == "deviance") {
    check_fit(object, "tallyfit_count_glm", "from `count_glm()`, for deviance residuals")
    return(padded(sign(y - distribution$mean) * sqrt(deviances(object))))
  }
  padded(if (type == "pearson") {
    pearson_residuals(distribution, y)
  } else {
    with_seed(seed, quantile_residuals(distribution, y))
  })
}

# A separated row is predicted with certainty, and has no residual.
pearson_residuals <- function(distribution, y) {
  (y - distribution$mean) / sqrt(pmax(distribution$variance, 1e-300))
}

#' Simulate responses from a fit
#'
#' Draws new responses at the estimates, for the same covariates. Gaps stay gaps, and the first
#' values of a series, on which its likelihood is conditioned, stay as they were observed.
#'
#' @inheritParams residuals.tallyfit
#' @param nsim A whole number: how many responses to draw.
#' @param conditional A flag for models in time: draw each value one step ahead of the observed
#'   past, as residual checks need, and not as part of a whole new path?
#'
#' @return A data frame with a row for each row of the data and a column for each draw.
#' @examples
#' fit <- zip(deaths ~ malnutrition | poverty, data = diphtheria)
#' colSums(simulate(fit, 5, seed = 1) == 0)
#' @export
simulate.tallyfit <- function(object, nsim = 1, seed = NULL, conditional = FALSE, ...) {
  check_dots()
  nsim <- check_whole(nsim)
  draw <- if (check_flag(conditional)) one_step_simulator(object) else simulator(object)
  draws <- with_seed(seed, vapply(seq_len(nsim), function(i) draw(), response(object)))
  draws <- matrix(draws, ncol = nsim, dimnames = list(NULL, paste0("sim_", seq_len(nsim))))
  structure(as.data.frame(label_rows(draws, rownames(object$model), object$na.action)), seed = seed)
}

one_step_simulator <- function(fit) {
  distribution <- predictive(fit)
  y <- response(fit)
  function() ifelse(is.na(y + distribution$mean), y, distribution$draw())
}

#' @export
deviance.tallyfit_count_glm <- function(object, ...) sum(prior_weights(object) * deviances(object))

deviances <- function(fit) {
  y <- response(fit)
  saturated <- count_function("log_mass", fit$dist, y, y, fit$dispersion)
  2 * pmax(saturated - predictive(fit)$log_density(y), 0)
}
