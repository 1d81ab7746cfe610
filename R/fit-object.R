# What every fit holds.

format_version <- 1L

new_fit <- function(data, class, ...) {
  structure(c(data, list(..., format_version = format_version)), class = c(class, "tallyfit"))
}

finish_fit <- function(fit) {
  signal_notes(fit$notes)
  fit
}

# `result` is an estimate from C++. Its parameters are `names`; those past `component` are nuisance
# parameters, which coef() does not report.
set_estimates <- function(fit, result, names, component) {
  parameters <- setNames(result$parameters, names)
  parameters[is.na(parameters)] <- NA
  main <- seq_along(parameters) <= length(component)
  fields <- list(
    coefficients = parameters[main], nuisance = parameters[!main], component = component,
    covariance = `dimnames<-`(result$covariance, list(names, names)), flat = result$flat,
    unbounded = names[result$unbounded > 0], dispersion = result$dispersion, loglik = result$loglik,
    iterations = result$iterations, decrement = result$decrement, converged = result$converged
  )
  fit[names(fields)] <- fields
  fit
}

dispersion_of <- function(result) {
  held <- result$held_dispersion
  if (is.na(held)) exp(utils::tail(result$parameters, 1L)) else held
}

all_parameters <- function(fit) c(fit$coefficients, fit$nuisance)

# Without covariates, INAR reports `lambda` itself, and not its log.
has_link_scale <- function(fit) !inherits(fit, "tallyfit_inar") || has_covariates(fit)

# Where a fit keeps the value of each log dispersion.
dispersion_fields <- c("log(dispersion)" = "dispersion", "zero_log(dispersion)" = "zero_dispersion")

with_parameters <- function(fit, parameters) {
  main <- seq_along(parameters) <= length(fit$coefficients)
  fit$coefficients[] <- parameters[main]
  fit$nuisance[] <- parameters[!main]
  fit$draws <- NULL
  for (name in intersect(names(fit$nuisance), names(dispersion_fields))) {
    fit[[dispersion_fields[[name]]]] <- exp(fit$nuisance[[name]])
  }
  fit
}

with_response <- function(fit, y) {
  fit$model[[1L]] <- y
  fit
}

with_weights <- function(fit, weights) {
  fit$model[["(weights)"]] <- as.double(weights)
  fit
}

response <- function(fit) as.double(.subset2(fit$model, 1L))

prior_weights <- function(fit) as.double(fit$model[["(weights)"]] %||% rep(1, nrow(fit$model)))

check_estimate <- function(fit, result) {
  if (is.finite(result$loglik)) return(result)
  abort(
    "estimation", "The likelihood of `", response_name(fit), "` is not finite at any start. ",
    "Check the scale of the offset, and of `start` if it was given."
  )
}
