# A row's distribution when its linear predictors are normal: `rows$variance` has, by part, the
# variance about `rows$eta`. The parts are independent, so each is averaged by itself.

# The mean of f(rows), a vector or matrix, over one part's predictor. The trapezoid rule is exact to
# about 1e-8 for functions this smooth. `power` says how fast f grows with the exponential of that.
# It is apart from the probabilities of src/core/lognormal.h because f is any R function of all the
# rows at once, such as the zero part's link.
average_over <- function(rows, part, f, power = 0) {
  sd <- sqrt(rows$variance[[part]] %||% 0)
  widest <- max(sd, 0, na.rm = TRUE)
  if (widest == 0) return(f(rows))
  step <- min(0.7, 0.5 / widest)
  centre <- rows$eta[[part]]
  total <- 0
  # In standard deviations. Growth moves the integrand's peak upwards.
  reach <- 6.5
  nodes <- step * seq(-ceiling(reach / step), (reach + power * widest) / step)
  for (z in nodes) {
    rows$eta[[part]] <- centre + sd * z
    total <- total + step * dnorm(z) * f(rows)
  }
  total
}

# The chance that a row's count comes from the count part, and that it does not.
integrated_sources <- function(fit, rows) {
  if (!has_zero_part(fit)) return(list(counted = 1, other = 0))
  chances <- average_over(rows, "zero", function(rows) {
    zero <- zero_part(fit, rows)
    exp(cbind(zero$log_event, zero$log_other))
  })
  event <- chances[, 1L]
  no_event <- chances[, 2L]
  if (has_structural_zeros(fit)) {
    list(counted = no_event, other = event)
  } else {
    list(counted = event, other = no_event)
  }
}

# The chances of a zero and of a positive count.
integrated_zeros <- function(fit, rows, sources = integrated_sources(fit, rows)) {
  if (truncates_counts(fit)) {
    return(list(zero = rep_len(sources$other, length(rows$names)), positive = sources$counted))
  }
  own <- average_over(rows, "count", function(rows) {
    log_zero <- log_mass_at_zero(fit, rows)
    cbind(exp(log_zero), -expm1(log_zero))
  })
  list(zero = sources$other + sources$counted * own[, 1L], positive = sources$counted * own[, 2L])
}

# The log of the count part's mean, before any truncation or after it.
integrated_log_mean <- function(fit, rows, truncated = truncates_counts(fit)) {
  eta <- rows$eta$count + (rows$variance$count %||% 0) / 2
  if (!truncated) return(eta)
  log(exp(eta) + average_over(rows, "count", function(rows) {
    count_mean(rows$eta$count) / expm1(-log_mass_at_zero(fit, rows))
  }))
}

# As linked_prediction().
integrated_prediction <- function(fit, rows, type) {
  if (type %in% c("count", "link")) return(integrated_log_mean(fit, rows, FALSE))
  sources <- integrated_sources(fit, rows)
  # A chance of 0, as in a row without exposure, keeps a log that can be differentiated.
  log_chance <- function(p) pmax(log(p), unexposed_log_mean)
  zeros <- if (type == "prob_zero") integrated_zeros(fit, rows, sources)
  switch(type,
    response = log_chance(sources$counted) + integrated_log_mean(fit, rows),
    structural_zero = log_chance(sources$other) - log_chance(sources$counted),
    prob_zero = log_chance(zeros$zero) - log_chance(zeros$positive)
  )
}

# As regression_predictive().
integrated_predictive <- function(fit, rows) {
  truncated <- truncates_counts(fit)
  alpha <- exp(rows$eta$dispersion)
  median <- count_mean(rows$eta$count)
  sd <- sqrt(rows$variance$count %||% 0)
  check_log_mean_sd(sd)
  mean <- exp(integrated_log_mean(fit, rows))
  square <- average_over(rows, "count", power = 2, function(rows) {
    mu <- count_mean(rows$eta$count)
    positive <- if (truncated) -expm1(log_mass_at_zero(fit, rows)) else 1
    (count_variance(fit$dist, mu, alpha) + mu^2) / positive
  })
  count <- lognormal_predictive(
    fit$dist, median, sd, alpha, mean, pmax(square - mean^2, 0), truncated
  )
  if (!has_zero_part(fit)) return(count)
  sources <- integrated_sources(fit, rows)
  zero_modified_predictive(
    count, log(integrated_zeros(fit, rows, sources)$zero), log(sources$counted)
  )
}

# A wider spread of a count's log mean reaches far past the means that count_mean() allows.
widest_log_mean_sd <- 25

check_log_mean_sd <- function(sd) {
  if (!any(sd > widest_log_mean_sd, na.rm = TRUE)) return(invisible())
  abort(
    "limit", "The effects on the log mean have a standard deviation of ",
    short_number(max(sd, na.rm = TRUE), 3L), " in some rows, over the limit of ",
    widest_log_mean_sd, " for a distribution. ",
    "Is a covariate with a random slope far outside its range?"
  )
}
