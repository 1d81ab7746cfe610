# Making a fit, and changing its data. R/fit-fields.R says what it holds.

# A fit that is not yet estimated. `data` is from model_data(), and `...` are the family's settings.
new_fit <- function(data, class, dist, zeros = "plain", ...) {
  fit <- c(data, list(dist = dist, zeros = zeros, ..., format_version = format_version))
  class(fit) <- c(class, "tallyfit")
  fit
}

is_fit <- function(x) inherits(x, "tallyfit")

# The user's fit, up to date. `has` is a question, such as those of R/fit-traits.R, that it must
# answer with TRUE, and `needed` says what kind of fit does.
check_fit <- function(fit, has = is_fit, needed = "a model fitted by tallyfit") {
  if (!is_fit(fit)) abort_argument("fit", needed, fit)
  fit <- up_to_date(fit)
  if (!has(fit)) abort_argument("fit", needed, fit)
  fit
}

# Signals the fit's notes, and returns it: the last step of every fitting function.
finish_fit <- function(fit) {
  signal_notes(fit$notes)
  fit
}

# Puts an estimate in the fit. `parameters` is from new_parameters(), with a row for each value in
# `result$parameters`. Of `result`, only those, `covariance` and `loglik` are needed.
set_estimates <- function(fit, result, parameters) {
  with_fields(fit, c(new_estimate(result, parameters), new_search_record(result)))
}

# The `estimate_fields`, and any other field whose log is a parameter.
new_estimate <- function(result, parameters) {
  labels <- parameters$name
  values <- result$parameters
  names(values) <- labels
  # An aliased coefficient may arrive as NaN.
  values[is.na(values)] <- NA
  covariance <- result$covariance
  dimnames(covariance) <- list(labels, labels)
  dispersion <- result$held_dispersion
  if (isTRUE(is.nan(dispersion))) dispersion <- NA_real_
  parameters$unbounded <- (result$unbounded %||% numeric(length(labels))) > 0
  main <- !parameters$nuisance
  fields <- list(
    parameters = parameter_table(parameters),
    coefficients = values[main],
    nuisance = values[!main],
    component = parameters$part[main],
    covariance = covariance,
    flat = result$flat %||% matrix(0, length(labels), 0L),
    unbounded = labels[parameters$unbounded],
    dispersion = dispersion
  )
  replace_logged(fields, parameters, values)
}

# The `search_fields`. A `result` in closed form needs only its `loglik`.
new_search_record <- function(result) {
  list(
    loglik = result$loglik,
    iterations = result$iterations %||% 0L,
    decrement = result$decrement,
    converged = result$converged %||% TRUE
  )
}

check_estimate <- function(fit, result) {
  if (is.finite(result$loglik)) return(invisible(result))
  abort(
    "estimation", "The likelihood of `", response_name(fit), "` is not finite at any start. ",
    "Check the scale of the offset, and of `start` if it was given."
  )
}

response <- function(fit) as.double(.subset2(fit$model, 1L))

prior_weights <- function(fit) as.double(fit$model[["(weights)"]] %||% rep(1, nrow(fit$model)))

with_response <- function(fit, y) {
  fit$model[[1L]] <- y
  fit
}

# The fit on some rows of its frame, not yet estimated.
with_rows <- function(fit, rows) {
  fit$model <- frame_rows(fit$model, rows)
  others <- fields_of(fit, row_fields[names(row_fields) != "model"])
  with_fields(fit, take_rows(Filter(length, others), rows))
}

#' @export
head_fit.tallyfit <- function(fit, last) with_rows(fit, fit$position <= last)

# A fit with its own estimates, and the rows of another.
with_data_of <- function(fit, other) with_fields(fit, fields_of(other, row_fields))

with_weights <- function(fit, weights) {
  fit$model[["(weights)"]] <- as.double(weights)
  fit
}
