#' Drop each term of a model in space and time
#'
#' Refits the model without each term of its formula in turn, keeping the terms that an interaction
#' contains. A row that lacks a covariate stays missing when that covariate goes, so that all the
#' likelihoods are of the same rows. To test the latent effects, give `anova()` two fits.
#'
#' @inheritParams drop1.tallyfit_regression
#' @param object A fit from [stkalman_em()] or [stkalman_count()].
#' @param scale A number: only 0.
#' @param test A string: `"Chisq"` or `"LRT"` adds the likelihood-ratio tests.
#' @param ... Must be empty, but for the `trace` that [step()] passes.
#'
#' @return A data frame of class `anova`, with the AIC and any test for each term.
#' @examples
#' fit <- stkalman_em(sqrt(precipitation) ~ tmin + tmax, colorado_rain, distance = "greatcircle")
#' drop1(fit, test = "Chisq")
#' @export
drop1.tallyfit_stkalman <- function(object, scope = NULL, scale = 0,
                                    test = c("none", "Chisq", "LRT"), k = 2, ...) {
  object <- up_to_date(object)
  check_dots("trace")
  if (!isTRUE(scale == 0)) warn_unused("scale", "on a likelihood")
  test <- check_choice(test)
  k <- check_number(k)
  fit <- as_ml(object)
  repeat_doubts(fit)
  scope <- terms_to_drop(fit$parts$count, scope)
  rows <- vapply(scope, function(label) {
    small <- without_term(fit, label)
    ratio <- likelihood_ratio(small, fit)
    c(ratio$df, AIC(small, k = k), ratio$statistic, ratio$p_value)
  }, numeric(4L))
  table <- as.data.frame(rbind(c(NA, AIC(fit, k = k), NA, NA), t(rows)))
  dimnames(table) <- list(c("<none>", scope), c("Df", "AIC", "LRT", "Pr(>Chi)"))
  if (test == "none") {
    table <- table[c("Df", "AIC")]
  }
  new_anova(table, c("Single term deletions\n", paste("Model:", formula_text(fit))))
}

#' @rdname drop1.tallyfit_stkalman
#' @export
drop1.tallyfit_stkalman_count <- drop1.tallyfit_stkalman

# The labels of the terms that a user's `scope` asks for.
terms_to_drop <- function(terms, scope) {
  labels <- attr(terms, "term.labels")
  if (is.null(scope)) return(drop.scope(terms))
  if (inherits(scope, "formula")) {
    # A dot in the scope stands for the model's terms.
    own <- reformulate(c(labels, "1"), "y")
    scope <- attr(terms(update(own, scope)), "term.labels")
  }
  unknown <- setdiff(scope, labels)
  if (length(unknown) > 0L) abort_input("`scope` has ", backticked(unknown), ", not in the model.")
  unique(scope)
}

without_term <- function(fit, label) {
  fit <- without_unusable_responses(fit)
  formula <- formula(fit$parts$count)
  smaller <- with_rhs(formula, call("-", formula[[3L]], str2lang(label)))
  fit$parts$count <- terms(smaller, simplify = TRUE)
  estimate(with_quickest_method(fit))
}
