# The performance package's indices and checks; see ?"tallyfit-easystats".

r2.tallyfit <- function(model, ci = NULL, ..., approximation = NULL, model_component = NULL,
                        null_model = NULL, by_group = NULL, method = NULL, tolerance = NULL) {
  model <- check_fit(model, Negate(in_space), "a regression or a count series, for an R-squared")
  if (isTRUE(ci > 0)) abort_input("An R-squared has no `ci` here.")
  model$na.action <- NULL
  given <- mget(
    c("approximation", "model_component", "null_model", "by_group", "method", "tolerance")
  )
  warn_unless_among <- function(used) {
    unused <- setdiff(names(Filter(Negate(is.null), given)), used)
    warn_unused(unused, "on this model's R-squared")
  }
  if (has_random_effects(model)) {
    warn_unless_among(c("approximation", "model_component", "null_model", "by_group"))
    # performance would turn an error in these into an NA.
    approximation <- check_approximation(approximation %||% "lognormal", model_component)
    null_model <- check_null_model(null_model)
    return(performance::r2_nakagawa(
      model, by_group = by_group %||% FALSE, null_model = null_model,
      approximation = approximation, verbose = FALSE
    ))
  }
  if (has_zero_part(model) && !in_time(model)) {
    warn_unless_among("method")
    method <- check_choice(method %||% "default", c("default", "correlation"), "method")
    return(performance::r2_zeroinflated(with_cases(model), method))
  }
  warn_unless_among(NULL)
  if (in_time(model) || has_dispersion_part(model)) return(r2_mcfadden.tallyfit(model))
  r2 <- list(R2_Nagelkerke = r2_nagelkerke.tallyfit_count_glm(model))
  structure(r2, model_type = "Generalized Linear", class = c("r2_pseudo", "list"))
}

r2_mcfadden.tallyfit <- function(model, ...) {
  model <- up_to_date(model)
  parameters <- n_parameters.tallyfit(model, "all", remove_nonestimable = TRUE)
  baseline <- baseline_loglik(model)
  r2 <- list(
    R2 = c(`McFadden's R2` = 1 - model$loglik / baseline),
    R2_adjusted = c(`adjusted McFadden's R2` = 1 - (model$loglik - parameters) / baseline)
  )
  structure(r2, model_type = "Generalized Linear", class = "r2_generic")
}

# As for glm.nb(), the null deviance is at the fit's own dispersion.
r2_nagelkerke.tallyfit_count_glm <- function(model, ...) {
  model <- check_fit(
    model, function(fit) !has_random_effects(fit) && !has_dispersion_part(fit),
    "a fit with one dispersion and no random effects"
  )
  held <- model
  held$fixed_dispersion <- model$dispersion
  null <- deviance(null_fit(held, "all"))
  c(`Nagelkerke's R2` = expm1((deviance(model) - null) / model$nobs) / expm1(-null / model$nobs))
}

model_performance.tallyfit <- function(model, metrics = "all", ..., estimator = "ML") {
  model <- up_to_date(model)
  check_estimator(estimator)
  metrics <- check_metrics(metrics)
  model$na.action <- NULL
  values <- list()
  if ("AIC" %in% metrics) values$AIC <- AIC(model)
  if ("AICC" %in% metrics) values$AICc <- corrected_aic(model)
  if ("BIC" %in% metrics) values$BIC <- BIC(model)
  if ("R2" %in% metrics && !in_space(model)) values <- c(values, as.list(r2.tallyfit(model)))
  if ("ICC" %in% metrics && length(part_bars(model, "count")) > 0L) {
    values["ICC"] <- list(performance::icc(model, verbose = FALSE)$ICC_adjusted)
  }
  if ("RMSE" %in% metrics) values$RMSE <- sqrt(known_average(model, residuals(model)^2))
  if ("SCORE" %in% metrics && is_discrete(model)) values <- c(values, proper_scores(model))
  structure(list2DF(lapply(values, unname)), class = c("performance_model", "data.frame"))
}

# The indices that a user's `metrics` asks for, by performance's names in capitals.
check_metrics <- function(metrics) {
  all <- c("AIC", "AICC", "BIC", "R2", "R2_ADJ", "ICC", "RMSE", "SIGMA", "LOGLOSS", "PCP", "SCORE")
  metrics <- toupper(metrics)
  switch(metrics[1L],
    ALL = all,
    COMMON = c("AIC", "BIC", "R2", "R2_ADJ", "ICC", "RMSE"),
    vapply(metrics, check_choice, "", all, "metrics")
  )
}

