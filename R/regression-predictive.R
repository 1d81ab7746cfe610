# A regression's linear predictors, and the distribution that they give each row.

# The design matrices and linear predictors: x and eta for the count part, z and zeta for the zero.
regression_rows <- function(fit, newdata = NULL) {
  frame <- if (is.null(newdata)) fit$model else new_frame(fit, newdata)
  one_part <- function(part) {
    x <- if (is.null(newdata)) part_matrix(fit, part) else new_part_matrix(fit, part, frame)
    coefficients <- fit$coefficients[fit$component == part]
    list(x, linear_predictor(x, coefficients, part_offset(fit, part, frame)))
  }
  c(
    setNames(one_part("count"), c("x", "eta")),
    if (is_two_part(fit)) setNames(one_part("zero"), c("z", "zeta"))
  )
}

# The event that the zero part models (a structural zero, or a positive count), and its complement.
zero_part <- function(fit, rows) {
  terms <- if (is.null(fit$zero_dispersion)) {
    link_terms_cpp(fit$link, rows$zeta)
  } else {
    zero <- count_function("log_mass", fit$zero_dist, 0, count_mean(rows$zeta), fit$zero_dispersion)
    list(log_event = log_one_minus_exp(zero), log_other = zero)
  }
  c(terms, list(event = exp(terms$log_event)))
}

# Every regression is a count distribution with its mass at zero replaced and the rest scaled.
zero_modification <- function(fit, rows) {
  at_zero <- count_function("log_mass", fit$dist, 0, count_mean(rows$eta), fit$dispersion)
  positive <- log_one_minus_exp(at_zero)
  if (!is_two_part(fit)) return(list(log_zero = at_zero, log_scale = 0, log_positive = positive))
  zero <- zero_part(fit, rows)
  if (inherits(fit, "tallyfit_hurdle")) {
    return(list(
      log_zero = zero$log_other, log_scale = zero$log_event - positive,
      log_positive = zero$log_event
    ))
  }
  counted <- zero$log_other + at_zero
  list(
    log_zero = pmax(zero$log_event, counted) + log1p(exp(-abs(zero$log_event - counted))),
    log_scale = zero$log_other, log_positive = zero$log_other + positive
  )
}

regression_predictive <- function(fit, rows) {
  mu <- count_mean(rows$eta)
  if (!is_two_part(fit)) return(count_predictive(fit$dist, mu, fit$dispersion))
  modified <- zero_modification(fit, rows)
  zero_modified_predictive(fit$dist, mu, fit$dispersion, modified$log_zero, modified$log_scale)
}

#' @export
predictive.tallyfit_regression <- function(fit) regression_predictive(fit, regression_rows(fit))

#' @export
simulator.tallyfit_regression <- function(fit, ...) predictive(fit)$draw
