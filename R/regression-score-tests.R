#' Score tests for overdispersion and for excess zeros
#'
#' `overdispersion_test()` tests a Poisson fit against the negative binomial. For [count_glm()] it
#' is the adjusted score test of Dean and Lawless (1989), which stays valid at small means, where
#' the deviance is far from chi-squared. For a zero-inflated or hurdle fit it is the score test for
#' the dispersion of the count part.
#'
#' `zero_test()` tests a count regression against its zero-inflated form with a constant
#' probability (van den Broek 1995); \eqn{z^2} is the usual chi-squared statistic. For a two-part
#' fit, the count part's formula is refitted alone. Vuong's test is not valid for this question.
#'
#' Both are one-sided.
#'
#' @param fit A fit from [count_glm()], [zip()] or [hurdle()].
#'
#' @return An object of class `htest`. For overdispersion, `estimate` has deviance/df (one-part
#'   fits only) and Pearson/df; for zeros, the observed and expected numbers.
#' @references Dean, C. and Lawless, J. F. (1989). Tests for detecting overdispersion in Poisson
#'   regression models. *Journal of the American Statistical Association*, 84, 467-472.
#'
#'   van den Broek, J. (1995). A score test for zero inflation in a Poisson distribution.
#'   *Biometrics*, 51, 738-743.
#' @examples
#' fit <- count_glm(deaths ~ immunised + poverty + sanitation + malnutrition, data = diphtheria)
#' overdispersion_test(fit)
#' zero_test(fit)
#' @export
overdispersion_test <- function(fit) {
  fit <- as_ml(check_fit(fit, is_regression, "a count regression"))
  if (!is_poisson(distribution_of(fit))) {
    abort_input("`fit` must be a Poisson fit; this one already has a dispersion.")
  }
  df <- fit$nobs - fit$df
  if (df <= 0) abort_input("`fit` has no residual degrees of freedom.")
  y <- response(fit)
  weights <- prior_weights(fit)
  estimate <- c(`Pearson/df` = sum(weights * pearson_residuals(predictive(fit), y)^2) / df)
  if (!has_zero_part(fit)) estimate <- c(`deviance/df` = deviance(fit) / df, estimate)
  z <- if (has_zero_part(fit)) two_part_dispersion_score(fit) else dispersion_score(fit)
  new_htest(
    fit, "Score test for overdispersion", c(z = z), pnorm(z, lower.tail = FALSE),
    estimate = estimate, null.value = c(dispersion = 0), alternative = "greater"
  )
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
  scale <- 1 / sqrt(pmax(diag(others), 1e-300))
  solved <- qr.coef(qr(others * outer(scale, scale), tol = 1e-10), cross * scale)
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
    with_zeta <- zeta <- 0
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

#' @rdname overdispersion_test
#' @export
zero_test <- function(fit) {
  fit <- check_fit(fit, is_regression, "a count regression")
  if (has_zero_part(fit)) fit <- count_part_alone(fit)
  rows <- regression_rows(fit)
  w <- prior_weights(fit)
  at_zero <- row_derivatives(with_response(fit, 0 * response(fit)), rows)
  # 1 / f(0) overflows at large means, so the statistic is scaled by its largest value.
  log_zero <- zero_modification(fit, rows)$log_zero()
  top <- max(-log_zero[w > 0])
  slopes <- through_predictors(fit, rows, function(part) w * at_zero[[part]]$slope)
  explained <- explained_information(fit, rows, colSums(scaled_matrix(slopes)))
  variance <- sum((w * exp(-log_zero - top))[w > 0]) - (sum(w) + explained) * exp(-top)
  zero <- response(fit) == 0 & w > 0
  score <- sum(w[zero] * exp(-log_zero[zero] - top / 2)) - sum(w) * exp(-top / 2)
  if (variance <= 0) {
    abort(
      "estimation", "These data cannot tell excess zeros from the count model's own parameters."
    )
  }
  z <- score / sqrt(variance)
  zeros <- zero_frequencies(fit, log_zero)
  new_htest(
    fit, paste("Score test for zero inflation, against plain", uncapitalise(model_title(fit))),
    c(z = z), pnorm(z, lower.tail = FALSE),
    estimate = setNames(zeros, paste(names(zeros), "zeros")),
    null.value = c(`probability of a structural zero` = 0), alternative = "greater"
  )
}

# g' I^-1 g for a fit with no zero part, with I the expected information. The fit's covariance has
# that in all but the dispersion's own entry, so what the coefficients leave of it is taken anew.
explained_information <- function(fit, rows, gradient) {
  tau <- fit$parameters$part == "dispersion"
  v <- fit$covariance
  if (!any(tau)) return(sum(gradient * v %*% gradient))
  weights <- prior_weights(fit)
  information <- dispersion_information(fit$dist, count_mean(rows$eta$count), fit$dispersion)
  # The regression of the dispersion's score on the others, and the inverse of their own block.
  along <- if (v[tau, tau] > 0) -v[!tau, tau] / v[tau, tau] else numeric(sum(!tau))
  own <- v[!tau, !tau] - v[tau, tau] * tcrossprod(along)
  cross <- colSums(weights * information$cross * columns_matrix(rows$x$count, length(weights)))
  sum(gradient[!tau] * own %*% gradient[!tau]) +
    (gradient[tau] - sum(along * gradient[!tau]))^2 /
      (sum(weights * information$own) - sum(along * cross))
}

# Each row's expected information about log(alpha): its `own`, and the `cross` term with log(mu).
# They are smooth in the mean, and so interpolated.
dispersion_information <- function(dist, mu, alpha) {
  at <- function(mean) {
    ends <- count_function("quantile", dist, c(1e-13, 1 - 1e-13), rep(mean, 2L), alpha)
    # Every count at first, and then trapezoids that widen in proportion.
    y <- ends[1L] + unique(round(expm1(seq(0, log(diff(ends) + 10), length.out = 2000L))))
    widths <- diff(c(y[1L] - 1, y, max(y) + 1), lag = 2L) / 2
    log_mass <- function(h, k) {
      count_function("log_mass", dist, y, rep(mean * exp(k), length(y)), alpha * exp(h))
    }
    slope <- function(h, k) (log_mass(h, k) - log_mass(-h, -k)) / 2e-4
    colSums(widths * exp(log_mass(0, 0)) * slope(1e-4, 0) * cbind(slope(1e-4, 0), slope(0, 1e-4)))
  }
  logs <- log(pmax(mu, 1e-8))
  knots <- seq(min(logs) - 0.01, max(logs) + 0.01, length.out = 60L)
  values <- vapply(exp(knots), at, c(0, 0))
  list(
    own = exp(spline(knots, log(values[1L, ]), xout = logs)$y),
    cross = spline(knots, values[2L, ], xout = logs)$y
  )
}