# The average over the cases that have a value.
known_average <- function(fit, values) weighted.mean(values, prior_weights(fit), na.rm = TRUE)

# The logarithmic and spherical scores, as performance defines them.
proper_scores <- function(fit) {
  logs <- predictive(fit)$log_density(response(fit))
  norm <- sqrt(fit$nobs * known_average(fit, exp(2 * logs)))
  list(
    Score_log = known_average(fit, logs),
    Score_spherical = known_average(fit, exp(logs)) / norm
  )
}

check_estimator <- function(estimator) {
  check_offered(estimator, c("ML", "ml"), "Its likelihood is the full one, so use \"ML\".")
}

# The correction grows without bound as the rows fall to the parameters plus one.
corrected_aic <- function(fit) {
  spare <- fit$nobs - fit$df - 1
  if (spare <= 0) return(Inf)
  AIC(fit) + 2 * fit$df * (fit$df + 1) / spare
}

performance_aicc.tallyfit <- function(x, estimator = "ML", ...) {
  x <- up_to_date(x)
  check_estimator(estimator)
  corrected_aic(x)
}

check_overdispersion.tallyfit <- function(x, residual_type = c("normal", "simulated"), ...,
                                          alternative = NULL) {
  name <- deparse1(substitute(x))
  x <- check_fit(x, is_discrete, "a model of counts")
  if (check_choice(residual_type) == "simulated") {
    residuals <- performance::simulate_residuals(x, ...)
    return(performance::check_overdispersion(residuals, alternative = alternative %||% "two.sided"))
  }
  warn_unused(intersect(...names(), "iterations"), "unless the residuals are simulated")
  sides <- c("greater", "less", "two.sided")
  alternative <- check_choice(alternative %||% "greater", sides, "alternative")
  residuals <- pearson_residuals(predictive(x), response(x))
  statistic <- sum(prior_weights(x) * residuals^2, na.rm = TRUE)
  df <- df.residual(x)
  below <- pchisq(statistic, df)
  above <- pchisq(statistic, df, lower.tail = FALSE)
  test <- list(
    chisq_statistic = statistic,
    dispersion_ratio = statistic / df,
    residual_df = df,
    p_value = sided_p_value(below, above, alternative)
  )
  structure(test, class = c("check_overdisp", "see_check_overdisp"), object_name = name)
}

check_zeroinflation.tallyfit <- function(x, tolerance = 0.05, ...) {
  x <- check_fit(x, is_discrete, "a model of counts")
  simulation <- c("alternative", "iterations", "residual_type")
  warn_unused(intersect(...names(), simulation), "here, as the expected zeros are exact")
  zeros <- zero_frequencies(x)
  observed <- zeros[["observed"]]
  predicted <- round(zeros[["expected"]])
  if (observed == 0) abort_input("`", response_name(x), "` has no zeros.")
  check <- list(
    predicted.zeros = predicted,
    observed.zeros = observed,
    ratio = predicted / observed,
    tolerance = check_number(tolerance, 0)
  )
  structure(check, class = "check_zi")
}

check_predictions.tallyfit <- function(model, ...) {
  model <- up_to_date(model)
  model$na.action <- NULL
  default_method("check_predictions", "performance")(model, ...)
}

check_collinearity.tallyfit <- function(x, component = "all", ...) {
  x <- up_to_date(x)
  asked <- check_component(x, component)
  parts <- if (asked == "all") mean_parts(x) else asked
  check_part <- default_method("check_collinearity", "performance")
  tables <- list()
  for (part in parts) {
    # A part with too few terms gives NULL, and so no entry.
    tables[[part]] <- check_part(check_inflatable(part_alone(x, part)), ...)
  }
  if (length(tables) == 0L) return(NULL)
  if (length(parts) == 1L) return(tables[[1L]])
  structure(
    stack_parts(tables),
    data = stack_parts(lapply(tables, attr, "data")),
    CI = stack_parts(lapply(tables, attr, "CI")),
    ci = attr(tables[[1L]], "ci"),
    class = class(tables[[1L]])
  )
}

# `tables` by part as one table, with a column of performance's names for the parts.
stack_parts <- function(tables) {
  labels <- c(count = "conditional", zero = "zero inflated")
  labelled <- lapply(names(tables), function(part) {
    cbind(as.data.frame(tables[[part]]), Component = labels[[part]])
  })
  do.call(rbind, labelled)
}
