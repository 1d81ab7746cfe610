# Where a Bayesian fit departs from a classical one. It has no draws if its series is constant, or
# once its parameters have been set to other values, and then answers as a classical one does.

has_draws <- function(fit) !is.null(fit[["draws"]])

#' @export
bootstrap_model.tallyfit_inar_bayes <- function(fit) if (has_draws(fit)) as_ml(fit) else fit

#' @export
statistic_name.tallyfit_inar_bayes <- function(fit) if (!has_draws(fit)) NextMethod()

#' @export
estimator_name.tallyfit_inar_bayes <- function(fit) if (has_draws(fit)) "sampling" else NextMethod()
