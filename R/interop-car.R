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
  hypotheses <- as.character(unlist(Filter(is.character, list(...))))
  words <- unlist(strsplit(hypotheses, "[-+*= ]+"))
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
  type <- check_choice(as.character(type), c("2", "II", "3", "III"), "type")
  type <- if (type %in% c("3", "III")) "III" else "II"
  if (identical(test.statistic, "Wald") || check_choice(test.statistic) == "Chisq") {
    fit <- if (is.null(vcov.)) mod else with_covariance(mod, vcov.)
    table <- term_tests(fit, term_table(fit, component), type, joint_wald_test)
    title <- paste("Type", type, "Wald tests\n")
  } else {
    if (!is.null(vcov.)) abort_input("`vcov.` is for Wald tests only.")
    fit <- as_ml(mod)
    terms <- term_table(fit, component)
    warn_if_zero_terms_irregular(fit, terms$coefficients)
    table <- term_tests(fit, terms, type, joint_ratio_test)
    title <- paste("Type", type, "likelihood-ratio tests\n")
  }
  new_anova(table, c(title, paste("Response:", response_name(fit))))
}

# The table of tests of the `terms`, from term_table(). One of type II is what a term adds to the
# `joint_test` of the terms that contain it.
term_tests <- function(fit, terms, type, joint_test) {
  tests <- vapply(seq_len(nrow(terms)), function(i) {
    relatives <- if (type == "II") terms$relatives[[i]]
    joint_test(fit, c(terms$coefficients[[i]], relatives)) - joint_test(fit, relatives)
  }, c(0, 0))
  df <- tests[1L, ]
  statistic <- tests[2L, ]
  p_value <- ifelse(df > 0, pchisq(statistic, df, lower.tail = FALSE), NA)
  data.frame(
    Df = df, Chisq = statistic, `Pr(>Chisq)` = p_value, row.names = terms$name, check.names = FALSE
  )
}

# These two test that the coefficients at `positions` are all 0. They return the degrees of freedom
# and the statistic.
joint_wald_test <- function(fit, positions) {
  positions <- positions[!is.na(all_parameters(fit)[positions])]
  if (length(positions) == 0L) return(c(0, 0))
  c(length(positions), wald_statistic(fit, positions))
}

joint_ratio_test <- function(fit, positions) {
  if (length(positions) == 0L) return(c(0, 0))
  test <- likelihood_ratio(with_fixed(fit, positions), fit)
  c(test$df, test$statistic)
}

wald_statistic <- function(fit, positions) {
  covariance <- full_covariance(fit)[positions, positions, drop = FALSE]
  if (anyNA(covariance)) return(NA)
  z <- all_parameters(fit)[positions] / sqrt(diag(covariance))
  sum(z * solve(cov2cor(covariance), z, tol = 0))
}
