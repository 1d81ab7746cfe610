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
  warn_unused(if (!isTRUE(scale == 0)) "scale", "on a likelihood")
  columns <- if (check_choice(test) == "none") 1:2 else 1:4
  k <- check_number(k)
  fit <- as_ml(object)
  repeat_doubts(fit)
  scope <- terms_to_drop(fit$parts$count, scope)
  rows <- vapply(scope, function(label) {
    small <- without_term(fit, label)
    test <- likelihood_ratio(small, fit)
    c(test$df, AIC(small, k = k), test$statistic, test$p_value)
  }, numeric(4L))
  table <- as.data.frame(rbind(c(NA, AIC(fit, k = k), NA, NA), t(rows)))
  dimnames(table) <- list(c("<none>", scope), c("Df", "AIC", "LRT", "Pr(>Chi)"))
  new_anova(table[columns], c("Single term deletions\n", paste("Model:", formula_text(fit))))
}

#' @rdname drop1.tallyfit_stkalman
#' @export
drop1.tallyfit_stkalman_count <- drop1.tallyfit_stkalman

# The labels of the terms that a user's `scope` asks for.
terms_to_drop <- function(terms, scope) {
  labels <- attr(terms, "term.labels")
  if (is.null(scope)) return(drop.scope(terms))
  if (inherits(scope, "formula")) {
    scope <- attr(terms(update(reformulate(c(labels, "1"), "y"), scope)), "term.labels")
  }
  unknown <- setdiff(scope, labels)
  if (length(unknown) > 0L) abort_input("`scope` has ", backticked(unknown), ", not in the model.")
  unique(scope)
}

without_term <- function(fit, label) {
  rows <- spatial_rows(fit)$rows
  fit$model[[1L]][-rows] <- NA
  old <- formula(fit$parts$count)
  fit$parts$count <- terms(with_rhs(old, call("-", old[[3L]], str2lang(label))), simplify = TRUE)
  if (has_states(fit)) fit$method <- "accelerated"
  estimate(fit)
}
