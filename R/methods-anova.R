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
  fits <- list(object, ...)
  given <- lapply(fits, as_ml)
  if (length(fits) == 1L) abort_argument("fit", "a regression, or come with a second fit", object)
  fits <- on_common_rows(given)
  shortened <- !identical(fits, given)
  mixed <- length(mixed_integrals(fits)) > 0L
  if (mixed) fits <- integrated_as_largest(fits)
  tests <- Map(function(a, b) {
    pair <- nested_pair(list(a, b))
    likelihood_ratio(pair[[1L]], pair[[2L]])
  }, fits[-length(fits)], fits[-1L])
  column <- function(name) c(NA, vapply(tests, function(test) as.double(test[[name]]), 0))
  table <- data.frame(
    `#Df` = vapply(fits, `[[`, 0, "df"), LogLik = vapply(fits, `[[`, 0, "loglik"),
    AIC = vapply(fits, AIC, 0), Df = column("df"), Chisq = column("statistic"),
    `Pr(>Chisq)` = column("p_value"), check.names = FALSE, row.names = NULL
  )
  models <- vapply(fits, function(fit) paste0(formula_text(fit), "  [", model_title(fit), "]"), "")
  new_anova(table, c(
    "Likelihood-ratio tests\n", paste0("Model ", seq_along(fits), ": ", models),
    if (shortened) {
      paste("All are fitted to the", fits[[1L]]$nobs, "rows they share.")
    },
    if (is_penalised(object)) "Each test is of the likelihood with the larger model's penalty.",
    if (mixed) "All the models are integrated as the largest is.",
    if (any(column("boundary")[-1L] > 0)) "P-values allow for a parameter on its boundary."
  ))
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

# Two fits, the smaller first, and estimated as it must be to be tested against the larger.
nested_pair <- function(fits) {
  pair <- fits[order(c(fits[[1L]]$df, fits[[2L]]$df))]
  check_nested(pair[[1L]], pair[[2L]])
  pair[[1L]] <- integrated_as(under_penalty_of(pair[[1L]], pair[[2L]]), pair[[2L]])
  warn_if_irregular(pair[[1L]], pair[[2L]])
  pair
}

check_nested <- function(small, large) {
  if (class(small)[1L] != class(large)[1L] || in_time(small) && small$zeros != large$zeros) {
    abort_input(
      "The fits are of different families, so the chi-squared test does not apply. ",
      "Use `compare_models()`, or `boot_lr_test()`."
    )
  }
  rows <- check_same_rows(small, large)
  if (has_states(small)) check_loadings_nested(small, large)
  nested <- settings_nested(small, large) && designs_nested(small, large, rows) &&
    effects_nested(small, large, rows) && latent_nested(small, large)
  if (!nested) {
    abort_input("The fits are not nested. Compare them with `compare_models()`.")
  }
}

# Whether the distributions, links and lags of `small` are within those of `large`.
settings_nested <- function(small, large) {
  same <- function(name) identical(small[[name]], large[[name]])
  lags_within <- function(name) all(small[[name]] %in% large[[name]])
  shape_within <- function(a, b) {
    if (is.list(a) && is.list(b)) distribution_within(a, b) else identical(a, b)
  }
  all(
    mapply(shape_within, part_shapes(small), part_shapes(large)), same("zeros"),
    is.null(small$correlation) || same("correlation"), same("threshold"), same("size"),
    vapply(lag_fields(small), lags_within, NA)
  )
}

# `rows` has the names of the rows that the two likelihoods share, in step.
designs_nested <- function(small, large, rows) {
  if (!all(names(small$parts) %in% names(large$parts))) return(FALSE)
  gained <- has_dispersion_part(large) && !has_dispersion_part(small)
  if (gained && !distribution_on_edge(distribution_of(small), distribution_of(large))) {
    small$parts$dispersion <- terms(with_rhs(small$formula, 1 - is_poisson(distribution_of(small))))
  }
  all(vapply(names(small$parts), function(part) {
    if (!is.null(large_factor(large)) && terms_nested(small, large, part)) return(TRUE)
    design <- function(fit, ids) {
      columns <- cbind(part_offset(fit, part) %||% 0, part_matrix(fit, part))
      columns[match(ids, rownames(fit$model)), , drop = FALSE]
    }
    inner <- design(small, rows[[1L]])
    outer <- design(large, rows[[2L]])
    inner[, 1L] <- inner[, 1L] - outer[, 1L]
    spans(outer[, -1L, drop = FALSE], inner)
  }, NA))
}

# Whether a part's terms are among the larger fit's, with the same values. That needs no columns.
terms_nested <- function(small, large, part) {
  inner <- small$parts[[part]]
  outer <- large$parts[[part]]
  used <- variable_names(inner)
  same <- function(field) identical(.subset(small[[field]], used), .subset(large[[field]], used))
  all(
    attr(inner, "term.labels") %in% attr(outer, "term.labels"), same("model"), same("contrasts"),
    attr(inner, "intercept") <= attr(outer, "intercept"),
    identical(part_offset(small, part), part_offset(large, part))
  )
}
