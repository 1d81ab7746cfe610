#' Score tests for dispersion and for excess zeros
#'
#' `overdispersion_test()` tests whether counts vary more than a Poisson fit expects, or less. For
#' [count_glm()] it is the adjusted score test of Dean and Lawless (1989), which stays valid at
#' small means. For a zero-inflated, hurdle or truncated fit it is the score test for the dispersion
#' of the count part.
#'
#' For a plain Poisson regression, the deviance's own chi-squared p-value is given beside it. That
#' one is not valid at small means, where the deviance is far from chi-squared, and is printed with
#' a caution if any fitted mean is below 5.
#'
#' `zero_test()` tests a count regression against its zero-inflated form with a constant
#' probability (van den Broek 1995); \eqn{z^2} is the usual chi-squared statistic. For a two-part
#' fit, the count part's formula is refitted alone. Vuong's test is not valid for this question.
#'
#' Where few zeros are expected, in all rows or in those with large means, \eqn{z} is skewed. If its
#' skewness is over 0.3, the p-value comes from 10,000 draws of the zeros, with a fixed seed;
#' below 1e-4 it is an upper bound.
#'
#' `zero_test()` is one-sided. Both tests first refit a penalised model without its penalty.
#'
#' @param fit A fit from [count_glm()], [zip()] or [hurdle()].
#' @param alternative A string: `"greater"` for overdispersion, `"less"` for underdispersion, or
#'   `"two.sided"`.
#'
#' @return An object of class `htest`. For dispersion, `estimate` has deviance/df (one-part fits
#'   only) and Pearson/df, and `deviance` has the chi-squared `statistic`, `df` and `p.value` and
#'   the number of `small_means`. For zeros, `estimate` has the observed and expected numbers.
#' @references Dean, C. and Lawless, J. F. (1989). Tests for detecting overdispersion in Poisson
#'   regression models. *Journal of the American Statistical Association*, 84, 467-472.
#'
#'   van den Broek, J. (1995). A score test for zero inflation in a Poisson distribution.
#'   *Biometrics*, 51, 738-743.
#' @examples
#' fit <- count_glm(deaths ~ immunised + poverty + sanitation + malnutrition, data = diphtheria)
#' overdispersion_test(fit)
#' zero_test(fit)
#' overdispersion_test(count_glm(carb ~ hp, data = mtcars), "less")
#' @export
overdispersion_test <- function(fit, alternative = c("greater", "less", "two.sided")) {
  fit <- check_fit(fit, is_regression, "a count regression")
  check_ungrouped(fit, "score test", "Compare it with another `dist`, by `anova()`.")
  alternative <- check_choice(alternative)
  if (!is_poisson(distribution_of(fit))) {
    abort_input("`fit` must be a Poisson fit; this one already has a dispersion.")
  }
  fit <- without_penalty(as_ml(fit))
  df <- fit$nobs - fit$df
  if (df <= 0) abort_input("`fit` has no residual degrees of freedom.")
  distribution <- predictive(fit)
  weights <- prior_weights(fit)
  estimate <- c(`Pearson/df` = sum(weights * pearson_residuals(distribution, response(fit))^2) / df)
  if (!has_zero_part(fit)) estimate <- c(`deviance/df` = deviance(fit) / df, estimate)
  z <- if (modifies_zeros(fit)) two_part_dispersion_score(fit) else dispersion_score(fit)
  tested <- c(
    greater = "overdispersion", less = "underdispersion", two.sided = "over- or underdispersion"
  )
  test <- new_htest(
    fit, paste("Score test for", tested[[alternative]]), c(z = z),
    sided_p_value(pnorm(z), pnorm(-z), alternative), estimate = estimate,
    null.value = c(dispersion = 0), alternative = alternative
  )
  if (modifies_zeros(fit)) return(test)
  deviance <- estimate[[1L]] * df
  tails <- c(pchisq(deviance, df), pchisq(deviance, df, lower.tail = FALSE))
  test$deviance <- c(
    statistic = deviance, df = df, p.value = sided_p_value(tails[1L], tails[2L], alternative),
    small_means = sum(weights[distribution$mean < 5])
  )
  class(test) <- c("tallyfit_dispersion_test", "htest")
  test
}

#' @export
print.tallyfit_dispersion_test <- function(x, ...) {
  NextMethod()
  own <- as.list(x$deviance)
  print_lines(paste0(
    test_line("Deviance against chi-squared", c(own, parameter = own$df)), ".",
    if (own$small_means > 0) {
      paste0(
        " That p-value is not valid at small means, and the fitted mean is below 5 in ",
        big_number(own$small_means), " of the cases: rely on the score test."
      )
    }
  ))
  invisible(x)
}

# Dean and Lawless's statistic, whose leverages allow for the estimated means.
dispersion_score <- function(fit) {
  rows <- regression_rows(fit)
  y <- response(fit)
  mu <- exp(rows$eta$count)
  weights <- prior_weights(fit)
  sum(weights * ((y - mu)^2 - y) + leverage(rows$x$count, weights * mu) * mu) /
    sqrt(2 * sum(weights * mu^2))
}

# The information that is left for a tested parameter once the others are estimated.
efficient_information <- function(own, cross, others) {
  scale <- 1 / sqrt(pmax(diag(others), nearly_zero))
  # Parameters that the others determine, to this tolerance, are left out.
  decomposition <- qr(others * outer(scale, scale), tol = 1e-10)
  solved <- qr.coef(decomposition, cross * scale)
  own - sum(cross * scale * solved, na.rm = TRUE)
}

# At alpha = 0 the Poisson scores for eta and alpha are uncorrelated, with variances mu and
# mu^2 / 2, and equal -mu and mu^2 / 2 at y = 0. Changing the mass at zero takes `lost` times the
# products of those values from their information.
two_part_dispersion_score <- function(fit) {
  rows <- regression_rows(fit)
  y <- response(fit)
  w <- prior_weights(fit)
  mu <- count_mean(rows$eta$count)
  modified <- zero_modification(fit, rows)
  scale <- w * exp(modified$log_scale())
  score <- ((y - mu)^2 - y) / 2
  x <- orthonormal_design(rows$x$count, rows = length(y))$x
  if (truncates_counts(fit)) {
    lost <- 1 / expm1(mu)
    score <- (y > 0) * (score + lost * mu^2 / 2)
    z <- matrix(0, length(y), 0L)
    with_zeta <- 0
    zeta <- 0
  } else {
    link <- zero_part(fit, rows)
    log_zero <- modified$log_zero()
    structural <- exp(link$log_event - log_zero)
    lost <- exp(-mu) * structural
    score <- ifelse(y > 0, 1, 1 - structural) * score
    z <- orthonormal_design(rows$x$zero, rows = length(y))$x
    positive <- exp(modified$log_positive())
    with_zeta <- -scale * exp(-mu - log_zero) * link$d_log_other
    zeta <- w * positive * exp(-log_zero) * link$d_log_other^2
  }
  eta_zeta <- crossprod(x, -mu * with_zeta * z)
  others <- rbind(
    cbind(crossprod(x, scale * (mu - lost * mu^2) * x), eta_zeta),
    cbind(t(eta_zeta), crossprod(z, zeta * z))
  )
  cross <- c(colSums(scale * lost * mu^3 / 2 * x), colSums(mu^2 / 2 * with_zeta * z))
  own <- sum(scale * (mu^2 / 2 - lost * mu^4 / 4))
  sum(w * score) / sqrt(efficient_information(own, cross, others))
}
