# A regression's linear predictors, and the distribution that they give each row.

# For the fitted rows or new ones: their `names`, and by part the columns `x` and the linear
# predictor `eta`. A dispersion with no formula has no columns, and one value for all the rows. Any
# random effects of the fitted rows are at their modes.
regression_rows <- function(fit, newdata = NULL) {
  rows <- frame_predictors(fit, prediction_frame(fit, newdata))
  if (has_random_effects(fit)) add_effects(fit, rows, effect_uses(fit)) else rows
}

# `without` is as for new_frame().
prediction_frame <- function(fit, newdata, without = NULL) {
  if (is.null(newdata)) return(fit$model)
  frame <- new_frame(fit, newdata, without)
  for (part in names(fit$parts)) check_estimable(fit, part, frame)
  frame
}

frame_predictors <- function(fit, frame) {
  x <- all_part_columns(fit, frame)
  eta <- list()
  for (part in dispersion_parts) {
    dispersion <- .subset2(fit, part)
    if (!is.null(dispersion)) eta[[part]] <- log(dispersion)
  }
  for (part in active_parts(fit)) {
    offset <- part_offset(fit, part, frame)
    eta[[part]] <- linear_predictor(x[[part]], part_values(fit, part), offset, nrow(frame))
  }
  list(names = rownames(frame), x = x, eta = finite_predictors(fit, eta))
}

# The log mass at 0 of the count part's distribution or, for "zero", of a hurdle's `zero_dist`.
log_mass_at_zero <- function(fit, rows, part = "count") {
  dist <- if (part == "count") fit$dist else fit$zero_dist
  alpha <- exp(rows$eta[[dispersion_parts[[part]]]])
  at <- function(eta) count_function("log_mass", dist, 0, count_mean(eta), alpha)
  eta <- rows$eta[[part]]
  mass <- at(eta)
  # Past the limit of count_mean() it is linear in eta, as in the likelihood. A huge dispersion can
  # leave much mass there.
  limit <- 300
  beyond <- which(eta > limit)
  if (length(beyond) == 0L) return(mass)
  slope <- mass - at(pmin(eta, limit) - 1)
  extended <- mass + (eta - limit) * slope
  mass[beyond] <- extended[beyond]
  mass
}

# The log probabilities of the event that the zero part models (a structural zero, or a positive
# count) and of its complement.
zero_part <- function(fit, rows) {
  logs <- if (is.null(fit$zero_dispersion)) {
    link_terms_cpp(fit$link, rows$eta$zero)
  } else {
    zero <- log_mass_at_zero(fit, rows, "zero")
    list(log_event = log_one_minus_exp(zero), log_other = zero)
  }
  unexposed <- if (truncates_counts(fit)) which(is_unexposed_mean(rows$eta$count))
  if (length(unexposed) > 0L) {
    logs$log_event[unexposed] <- unexposed_log_mean
    logs$log_other[unexposed] <- 0
  }
  logs
}

# Every regression is a count distribution with its mass at zero replaced and the rest scaled. This
# gives functions for the logs of P(Y = 0), of P(Y > 0) and of that scale, each costing no more than
# it needs.
zero_modification <- function(fit, rows) {
  at_zero <- lazily(log_mass_at_zero(fit, rows))
  positive <- lazily(log_one_minus_exp(at_zero()))
  zero <- lazily(zero_part(fit, rows))
  switch(fit$zeros,
    plain = list(log_zero = at_zero, log_positive = positive, log_scale = function() 0),
    truncated = list(
      log_zero = function() rep(-Inf, length(rows$eta$count)), log_positive = function() 0,
      log_scale = function() -positive()
    ),
    hurdle = list(
      log_zero = function() zero()$log_other, log_positive = function() zero()$log_event,
      log_scale = function() zero()$log_event - positive()
    ),
    inflated = list(
      log_zero = function() log_add(zero()$log_event, zero()$log_other + at_zero()),
      log_positive = function() zero()$log_other + positive(),
      log_scale = function() zero()$log_other
    )
  )
}

regression_predictive <- function(fit, rows) {
  if (!is.null(rows$variance)) return(integrated_predictive(fit, rows))
  mu <- count_mean(rows$eta$count)
  count <- count_predictive(fit$dist, mu, exp(rows$eta$dispersion))
  if (!modifies_zeros(fit)) return(count)
  modified <- zero_modification(fit, rows)
  zero_modified_predictive(count, modified$log_zero(), modified$log_scale())
}

#' @export
predictive.tallyfit_regression <- function(fit) regression_predictive(fit, regression_rows(fit))

#' @export
log_zero_probabilities.tallyfit_regression <- function(fit) {
  zero_modification(fit, regression_rows(fit))$log_zero()
}
