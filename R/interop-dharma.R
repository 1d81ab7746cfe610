# What DHARMa asks of a model; see ?"tallyfit-others". It takes the rows of the likelihood alone.

dharma_rows <- function(fit) {
  if (any(prior_weights(fit) != 1)) {
    abort_input(
      "DHARMa cannot take weights. Repeat the rows, or use `residuals(fit, \"quantile\")`."
    )
  }
  which(rownames(fit$model) %in% likelihood_rows(fit)$id)
}

getObservedResponse.tallyfit <- function(object, ...) {
  response(up_to_date(object))[dharma_rows(object)]
}

# DHARMa plots residuals against these, so they must not depend on the row's own response.
getFitted.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  object$na.action <- NULL
  means <- if (in_time(object)) predictive(object)$mean else predict_typical(object)
  unname(means[dharma_rows(object)])
}

getResiduals.tallyfit <- function(object, ...) {
  object <- up_to_date(object)
  (response(object) - predictive(object)$mean)[dharma_rows(object)]
}

getSimulations.tallyfit <- function(object, nsim = 1, type = c("normal", "refit"), ...) {
  object <- up_to_date(object)
  object$na.action <- NULL
  whole <- check_choice(type) == "refit"
  draws <- if (in_time(object)) simulate(object, nsim, conditional = !whole, ...) else simulate(
    object, nsim, ...
  )
  draws <- draws[dharma_rows(object), , drop = FALSE]
  if (whole) draws else as.matrix(draws)
}

getRefit.tallyfit <- function(object, newresp, ...) {
  object <- up_to_date(object)
  estimate(with_response(object, replace(response(object), dharma_rows(object), newresp)))
}
