# Where a Bayesian fit departs from a classical one. It has no draws if its series is constant, or
# once its parameters have been set to other values, and then answers as a classical one does.

has_draws <- function(fit) !is.null(fit[["draws"]])

#' @export
bootstrap_model.tallyfit_inar_bayes <- function(fit) if (has_draws(fit)) as_ml(fit) else fit

#' @export
statistic_name.tallyfit_inar_bayes <- function(fit) if (!has_draws(fit)) NextMethod()

#' @export
estimator_name.tallyfit_inar_bayes <- function(fit) if (has_draws(fit)) "sampling" else NextMethod()

#' @export
maximum_likelihood.tallyfit_inar_bayes <- function(fit) {
  class(fit) <- setdiff(class(fit), "tallyfit_inar_bayes")
  maximum_likelihood(without_fields(fit, posterior_fields))
}

#' @export
with_parameters.tallyfit_inar_bayes <- function(fit, values) {
  fit <- NextMethod()
  fit$draws <- NULL
  fit
}

#' @export
with_covariance.tallyfit_inar_bayes <- function(fit, vcov, ...) {
  if (!has_draws(fit)) return(NextMethod())
  abort_input("`vcov` is for estimates; a Bayesian fit's errors and intervals come from its draws.")
}

#' @export
score_rows.tallyfit_inar_bayes <- function(fit) {
  if (!has_draws(fit)) return(NextMethod())
  abort_input("A Bayesian fit has no scores. Use `inar1()`.")
}

# A forecast has at most this many draws by steps.
most_posterior_steps <- 2e7

#' @export
forecast_parameters.tallyfit_inar_bayes <- function(fit, uncertain, n_paths, steps) {
  if (!has_draws(fit)) return(NextMethod())
  inar_parameters(fit, spread_evenly(draws_matrix(fit), most_posterior_steps / steps))
}
