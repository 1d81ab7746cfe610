#' Predictions and simulations with random effects
#'
#' A prediction can be for a known group, a new one, or the population.
#'
#' | For | Arguments | The effects are | Intervals allow for |
#' |---|---|---|---|
#' | A known group | the default | at their modes | what the data leave unknown of them |
#' | A new group | `allow.new.levels = TRUE` | 0 | their whole variance |
#' | A typical group | `re.form = NA` | 0 | nothing of them |
#' | The population | `marginal = TRUE` | integrated out | the error in their variance |
#'
#' The mean of a typical group is below that of the population, by a factor of
#' \eqn{\exp(\sigma^2/2)}{exp(sd^2 / 2)} for a random intercept. The last two need no grouping
#' column. Probabilities are mixtures over the effects only with `marginal = TRUE`.
#'
#' `simulate()` draws new effects for every group, unless `conditional` or `re.form` keeps them at
#' their modes.
#'
#' @section Intervals for a known group:
#' A prediction interval has the quantiles of a new count, mixed over whatever is unknown of the
#' effects. A confidence interval and a standard error allow for that too, and for the error in the
#' estimates, which is taken as normal. What is known of a group's effects depends on how the model
#' was integrated, which [summary()] shows:
#'
#' * After quadrature it is their exact posterior, given the group's counts and the estimates. That
#'   can be skewed, or have two modes: a group with only zeros may have a low mean, or a high one
#'   and structural zeros. So an interval need not be centred on the prediction, which is at the
#'   mode, and a narrow one can miss it. Limits are computed to about 1% of a standard error.
#' * After Laplace's approximation it is the normal distribution at the mode. Prediction intervals
#'   then take the two parts as independent.
#'
#' Each part of a hurdle model follows its own method.
#'
#' @inheritParams predict.tallyfit_regression
#' @inheritParams simulate.tallyfit
#' @param object A regression with random effects.
#' @param re.form Which effects to keep at their modes: `NULL` for all, `NA` or `~0` for none, or a
#'   one-sided formula of some of the terms, such as `~ (1 | site)`. If the fit has no such term,
#'   that keeps the intercepts of `(x | site)`. The slopes are then 0 or, for `marginal = TRUE` and
#'   `simulate()`, vary as they do given the intercepts.
#' @param allow.new.levels A flag: may `newdata` have groups that were not fitted, or missing ones?
#' @param marginal A flag: average over the effects? Those that a formula in `re.form` keeps stay.
#' @param conditional A flag: keep all the effects, as `re.form = NULL` does?
#'
#' @return As [predict.tallyfit_regression()] and [simulate.tallyfit()].
#' @seealso [tallyfit-groups]
#' @examples
#' fit <- count_glm(y ~ trt + (1 | subject), data = MASS::epil)
#' new <- data.frame(trt = "placebo", subject = c(1, 999))
#' predict(fit, new, interval = "prediction", allow.new.levels = TRUE)
#' predict(fit, new[1, ], interval = "confidence", marginal = TRUE)
#' @export
predict.tallyfit_grouped <- function(object, newdata = NULL,
                                     type = c(
                                       "response", "prob", "count", "prob_zero", "structural_zero",
                                       "link", "dispersion", "zero"
                                     ),
                                     se.fit = FALSE,
                                     interval = c("none", "confidence", "prediction"),
                                     level = 0.95, at = NULL, ..., re.form = NULL,
                                     allow.new.levels = FALSE, marginal = FALSE) {
  object <- up_to_date(object)
  check_dots()
  type <- check_regression_type(object, check_choice(type))
  request <- prediction_request(type, se.fit, check_choice(interval), level, at)
  if (check_flag(marginal)) re.form <- re.form %||% NA
  kept <- kept_effects(object, re.form)
  if (type == "dispersion") kept <- kept_effects(object, NA)

  if (!is.null(newdata)) newdata <- as_new_data(newdata)
  idle <- if (!marginal) idle_columns(object, kept)
  frame <- prediction_frame(object, newdata, without = idle)
  uses <- effect_uses(object, frame, newdata, kept, check_flag(allow.new.levels))
  if (marginal) uses <- with_expected_effects(object, uses)
  rows <- add_effects(object, frame_predictors(object, frame), uses)
  if (marginal) rows$variance <- prior_variances(object, uses)

  # What is uncertain of the effects is found only if the request needs it.
  normal <- lazily(normal_effects(object, uses, request$needs_se, kept, marginal))
  tails <- if (request$interval == "confidence") tail_probabilities(request$level)
  spread <- lazily(prediction_spread(
    object, rows, uses, type, effect_se(object, rows, type, uses, normal()), as.double(tails)
  ))
  result <- predict_rows(
    object, rows, type, request, at, se = function(linked) spread()[, 1L],
    distribution = known_predictive(object, add_row_variances(rows, normal()$variance), uses)
  )
  if (!is.null(tails)) result <- with_limits(result, type_scale(type)$inverse(spread()[, 2:3]))
  label_rows(result, rows$names, if (is.null(newdata)) object$na.action)
}

#' @export
predict_typical.tallyfit_grouped <- function(fit, ..., kept = NA, marginal = FALSE) {
  predict(fit, ..., re.form = kept, allow.new.levels = TRUE, marginal = marginal)
}

