#' Compare nested fits
#'
#' Likelihood-ratio tests between fits of one family to the same rows, each nested in the next or
#' the previous. A Poisson fit lies on the boundary of a negative binomial one, and so does a fit
#' without a random effect, so those p-values come from mixtures of chi-squared laws. They are exact
#' in large samples for one such parameter, and err on the safe side for several. Series that differ
#' only in the rows that they are conditioned on are refitted to the rest.
#'
#' @param object A tallyfit model.
#' @param ... More fits. A regression with no others gets the table of [drop1()].
#' @param test A string: `"Chisq"` or `"LRT"`, which mean the same.
#'
#' @return A data frame of class `anova`.
#' @examples
#' small <- zip(deaths ~ malnutrition | 1, data = diphtheria)
#' anova(small, update(small, . ~ . + sanitation | poverty))
#' @export
anova.tallyfit <- function(object, ..., test = c("Chisq", "LRT")) {
  object <- up_to_date(object)
  check_choice(test)
  given <- lapply(list(object, ...), as_ml)
  if (length(given) == 1L) abort_argument("fit", "a regression, or come with a second fit", object)
  fits <- on_common_rows(given)
  shortened <- !identical(fits, given)
  mixed <- length(mixed_integrals(fits)) > 0L
  if (mixed) fits <- integrated_as_largest(fits)

  tests <- lapply(seq_along(fits)[-1L], function(i) {
    pair <- nested_pair(fits[c(i - 1L, i)])
    likelihood_ratio(pair$small, pair$large)
  })
  from_tests <- function(name) vapply(tests, function(test) as.double(test[[name]]), 0)
  table <- data.frame(
    `#Df` = vapply(fits, `[[`, 0, "df"),
    LogLik = vapply(fits, `[[`, 0, "loglik"),
    AIC = vapply(fits, AIC, 0),
    Df = c(NA, from_tests("df")),
    Chisq = c(NA, from_tests("statistic")),
    `Pr(>Chisq)` = c(NA, from_tests("p_value")),
    check.names = FALSE, row.names = NULL
  )

  models <- vapply(fits, function(fit) paste0(formula_text(fit), "  [", model_title(fit), "]"), "")
  heading <- c(
    "Likelihood-ratio tests\n",
    paste0("Model ", seq_along(fits), ": ", models),
    if (shortened) paste("All are fitted to the", fits[[1L]]$nobs, "rows they share."),
    if (is_penalised(object)) "Each test is of the likelihood with the larger model's penalty.",
    if (mixed) "All the models are integrated as the largest is.",
    if (any(from_tests("boundary") > 0)) "P-values allow for a parameter on its boundary."
  )
  new_anova(table, heading)
}

# A model that cannot be integrated as the largest is, is not nested in it.
integrated_as_largest <- function(fits) {
  largest <- fits[[which.max(vapply(fits, `[[`, 0, "df"))]]
  for (fit in fits) check_nested(fit, largest)
  lapply(fits, integrated_as, largest)
}

new_anova <- function(table, heading) {
  structure(table, heading = heading, class = c("anova", "data.frame"))
}
