# car's tests.

#' @rdname tallyfit-sandwich
linearHypothesis.tallyfit <- function(model, ..., vcov. = NULL, coef. = NULL, singular.ok = TRUE,
                                      suppress.vcov.msg = is.null(vcov.), white.adjust = FALSE) {
  model <- up_to_date(model)
  check_estimated(model, "estimates to test")
  check_offered(white.adjust, FALSE, "Use `vcov. = sandwich::vcovHC`.")
  check_singular_ok(model, singular.ok)
  if (!is.null(vcov.)) model <- with_covariance(model, vcov.)
  known <- component_index(model, complete = FALSE)
  words <- unlist(strsplit(as.character(unlist(Filter(is.character, list(...)))), "[-+*= ]+"))
  check_unambiguous(words, names(known), "hypothesis.matrix", "Give a matrix")
  default_method("linearHypothesis", "car")(
    model, ..., vcov. = finite_covariance(model)[known, known, drop = FALSE],
    coef. = coef. %||% coef(model, complete = FALSE), suppress.vcov.msg = suppress.vcov.msg
  )
}

# car's `singular.ok = FALSE` asks for an error where coefficients are aliased.
check_singular_ok <- function(fit, singular_ok) {
  aliased <- names(which(is.na(coef(fit))))
  if (check_flag(singular_ok, "singular.ok") || length(aliased) == 0L) return(invisible())
  abort_input(
    "The model has the aliased coefficients ", backticked(aliased), ". To test the others, use ",
    "`singular.ok = TRUE`."
  )
}

#' @rdname tallyfit-sandwich
Anova.tallyfit_regression <- function(mod, type = 2, component = NULL,
                                      test.statistic = c("Chisq", "LR"), vcov. = NULL, ...,
                                      singular.ok = TRUE) {
  mod <- up_to_date(mod)
  check_dots()
  check_singular_ok(mod, singular.ok)
  third <- check_choice(as.character(type), c("2", "II", "3", "III"), "type") %in% c("3", "III")
  wald <- identical(test.statistic, "Wald") || check_choice(test.statistic) == "Chisq"
  if (!wald && !is.null(vcov.)) abort_input("`vcov.` is for Wald tests only.")
  fit <- if (!wald) as_ml(mod) else if (is.null(vcov.)) mod else with_covariance(mod, vcov.)
  terms <- term_table(fit, component)
  if (!wald) warn_if_zero_terms_irregular(fit, terms$coefficients)
  # How far the data are from 0 in all these coefficients, and on how many degrees of freedom.
  distance <- function(positions) {
    if (wald) positions <- positions[!is.na(all_parameters(fit)[positions])]
    if (length(positions) == 0L) return(c(0, 0))
    if (wald) return(c(length(positions), wald_statistic(fit, positions)))
    test <- likelihood_ratio(with_fixed(fit, positions), fit)
    c(test$df, test$statistic)
  }
  rows <- vapply(seq_len(nrow(terms)), function(i) {
    relatives <- if (!third) terms$relatives[[i]]
    distance(c(terms$coefficients[[i]], relatives)) - distance(relatives)
  }, c(0, 0))
  table <- data.frame(
    Df = rows[1L, ], Chisq = rows[2L, ], row.names = terms$name, check.names = FALSE,
    `Pr(>Chisq)` = ifelse(rows[1L, ] > 0, pchisq(rows[2L, ], rows[1L, ], lower.tail = FALSE), NA)
  )
  new_anova(table, c(
    paste0(
      "Type ", if (third) "III" else "II", if (wald) " Wald" else " likelihood-ratio", " tests\n"
    ),
    paste("Response:", response_name(fit))
  ))
}

wald_statistic <- function(fit, positions) {
  covariance <- full_covariance(fit)[positions, positions, drop = FALSE]
  if (anyNA(covariance)) return(NA)
  z <- all_parameters(fit)[positions] / sqrt(diag(covariance))
  sum(z * solve(cov2cor(covariance), z, tol = 0))
}
