# What a regression holds beyond the fields of R/fit-fields.R, and where it departs from the
# defaults of R/fit-generics-inference.R.

hurdle_fields <- c(
  zero_dist = "a hurdle's distribution for zero against positive",
  zero_dispersion = "its dispersion, if it is a count distribution"
)

supremum_fields <- c(
  supremum = "a higher log-likelihood seen on the way to infinity, or NaN",
  finite_maximum = "where the estimate is at infinity, the highest finite maximum seen, or absent"
)

penalty_fields <- c(
  penalty = "jeffreys, or absent",
  penalty_information = "the information that it rests on: expected or complete",
  penalised_loglik = "the value that was maximised"
)

random_effect_fields <- c(
  random = "for users: the terms with effects, as plain lists written from `specials`",
  integration = "the user's choice of how to integrate them out",
  integrals = "for each likelihood with effects: its `method`, most `nodes`, `error` and `shift`",
  effects = "for each term, the modes of its effects, with a row for each level"
)

#' @export
model_deviance.tallyfit_count_glm <- function(fit) deviance(fit)

#' @export
printed_component.tallyfit_regression <- function(fit, part) part

#' @export
with_ratio_tables.tallyfit_regression <- function(fit, summary, ratios) {
  summary$tables[names(ratios)] <- ratios
  summary
}
