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
  models <- vapply(fits, function(fit) paste0(deparse1(fit$formula), "  [", model_title(fit), "]"), "")
  new_anova(table, c(
    "Likelihood-ratio tests\n", paste0("Model ", seq_along(fits), ": ", models),
    if (any(column("boundary")[-1L] > 0)) "P-values allow for a parameter on its boundary."
  ))
}

new_anova <- function(table, heading) {
  structure(table, heading = heading, class = c("anova", "data.frame"))
}

# The response, weights and names of the rows that enter the likelihood, in a fixed order.
likelihood_rows <- function(fit) UseMethod("likelihood_rows")

#' @export
likelihood_rows.default <- function(fit) {
  frame <- model.frame(fit)
  weights <- as.double(frame[["(weights)"]] %||% rep(1, nrow(frame)))
  new_likelihood_rows(as.double(frame[[1L]]), rownames(frame), weights > 0, weights)
}

new_likelihood_rows <- function(y, id, used, weights = rep(1, length(y))) {
  data.frame(y = y, weights = weights, id = id)[used, ]
}

# Row names are compared last and loosely: a tibble renumbers them, and sorting moves them.
check_same_rows <- function(a, b, labels = c("one fit", "the other")) {
  a <- likelihood_rows(a)
  b <- likelihood_rows(b)
  same <- function(a, b) all(a$y == b$y & a$weights == b$weights)
  reason <- if (nrow(a) != nrow(b)) {
    paste0("different rows: ", labels[1L], " has ", nrow(a), " and ", labels[2L], " has ", nrow(b))
  } else if (same(a, b) || identical(sort(a$id), sort(b$id)) && same(a, b[match(a$id, b$id), ])) {
    return(invisible())
  } else if (!setequal(a$id, b$id)) {
    paste0("different rows: only ", labels[1L], " has ", in_rows(setdiff(a$id, b$id)))
  } else {
    what <- if (all(a$y == b$y)) "weights" else "responses"
    paste0("different ", what, " in ", labels[1L], " and ", labels[2L])
  }
  abort_input("The likelihoods cannot be compared, because the fits use ", reason, ".")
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
  designs <- nrow(small$model) != nrow(large$model) || all(vapply(names(large$parts), function(part) {
    offset <- function(fit) part_offset(fit, part) %||% numeric(nrow(fit$model))
    spans(part_matrix(large, part), cbind(part_matrix(small, part), offset(small) - offset(large)))
  }, NA))
  all(
    designs, within("dist"), within("zero_dist"), same("link"), same("correlation"),
    same("threshold"), lags_within("ar_lags"), lags_within("ma_lags")
  )
}

#' Drop each term of a regression
#'
#' Refits the model without each term in turn, one part at a time, keeping the terms that an
#' interaction contains.
#'
#' @inheritParams anova.tallyfit
#' @param object A fit from [count_glm()], [zip()] or [hurdle()].
#' @param scope A character vector or formula of the terms to try; by default, all that can go.
#' @param component A string: `"all"`, `"count"` or `"zero"`.
#' @param ... Must be empty; a misspelt argument is an error.
#'
#' @return A data frame of class `anova`, with the AIC and likelihood-ratio test for each term.
#' @examples
#' drop1(hurdle(deaths ~ sanitation + malnutrition | poverty, data = diphtheria))
#' @export
drop1.tallyfit_regression <- function(object, scope = NULL, component = NULL,
                                      test = c("Chisq", "LRT"), ...) {
  check_dots()
  check_choice(test)
  fit <- as_ml(object)
  terms <- term_table(fit, component)
  if (inherits(scope, "formula")) scope <- attr(terms(scope), "term.labels")
  unknown <- setdiff(scope, terms$label)
  if (length(unknown) > 0L) abort_input("`scope` has ", backticked(unknown), ", not in the model.")
  terms <- terms[if (is.null(scope)) lengths(terms$relatives) == 0L else terms$label %in% scope, ]
  rows <- vapply(terms$coefficients, function(names) {
    small <- without_coefficients(fit, names)
    test <- likelihood_ratio(small, fit)
    c(test$df, AIC(small), test$statistic, test$p_value)
  }, numeric(4L))
  table <- as.data.frame(rbind(c(NA, AIC(fit), NA, NA), t(rows)))
  dimnames(table) <- list(c("<none>", terms$name), c("Df", "AIC", "LRT", "Pr(>Chi)"))
  new_anova(table, c("Single term deletions\n", paste("Model:", deparse1(fit$formula))))
}

without_coefficients <- function(fit, names) {
  fit$method <- "newton"
  estimate(fit, fixed = setNames(numeric(length(names)), names))
}

# A row per term: its coefficients, and those of the interactions that contain it.
term_table <- function(fit, component) {
  component <- check_component(fit, component)
  parts <- if (component == "all") names(fit$parts) else component
  do.call(rbind, lapply(parts, function(part) {
    labels <- attr(fit$parts[[part]], "term.labels")
    factors <- attr(fit$parts[[part]], "factors") > 0
    assign <- attr(part_matrix(fit, part), "assign")
    names <- names(fit$coefficients)[fit$component == part]
    containing <- function(j) setdiff(which(colSums(factors[, j] & !factors) == 0), j)
    prefix <- if (component == "all") coefficient_prefix(fit, part) else ""
    list2DF(list(
      label = labels, name = paste0(prefix, labels, recycle0 = TRUE),
      coefficients = lapply(seq_along(labels), function(j) names[assign == j]),
      relatives = lapply(seq_along(labels), function(j) names[assign %in% containing(j)])
    ))
  }))
}
