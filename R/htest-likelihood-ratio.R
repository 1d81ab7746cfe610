#' Likelihood-ratio test against a smaller model
#'
#' Refits the model with only the intercept and offset left in the chosen part, and compares the
#' two log-likelihoods. A fit made by another method is first refitted by maximum likelihood.
#'
#' For a count series, `"all"` removes the serial dependence as well as the covariates, and
#' `"count"` only the covariates. The INAR \eqn{\alpha = 0}{alpha = 0} is on a boundary, so there
#' the p-value comes from an equal mixture of two chi-squared laws.
#'
#' The chi-squared law fails if the smaller model leaves parameters undetermined: when AR and MA
#' terms or latent states are added, and when the zero part is tested but there is no clear excess
#' of zeros. Then this, `anova()` and `drop1()` warn, and [boot_lr_test()] gives a valid p-value.
#'
#' @param fit A tallyfit model.
#' @param component A string: the part whose covariates are tested. `"all"` leaves those of the
#'   dispersion in. Or a second fit, nested in the first or containing it, to test against as
#'   `anova()` does.
#'
#' @return An object of class `htest`.
#' @seealso [anova.tallyfit()], [drop1.tallyfit_regression()]
#' @examples
#' fit <- hurdle(deaths ~ sanitation + malnutrition, data = diphtheria)
#' lr_test(fit)
#' lr_test(fit, component = "zero")
#' lr_test(fit, update(fit, . ~ . - sanitation))
#' @export
lr_test <- function(fit, component = c("all", "count", "zero", "dispersion")) {
  fit <- as_ml(fit)
  if (is_fit(component)) return(test_between(fit, as_ml(component)))
  component <- check_component(fit, check_choice(component))
  null <- null_fit(fit, component)
  warn_if_irregular(null, fit)
  test_against(null, fit, component)
}

test_against <- function(null, fit, component) {
  tested <- if (component == "all") "all terms" else paste("the", component, "part")
  ratio_htest(null, fit, paste("of", tested), fit)
}

test_between <- function(a, b) {
  pair <- nested_pair(on_common_rows(list(a, b)))
  name <- paste(formula_text(pair$small), "against", formula_text(pair$large))
  ratio_htest(pair$small, pair$large, "of nested models", name)
}

ratio_htest <- function(null, fit, subject, data) {
  test <- likelihood_ratio(null, fit)
  kind <- if (is_penalised(fit)) "Penalised likelihood-ratio" else "Likelihood-ratio"
  new_htest(
    data, paste(kind, "test", subject), c(LR = test$statistic), test$p_value,
    parameter = c(df = test$df),
    estimate = c(logLik = maximised_loglik(fit), `null logLik` = maximised_loglik(null))
  )
}

# `fit` gives the name of the data, or is that name.
new_htest <- function(fit, method, statistic, p_value, ...) {
  name <- if (is.character(fit)) fit else formula_text(fit)
  test <- list(statistic = statistic, p.value = p_value, method = method, data.name = name, ...)
  structure(test, class = "htest")
}

# From the chances of a statistic `below` and `above` the one observed.
sided_p_value <- function(below, above, alternative) {
  switch(alternative,
    less = below,
    greater = above,
    two.sided = min(1, 2 * below, 2 * above)
  )
}

#' @export
null_fit.tallyfit <- function(fit, component, ...) {
  for (part in if (component == "all") mean_parts(fit) else component) {
    # Columns can hold an intercept without naming it, as those of `0 + factor` do.
    intercept <- attr(fit$parts[[part]], "intercept") == 1L ||
      spans(part_matrix(fit, part), matrix(1, nrow(fit$model)))
    fit$parts[[part]] <- intercept_terms(fit$parts[[part]], intercept)
  }
  estimate(fit, ...)
}

# How many of the larger model's parameters the smaller one holds at the edge of their range.
boundary_parameters <- function(small, large) {
  on_edge <- function(a, b) is.list(a) && is.list(b) && distribution_on_edge(a, b)
  dispersions <- sum(mapply(on_edge, part_distributions(small), part_distributions(large)))
  held <- sum(small$parameters$held) - sum(large$parameters$held)
  one_sided <- one_sided_count(large) - one_sided_count(small)
  dispersions + held + one_sided
}

# A likelihood ratio this far below 0 is put down to a local maximum, and not to rounding.
negative_ratio_tolerance <- 1e-4

# A likelihood ratio under this is 0. On a boundary its law has a mass there, which rounding must
# not miss.
zero_ratio_tolerance <- 1e-8

# The `statistic`, `df` and `p_value` for two nested fits, and how many parameters were on a
# `boundary`.
likelihood_ratio <- function(small, large) {
  statistic <- 2 * (maximised_loglik(large) - maximised_loglik(small))
  df <- large$df - small$df
  if (statistic < -negative_ratio_tolerance && !small$converged) {
    warn(
      "convergence", "There is no likelihood ratio test, as the smaller model did not converge, ",
      "and its log-likelihood is above the larger one's. Use the Wald tests."
    )
    return(list(statistic = NA_real_, df = df, p_value = NA_real_, boundary = 0))
  }
  if (statistic < -negative_ratio_tolerance) {
    warn(
      "convergence", "The smaller model has the higher likelihood, by ",
      short_number(-statistic / 2), ", so the larger one is at a local maximum. Refit it with ",
      "`start` from the smaller."
    )
  }
  if (statistic < zero_ratio_tolerance) statistic <- 0
  boundary <- min(boundary_parameters(small, large), max(df, 0))
  # A binomial mixture of chi-squared laws, by how many of those parameters stay on their boundary.
  staying <- 0:boundary
  tails <- pchisq(statistic, max(df, 0) - staying, lower.tail = FALSE)
  p_value <- sum(dbinom(staying, boundary, 0.5) * tails)
  list(statistic = statistic, df = df, p_value = if (df > 0) p_value else NA, boundary = boundary)
}

# Warns where the smaller model leaves parameters of the larger one undetermined.
warn_if_irregular <- function(small, large) {
  reason <- unidentified_dynamics(small, large) %||% undetermined_terms(small, large)
  if (is.null(reason)) return(invisible())
  warn(
    "approximation", "The chi-squared p-value is not reliable here: ", reason,
    ". Use `boot_lr_test()`."
  )
}

# Why the terms that `large` adds are not identified under `small`, as a phrase; NULL if they are.
undetermined_terms <- function(small, large) {
  at_poisson <- isTRUE(small$dispersion == 0) && isTRUE(distribution_of(large)$poisson_at == 0)
  if (adds_to(small, large, "dispersion") && has_dispersion_part(large) && at_poisson) {
    "without any overdispersion, the dispersion's terms are not determined"
  } else if (adds_to(small, large, "zero") && has_weak_inflation(small)) {
    "without a clear excess of zeros, the zero part's terms are not determined"
  }
}

adds_to <- function(small, large, part) {
  sum(large$parameters$part == part) > sum(small$parameters$part == part)
}

# Zero inflation is clear where its likelihood ratio against the count part alone reaches this.
clear_inflation_ratio <- 10

has_weak_inflation <- function(fit) {
  if (!has_structural_zeros(fit)) return(FALSE)
  2 * (fit$loglik - count_part_alone(fit)$loglik) < clear_inflation_ratio
}
