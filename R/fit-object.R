# Making a fit, and changing its data. R/fit-fields.R says what it holds.

# A fit that is not yet estimated. `data` is from model_data(), and `...` are the family's settings.
new_fit <- function(data, class, dist, zeros = "plain", ...) {
  settings <- list(dist = dist, zeros = zeros, ..., format_version = format_version)
  `class<-`(c(data, settings), c(class, "tallyfit"))
}

is_fit <- function(x) inherits(x, "tallyfit")

# The user's fit, up to date. `has` is a question from fit-traits.R that it must answer with TRUE.
check_fit <- function(fit, has = is_fit, needed = "a model fitted by tallyfit") {
  if (is_fit(fit)) fit <- up_to_date(fit)
  if (!is_fit(fit) || !has(fit)) abort_argument("fit", needed, fit)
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
  names <- parameters$name
  values <- setNames(result$parameters, names)
  values[is.na(values)] <- NA
  parameters$unbounded <- (result$unbounded %||% numeric(length(names))) > 0
  main <- !parameters$nuisance
  fields <- list(
    parameters = `attributes<-`(parameters, list(
      names = names(parameters), class = "data.frame", row.names = seq_along(names)
    )),
    coefficients = values[main], nuisance = values[!main], component = parameters$part[main],
    covariance = `dimnames<-`(result$covariance, list(names, names)),
    flat = result$flat %||% matrix(0, length(names), 0L), unbounded = names[parameters$unbounded],
    dispersion = if (!isTRUE(is.nan(result$held_dispersion))) result$held_dispersion else NA_real_,
    loglik = result$loglik,
    iterations = result$iterations %||% 0L, decrement = result$decrement,
    converged = result$converged %||% TRUE
  )
  fields <- replace_logged(fields, parameters, values)
  fit[names(fields)] <- fields
  fit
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
  if (length(fit$variables) > 0L) fit$variables <- take_rows(fit$variables, rows)
  fit
}

with_weights <- function(fit, weights) {
  fit$model[["(weights)"]] <- as.double(weights)
  fit
}
