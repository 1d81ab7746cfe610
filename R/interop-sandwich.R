#' Robust covariances and tests from other packages
#'
#' Regressions and count series work with the sandwich package's `sandwich()`, `vcovHC()`,
#' `vcovCL()` and `vcovHAC()`, and so with `lmtest::coeftest()` and `summary(fit, vcov = )`. Every
#' model works with `lmtest::lrtest()`, `lmtest::waldtest()` and `car::linearHypothesis()`;
#' regressions also with `car::Anova()`.
#'
#' The scores cover all the parameters, so a sandwich has a last row and column for an estimated
#' `log(dispersion)`. As for [glm()], each row's score is multiplied by its weight, which treats the
#' weights as sampling weights. In two-part models, the leverages for `"HC2"` and `"HC3"` are each
#' part's own. A series has a row of scores for each row of its data, 0 where it adds nothing to the
#' likelihood. Coefficients with no finite estimate have `NA` variances.
#'
#' In `lrtest()` and `waldtest()`, a model that is given as a formula or as terms to drop is fitted
#' to the rows of the one before it, whatever values are missing. Series of different orders are
#' compared on the rows that they share, as in [anova.tallyfit()].
#'
#' `Anova()` makes type II tests, of each term after all that do not contain it, or type III tests.
#'
#' @param x,mod,model A tallyfit model.
#' @param type For `vcovHC()`, a string: the small-sample correction, from `"HC0"` to the default
#'   `"HC3"`; a series has `"HC0"` and the default `"HC1"`. For `Anova()`, 2 or 3.
#' @param order.by A vector that puts the rows in time order; by default, the fit's own times. For
#'   unsorted rows, give it to `NeweyWest()` and `kernHAC()`, which choose a bandwidth first.
#' @param component A string: `"all"`, `"count"`, `"zero"` or `"dispersion"`.
#' @param test.statistic A string: `"Chisq"` for Wald tests, or `"LR"`.
#' @param vcov. A covariance matrix or function for Wald tests, as in [summary.tallyfit()].
#' @param coef. A numeric vector of coefficients to test in place of the fit's.
#' @param singular.ok A flag: allow aliased coefficients, and leave them out?
#' @param suppress.vcov.msg A flag: leave out the note that a covariance was given?
#' @param white.adjust `FALSE`; robust tests take `vcov.` instead.
#' @param ... Arguments for `linearHypothesis()` or `vcovHAC()`; otherwise not used.
#'
#' @return What each generic returns.
#' @examplesIf requireNamespace("sandwich", quietly = TRUE)
#' fit <- zip(deaths ~ malnutrition | poverty, data = diphtheria)
#' summary(fit, vcov = sandwich::sandwich)
#' @name tallyfit-sandwich
#' @order 1
estfun.tallyfit <- function(x, ...) {
  x <- up_to_date(x)
  scores <- score_rows(x)
  colnames(scores) <- x$parameters$name
  known <- !is.na(all_parameters(x))
  if (all(known)) scores else scores[, known, drop = FALSE]
}

# Fits that solve other equations than the likelihood's give their influence functions as scores,
# for which the bread is the identity.
#' @rdname tallyfit-sandwich
bread.tallyfit <- function(x, ...) {
  x <- up_to_date(x)
  check_fit(x, Negate(in_space), "a regression or a count series")
  check_has_row_scores(x)
  warn_if_penalty_binds(x)
  known <- !is.na(all_parameters(x))
  bread <- x$covariance[known, known, drop = FALSE]
  if (is_by_moments(x)) bread[] <- diag(nrow(bread))
  # On the diagonal, an NA spreads through a sandwich to its own row and column only.
  diag(bread)[x$parameters$unbounded[known]] <- NA
  bread * nrow(x$model)
}

#' @rdname tallyfit-sandwich
vcovHAC.tallyfit_series <- function(x, order.by = NULL, ...) {
  x <- up_to_date(x)
  default_method("vcovHAC", "sandwich")(x, order.by = order.by %||% x$position, ...)
}

#' @rdname tallyfit-sandwich
vcovHC.tallyfit <- function(x, type = NULL, ...) {
  x <- up_to_date(x)
  check_dots()
  type <- check_choice(type %||% "HC1", c("HC1", "HC0", "HC"), "type")
  scores <- estfun.tallyfit(x)
  hc_factor(x, type, x$nobs) * crossprod(scores %*% bread.tallyfit(x) / nrow(scores))
}

vcovHC.tallyfit_regression <- function(x, type = NULL, ...) {
  x <- up_to_date(x)
  check_dots()
  type <- check_choice(type %||% "HC3", c("HC3", "HC2", "HC1", "HC0", "HC"), "type")
  known <- !is.na(all_parameters(x))
  bread <- matrix(0, length(known), sum(known))
  bread[known, ] <- bread.tallyfit(x) / nrow(x$model)
  # Each row's score is divided by this power of 1 less its leverage.
  power <- switch(type, HC3 = 1, HC2 = 0.5, 0)
  products <- influence_products(x, bread, power)
  names <- x$parameters$name[known]
  dimnames(products) <- list(names, names)
  hc_factor(x, type, sum(!unexposed_rows(x))) * products
}

# The correction for degrees of freedom that `type` asks for.
hc_factor <- function(fit, type, rows) {
  if (type == "HC1") rows / (rows - sum(!is.na(fit$coefficients))) else 1
}

vcovBS.tallyfit_grouped <- function(x, ...) {
  check_ungrouped(up_to_date(x), "bootstrap of cases", "Use `boot_fit()`.")
}
