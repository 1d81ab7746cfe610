# The variances of random effects, as insight and performance describe them.

# The variances of Nakagawa's R-squared, on the scale of the count part's log mean.
get_variance.tallyfit_grouped <- function(x, component = "all", model_component = NULL,
                                          approximation = "lognormal", ..., null_model = NULL) {
  x <- up_to_date(x)
  approximation <- check_approximation(approximation, model_component)
  null <- check_null_model(null_model) %||% null_fit(as_ml(x), "all")
  eta <- linear_predictor(design_matrix(x), part_values(x, "count"))
  residual <- distribution_variance(x, null, approximation)
  variances <- list(
    fixed = case_average(x, (eta - case_average(x, eta))^2) * x$nobs / (x$nobs - 1),
    random = effect_variance(x, "count"),
    residual = residual,
    distribution = residual,
    dispersion = 0
  )
  variances <- c(variances, variances_by_term(x))
  asked <- check_choice(component, c("all", names(variances)))
  kept <- (asked == "all" | names(variances) == asked) & lengths(variances) > 0L
  names(variances) <- paste0("var.", names(variances))
  names(variances)[names(variances) == "var.rho01"] <- "cor.slope_intercept"
  variances[kept]
}

# The variance of a count's own distribution on the log scale, at the mean of the `null` fit.
distribution_variance <- function(fit, null, approximation) {
  null_eta <- frame_predictors(null, null$model)$eta$count
  mean <- exp(case_average(null, null_eta) + effect_variance(null, "count") / 2)
  alpha <- case_average(fit, rep_len(dispersion(fit), nrow(fit$model)))
  relative <- count_variance(fit$dist, mean, alpha) / mean^2
  switch(approximation,
    lognormal = log1p(relative),
    delta = relative,
    trigamma = trigamma(1 / relative)
  )
}

# For the count part: the variances of the random intercepts and slopes, and their correlations.
variances_by_term <- function(fit) {
  table <- as.data.frame(VarCorr(fit))
  table <- table[table$component == "count", ]
  is_variance <- is.na(table$var2)
  of_intercept <- table$var1 == "(Intercept)"
  intercepts <- table[is_variance & of_intercept, ]
  slopes <- table[is_variance & !of_intercept, ]
  correlations <- table[!is_variance & of_intercept, ]
  list(
    intercept = setNames(intercepts$vcov, intercepts$grp),
    slope = setNames(slopes$vcov, paste(slopes$grp, slopes$var1, sep = ".")),
    rho01 = setNames(correlations$sdcor, correlations$grp)
  )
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
  least <- Map(least_effect_variance, list(x), effect_terms(x), effect_covariances(x))
  singular <- unlist(least, use.names = FALSE) < check_number(tolerance)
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
  root <- qr_root(z)
  min(eigen(root %*% covariance %*% t(root), symmetric = TRUE, only.values = TRUE)$values)
}
