# What every fit holds, and the internal generics through which shared code reaches a family.

format_version <- 1L

new_fit <- function(data, class, ...) {
  structure(c(data, list(..., format_version = format_version)), class = c(class, "tallyfit"))
}

# Fills in the estimates from the fit's own frame and settings, without signalling its notes. A
# refit is therefore a change to the frame or the settings, and another call.
estimate <- function(fit, start = NULL, ...) UseMethod("estimate")

# The one-step predictive distribution of each row of the frame.
predictive <- function(fit) UseMethod("predictive")

# A function of no arguments that draws a response for the rows of the frame.
simulator <- function(fit, ...) UseMethod("simulator")

# The name of the model, for printing.
model_title <- function(fit) UseMethod("model_title")

# The same model, estimated by maximum likelihood.
as_ml <- function(fit) UseMethod("as_ml")

#' @export
as_ml.tallyfit <- function(fit) fit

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

# `endless` says that the search is on a slope that more iterations would only follow further.
convergence_note <- function(fit, endless = FALSE) {
  if (fit$converged) return(NULL)
  advice <- if (fit$iterations >= fit$control$maxit && !endless) {
    slow <- isTRUE(fit$method %in% c("em", "bfgs"))
    paste0("Raise `control$maxit`", if (slow) ", or use the default `method`", ".")
  } else {
    "The likelihood may have no maximum; try a simpler model."
  }
  new_note(
    "convergence", "The fit did not converge: it stopped after ", fit$iterations,
    " iterations, short of the maximum. ", advice
  )
}

dispersion_note <- function(dist, dispersion, what = "The dispersion") {
  if (!identical(dist, "negbin") || dispersion > 0) return(NULL)
  new_note(
    "boundary", what, " is estimated at its boundary, 0: the counts vary no more than Poisson ",
    "counts. The Poisson fit is returned."
  )
}

separation_note <- function(names, where = NULL) {
  if (length(names) == 0L) return(NULL)
  new_note(
    "separation", "Separation", where, ": ", backticked(names, 8L), " ", has_or_have(names),
    " no finite estimate, and so no standard error; the others remain valid. This happens when a ",
    "level or range has only zeros, or none. Merge levels or remove terms."
  )
}
