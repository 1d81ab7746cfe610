#' Compare nested fits
#'
#' Likelihood-ratio tests between fits of one family to the same rows, each nested in the next or
#' the previous. A Poisson fit lies on the boundary of a negative binomial one, so that p-value
#' comes from an equal mixture of two chi-squared laws.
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
  check_choice(test)
  fits <- list(object, ...)
  if (length(fits) == 1L) {
    check_fit(object, "tallyfit_regression", "a regression, or come with a second fit")
    return(drop1(object))
  }
  fits <- lapply(fits, function(fit) as_ml(check_fit(fit)))
  tests <- Map(function(a, b) {
    pair <- list(a, b)[order(c(a$df, b$df))]
    check_nested(pair[[1L]], pair[[2L]])
    likelihood_ratio(pair[[1L]], pair[[2L]])
  }, fits[-length(fits)], fits[-1L])
  column <- function(name) c(NA, vapply(tests, function(test) as.double(test[[name]]), 0))
  table <- data.frame(
    `#Df` = vapply(fits, `[[`, 0, "df"), LogLik = vapply(fits, `[[`, 0, "loglik"),
    AIC = vapply(fits, AIC, 0), Df = column("df"), Chisq = column("statistic"),
    `Pr(>Chisq)` = column("p_value"), check.names = FALSE, row.names = NULL
  )
  models <- vapply(
    fits, function(fit) paste0(deparse1(fit$formula), "  [", model_title(fit), "]"), ""
  )
  new_anova(table, c(
    "Likelihood-ratio tests\n", paste0("Model ", seq_along(fits), ": ", models),
    if (any(column("boundary")[-1L] > 0)) "P-values allow for a parameter on its boundary."
  ))
}

new_anova <- function(table, heading) {
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

check_nested <- function(small, large) {
  if (class(small)[1L] != class(large)[1L]) {
    abort_input(
      "The fits are of different families, so the chi-squared test does not apply. ",
      "Use `compare_models()`, or `boot_lr_test()`."
    )
  }
  check_same_rows(small, large)
  if (!is_nested(small, large)) {
    abort_input("The fits are not nested. Compare them with `compare_models()`.")
  }
}

is_nested <- function(small, large) {
  same <- function(name) identical(small[[name]], large[[name]])
  within <- function(name) same(name) || identical(large[[name]], "negbin")
  lags_within <- function(name) all(small[[name]] %in% large[[name]])
  part_within <- function(part) {
    offset <- function(fit) part_offset(fit, part) %||% numeric(nrow(fit$model))
    spans(part_matrix(large, part), cbind(part_matrix(small, part), offset(small) - offset(large)))
  }
  designs <- nrow(small$model) != nrow(large$model) ||
    all(vapply(names(large$parts), part_within, NA))
  all(
    designs, within("dist"), within("zero_dist"), same("link"), same("correlation"),
    same("threshold"), lags_within("ar_lags"), lags_within("ma_lags")
  )
}