# As posterior_rows(), with the variance of new groups added for the terms that are `kept`. A
# `marginal` prediction has integrated over that already.
normal_effects <- function(fit, uses, with_slopes, kept, marginal) {
  effects <- posterior_rows(fit, uses, with_slopes)
  if (marginal) return(effects)
  unknown <- prior_variances(fit, uses, open = vapply(kept, any, NA))
  effects$variance <- add_variances(effects$variance, unknown)
  effects
}

add_row_variances <- function(rows, variance) {
  rows$variance <- add_variances(rows$variance, variance)
  rows
}

# A `result` of predict_rows() with other confidence `limits`: all the lower ones, then the upper.
with_limits <- function(result, limits) {
  if (is.data.frame(result)) {
    result[c("lwr", "upr")] <- as.data.frame(matrix(limits, ncol = 2L))
  } else {
    result$fit <- with_limits(result$fit, limits)
  }
  result
}

# The standard errors of linked_prediction(), from the estimates and from the normal `effects` of
# posterior_rows().
effect_se <- function(fit, rows, type, uses, effects) {
  linked <- function(rows) linked_prediction(fit, rows, type)
  blocks <- predictor_gradient(fit, rows, linked)
  if (!is.null(rows$variance)) blocks$random <- variance_gradient(fit, rows, linked, uses)
  slope <- function(part) blocks[[part]]$scale %||% 0
  variance <- 2 * slope("count") * slope("zero") * effects$both
  for (part in names(effects$variance)) {
    variance <- variance + slope(part)^2 * effects$variance[[part]]
  }
  if (length(effects$slopes) > 0L) {
    moves <- Map(function(part, x) slope(part) * x, names(effects$slopes), effects$slopes)
    gradient <- Reduce(`+`, moves, scaled_matrix(blocks))
    blocks <- list(list(x = gradient, scale = rep(1, length(rows$names))))
  }
  sqrt(gradient_se(fit, blocks)^2 + variance)
}

# The scaled rows of the derivatives of linked(rows) in the standard deviations and correlations.
variance_gradient <- function(fit, rows, linked, uses) {
  values <- part_values(fit, "random")
  in_part <- any(vapply(uses, function(use) isTRUE(use$averaged), NA))
  moved <- function(j, h) {
    values[j] <- values[j] + h
    # The expectations of effects given others move too.
    if (in_part) {
      fixed <- add_effects(fit, rows, uses, lapply(fit$effects, `-`))
      uses <- with_expected_effects(fit, uses, values)
      rows <- add_effects(fit, fixed, uses)
    }
    rows$variance <- prior_variances(fit, uses, values = values)
    linked(rows)
  }
  # Central differences, over a small part of each one's standard error.
  se <- sqrt(diag(fit$covariance))[fit$parameters$part == "random"]
  steps <- 1e-4 * se + nearly_zero
  x <- Map(function(j, h) (moved(j, h) - moved(j, -h)) / (2 * h), seq_along(values), steps)
  list(x = x, scale = rep(1, length(rows$names)))
}

#' @rdname predict.tallyfit_grouped
#' @export
simulate.tallyfit_grouped <- function(object, nsim = 1, seed = NULL, conditional = FALSE, ...,
                                      re.form = if (conditional) NULL else NA) {
  object <- up_to_date(object)
  check_dots()
  if (check_flag(conditional) && !is.null(re.form)) {
    abort_input("Give `conditional` or `re.form`, not both.")
  }
  simulation_table(object, nsim, seed, simulator(object, kept = kept_effects(object, re.form)))
}

#' @export
simulator.tallyfit_grouped <- function(fit, kept = FALSE, ...) {
  rows <- frame_predictors(fit, fit$model)
  uses <- effect_uses(fit)
  simulators <- Map(term_simulator, effect_terms(fit), values_by_term(fit), fit$effects, kept)
  function() {
    effects <- lapply(simulators, function(draw) draw())
    regression_predictive(fit, add_effects(fit, rows, uses, effects))$draw()
  }
}

# The modes fit a group's own rows too well. Given one draw of the effects, the rows are again
# independent draws from their distributions. A row of no weight has no say in that draw, so it is
# judged as a new count of its group.
#' @export
checking_predictive.tallyfit_grouped <- function(fit, distribution) {
  drawn <- fit
  drawn$effects <- draw_effects(fit)
  distribution <- predictive(drawn)
  hidden <- weightless_rows(fit)
  if (length(hidden) == 0L) return(distribution)
  spliced_predictive(distribution, hidden, hidden_group_predictive(fit, hidden))
}

# The rows of no weight, but for any with so wild a covariate that a new count has no distribution.
weightless_rows <- function(fit) {
  rows <- which(prior_weights(fit) == 0)
  if (length(rows) == 0L) return(rows)
  uses <- uses_rows(effect_uses(fit, kept = FALSE), rows)
  variance <- prior_variances(fit, uses)$count %||% 0
  rows[variance <= widest_log_mean_sd^2]
}

#' @export
log_zero_probabilities.tallyfit_grouped <- function(fit) {
  rows <- frame_predictors(fit, fit$model)
  rows$variance <- prior_variances(fit, effect_uses(fit, kept = FALSE))
  log(integrated_zeros(fit, rows)$zero)
}
