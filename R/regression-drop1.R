#' Drop each term of a regression
#'
#' Refits the model without each term in turn, one part at a time, keeping the terms that an
#' interaction contains.
#'
#' @inheritParams anova.tallyfit
#' @param object A fit from [count_glm()], [zip()] or [hurdle()].
#' @param scope A character vector or formula of the terms to try; by default, all that can go.
#' @param component A string: `"all"`, `"count"`, `"zero"` or `"dispersion"`.
#' @param k A number: the penalty per parameter in the AIC.
#' @param ... Must be empty, but for what [step()] passes; that works for [count_glm()].
#'
#' @return A data frame of class `anova`, with the AIC and likelihood-ratio test for each term.
#' @examples
#' drop1(hurdle(deaths ~ sanitation + malnutrition | poverty, data = diphtheria))
#' @export
drop1.tallyfit_regression <- function(object, scope = NULL, component = NULL,
                                      test = c("Chisq", "LRT"), k = 2, ...) {
  object <- up_to_date(object)
  by_step <- "trace" %in% ...names()
  if (by_step && has_zero_part(object)) {
    abort_input("`step()` cannot tell the two parts apart. Use `drop1()` and `update()`.")
  }
  if (by_step) check_one_set_of_terms(object)
  check_dots(if (by_step) c("trace", "scale"))
  k <- check_number(k)
  # step() binds this table to add1()'s, which has no tests unless they are asked for.
  with_tests <- !by_step || !missing(test)
  check_choice(test)
  fit <- as_ml(object)
  terms <- terms_in_scope(fit, term_table(fit, if (by_step) "count" else component), scope)
  warn_if_zero_terms_irregular(fit, terms$coefficients)

  rows <- vapply(terms$coefficients, function(positions) {
    small <- with_fixed(fit, positions)
    test <- likelihood_ratio(small, fit)
    c(test$df, AIC(small, k = k), test$statistic, test$p_value)
  }, numeric(4L))
  table <- as.data.frame(rbind(c(NA, AIC(fit, k = k), NA, NA), t(rows)))
  dimnames(table) <- list(c("<none>", terms$name), c("Df", "AIC", "LRT", "Pr(>Chi)"))
  if (!with_tests) table <- table[c("Df", "AIC")]
  new_anova(table, c(
    "Single term deletions\n", paste("Model:", formula_text(fit)),
    if (is_penalised(fit)) "Each is fitted, and tested, with the whole model's penalty."
  ))
}

# The rows of a term_table() that a user's `scope` names; by default, those that no term contains.
terms_in_scope <- function(fit, table, scope) {
  if (is.null(scope)) return(table[lengths(table$relatives) == 0L, ])
  if (inherits(scope, "formula")) {
    every_term <- reformulate(c(table$label, "1"), "y")
    scope <- attr(terms(update(every_term, scope)), "term.labels")
  }
  unknown <- setdiff(scope, table$label)
  if (length(unknown) > 0L) {
    advice <- if (has_random_effects(fit)) {
      "'s fixed terms. To test a random one, give `anova()` two fits"
    }
    abort_input("`scope` has ", backticked(unknown), ", not in the model", advice, ".")
  }
  table[table$label %in% scope, ]
}

# A row per term: the positions of its coefficients, and of those of any term that contains it.
term_table <- function(fit, component) {
  component <- check_component(fit, component)
  parts <- if (component == "all") active_parts(fit) else intersect(component, active_parts(fit))
  if (length(parts) == 0L) {
    abort_input("The dispersion is at its boundary, and has no terms to test.")
  }
  do.call(rbind, lapply(parts, function(part) {
    labels <- attr(fit$parts[[part]], "term.labels")
    factors <- attr(fit$parts[[part]], "factors") > 0
    assign <- attr(part_matrix(fit, part, frame_rows(fit$model, 1L)), "assign")
    own <- which(fit$parameters$part == part)
    containing <- function(j) setdiff(which(colSums(factors[, j] & !factors) == 0), j)
    prefix <- if (component == "all") coefficient_prefix(fit, part) else ""
    list2DF(list(
      label = labels, name = paste0(prefix, labels, recycle0 = TRUE),
      coefficients = lapply(seq_along(labels), function(j) own[assign == j]),
      relatives = lapply(seq_along(labels), function(j) own[assign %in% containing(j)])
    ))
  }))
}

# The same warning as lr_test()'s, once for a table that tests any of the parameters at `positions`.
warn_if_zero_terms_irregular <- function(fit, positions) {
  if (has_structural_zeros(fit) && "zero" %in% fit$parameters$part[unlist(positions)]) {
    warn_if_irregular(null_fit(fit, "zero"), fit)
  }
}

#' @export
anova.tallyfit_regression <- function(object, ..., test = c("Chisq", "LRT")) {
  object <- up_to_date(object)
  if (...length() > 0L) NextMethod() else drop1(object, test = check_choice(test))
}
