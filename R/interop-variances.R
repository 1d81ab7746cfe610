# The variances of random effects, as insight and performance describe them.

# The variances of Nakagawa's R-squared, on the scale of the count part's log mean.
get_variance.tallyfit_grouped <- function(x, component = "all", model_component = NULL,
                                          approximation = "lognormal", ..., null_model = NULL) {
  x <- up_to_date(x)
  approximation <- check_approximation(approximation, model_component)
  null <- check_null_model(null_model) %||% null_fit(as_ml(x), "all")
  eta <- linear_predictor(design_matrix(x), part_values(x, "count"))
  null_eta <- frame_predictors(null, null$model)$eta$count
  mean <- exp(case_average(null, null_eta) + effect_variance(null, "count") / 2)
  alpha <- case_average(x, rep_len(dispersion(x), length(eta)))
  relative <- count_variance(x$dist, mean, alpha) / mean^2
  residual <- switch(approximation,
    lognormal = log1p(relative), delta = relative, trigamma = trigamma(1 / relative)
  )
  table <- as.data.frame(VarCorr(x))
  of <- function(rows, column, names) {
    setNames(table[[column]], names)[rows & table$component == "count"]
  }
  own <- is.na(table$var2)
  first <- table$var1 == "(Intercept)"
  variances <- list(
    fixed = case_average(x, (eta - case_average(x, eta))^2) * x$nobs / (x$nobs - 1),
    random = effect_variance(x, "count"), residual = residual, distribution = residual,
    dispersion = 0, intercept = of(own & first, "vcov", table$grp),
    slope = of(own & !first, "vcov", paste(table$grp, table$var1, sep = ".")),
    rho01 = of(!own & first, "sdcor", table$grp)
  )
  asked <- check_choice(component, c("all", names(variances)))
  kept <- (asked == "all" | names(variances) == asked) & lengths(variances) > 0L
  names <- paste0("var.", names(variances))
  setNames(variances, sub("var.rho01", "cor.slope_intercept", names))[kept]
}

# The approximation to the variance of the count's own distribution.
check_approximation <- function(approximation, model_component) {
  check_offered(model_component, "conditional", "Nakagawa's variances are the count part's.")
  check_choice(approximation, c("lognormal", "delta", "trigamma"))
}

check_null_model <- function(null_model) {
  if (is.null(null_model)) return(NULL)
  if (!is_fit(null_model) || !is_regression(null_model)) {
    abort_argument("null_model", "a regression fitted by tallyfit", null_model)
  }
  up_to_date(null_model)
}

case_average <- function(fit, values) weighted.mean(values, prior_weights(fit))

# The variance that random effects add to a part's linear predictor, on average over the cases.
effect_variance <- function(fit, part) {
  if (length(part_bars(fit, part)) == 0L) return(0)
  case_average(fit, prior_variances(fit, effect_uses(fit, kept = FALSE))[[part]])
}

check_singularity.tallyfit_grouped <- function(x, tolerance = 1e-5, ...,
                                               check = c("model", "terms")) {
  x <- up_to_date(x)
  least <- unlist(Map(function(term, covariance) {
    least_effect_variance(x, term, covariance)
  }, effect_terms(x), effect_covariances(x)))
  singular <- unname(least) < check_number(tolerance)
  if (check_choice(check) == "model") return(any(singular))
  # By term, as for glmmTMB.
  parts <- c(cond = "count", zi = "zero")
  lapply(parts[parts %in% term_parts(x)], function(part) {
    setNames(singular[term_parts(x) == part], vapply(part_bars(x, part), deparse1, ""))
  })
}

# The smallest variance of a term's effects, when its columns are made orthonormal over the cases.
# That is the same in any units, and from any origin.
least_effect_variance <- function(fit, term, covariance) {
  weights <- prior_weights(fit)
  z <- sqrt(weights / sum(weights)) * term_matrix(term, fit)
  if (!term$correlated) return(min(colSums(z^2) * diag(covariance)))
  decomposition <- qr(z, LAPACK = TRUE)
  root <- qr.R(decomposition)[, order(decomposition$pivot), drop = FALSE]
  min(eigen(root %*% covariance %*% t(root), symmetric = TRUE, only.values = TRUE)$values)
}
