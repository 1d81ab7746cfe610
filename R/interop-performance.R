# The performance package's indices and checks; see ?"tallyfit-easystats".

r2.tallyfit <- function(model, ci = NULL, ..., approximation = NULL, model_component = NULL,
                        null_model = NULL, by_group = NULL, method = NULL, tolerance = NULL) {
  model <- check_fit(model, Negate(in_space), "a regression or a count series, for an R-squared")
  if (isTRUE(ci > 0)) abort_input("An R-squared has no `ci` here.")
  model$na.action <- NULL
  nakagawa <- c("approximation", "model_component", "null_model", "by_group")
  two_parts <- is_regression(model) && has_zero_part(model)
  used <- if (has_random_effects(model)) nakagawa else if (two_parts) "method"
  given <- Filter(Negate(is.null), mget(c(nakagawa, "method", "tolerance")))
  warn_unused(setdiff(names(given), used), "on this model's R-squared")
  if (has_random_effects(model)) {
    # performance would turn an error in these into an NA.
    approximation <- check_approximation(approximation %||% "lognormal", model_component)
    null_model <- check_null_model(null_model)
    return(performance::r2_nakagawa(
      model, by_group = by_group %||% FALSE, null_model = null_model,
      approximation = approximation, verbose = FALSE
    ))
  }
  if (two_parts) {
    method <- check_choice(method %||% "default", c("default", "correlation"), "method")
    return(performance::r2_zeroinflated(with_cases(model), method))
  }
  if (in_time(model) || has_dispersion_part(model)) return(r2_mcfadden.tallyfit(model))
  r2 <- list(R2_Nagelkerke = r2_nagelkerke.tallyfit_count_glm(model))
  structure(r2, model_type = "Generalized Linear", class = c("r2_pseudo", "list"))
}

r2_mcfadden.tallyfit <- function(model, ...) {
  model <- up_to_date(model)
  r2 <- 1 - (model$loglik - c(0, n_parameters.tallyfit(model, "all", TRUE))) / baseline_loglik(model)
  structure(
    list(R2 = c(`McFadden's R2` = r2[1L]), R2_adjusted = c(`adjusted McFadden's R2` = r2[2L])),
    model_type = "Generalized Linear", class = "r2_generic"
  )
}

# As for glm.nb(), the null deviance is at the fit's own dispersion.
r2_nagelkerke.tallyfit_count_glm <- function(model, ...) {
  model <- check_fit(
    model, function(fit) !has_random_effects(fit) && !has_dispersion_part(fit),
    "a fit with one dispersion and no random effects"
  )
  null <- deviance(null_fit(replace(model, "fixed_dispersion", model$dispersion), "all"))
  c(`Nagelkerke's R2` = expm1((deviance(model) - null) / model$nobs) / expm1(-null / model$nobs))
}

model_performance.tallyfit <- function(model, metrics = "all", ..., estimator = "ML") {
  model <- up_to_date(model)
  check_estimator(estimator)
  all <- c("AIC", "AICC", "BIC", "R2", "R2_ADJ", "ICC", "RMSE", "SIGMA", "LOGLOSS", "PCP", "SCORE")
  metrics <- toupper(metrics)
  metrics <- switch(
    metrics[1L], ALL = all, COMMON = setdiff(all[1:7], "AICC"),
    vapply(metrics, check_choice, "", all, "metrics")
  )
  model$na.action <- NULL
  y <- response(model)
  average <- function(x) weighted.mean(x, prior_weights(model), na.rm = TRUE)
  indices <- list(
    AIC = function() list(AIC = AIC(model)),
    AICC = function() list(AICc = corrected_aic(model)),
    BIC = function() list(BIC = BIC(model)),
    R2 = function() if (!in_space(model)) as.list(r2.tallyfit(model)),
    ICC = function() {
      if (length(part_bars(model, "count")) == 0L) return(NULL)
      list(ICC = performance::icc(model, verbose = FALSE)$ICC_adjusted)
    },
    RMSE = function() list(RMSE = sqrt(average(residuals(model)^2))),
    SCORE = function() {
      logs <- predictive(model)$log_density(y)
      spherical <- average(exp(logs)) / sqrt(model$nobs * average(exp(2 * logs)))
      if (is_discrete(model)) list(Score_log = average(logs), Score_spherical = spherical)
    }
  )
  values <- unlist(
    lapply(unname(indices[names(indices) %in% metrics]), function(index) lapply(index(), unname)),
    FALSE
  )
  structure(list2DF(as.list(values)), class = c("performance_model", "data.frame"))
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
  squares <- sum(prior_weights(x) * pearson_residuals(predictive(x), response(x))^2, na.rm = TRUE)
  df <- df.residual(x)
  structure(list(
    chisq_statistic = squares, dispersion_ratio = squares / df, residual_df = df,
    p_value = sided_p_value(
      pchisq(squares, df), pchisq(squares, df, lower.tail = FALSE), alternative
    )
  ), class = c("check_overdisp", "see_check_overdisp"), object_name = name)
}

check_zeroinflation.tallyfit <- function(x, tolerance = 0.05, ...) {
  x <- check_fit(x, is_discrete, "a model of counts")
  simulation <- c("alternative", "iterations", "residual_type")
  warn_unused(intersect(...names(), simulation), "here, as the expected zeros are exact")
  zeros <- zero_frequencies(x)
  if (zeros[[1L]] == 0) abort_input("`", response_name(x), "` has no zeros.")
  structure(list(
    predicted.zeros = round(zeros[[2L]]), observed.zeros = zeros[[1L]],
    ratio = round(zeros[[2L]]) / zeros[[1L]], tolerance = check_number(tolerance, 0)
  ), class = "check_zi")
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
  tables <- Filter(Negate(is.null), lapply(setNames(nm = parts), function(part) {
    default_method("check_collinearity", "performance")(check_inflatable(part_alone(x, part)), ...)
  }))
  if (length(parts) == 1L || length(tables) == 0L) return(if (length(tables) > 0L) tables[[1L]])
  labels <- c(count = "conditional", zero = "zero inflated")[names(tables)]
  stack <- function(pick) {
    do.call(
      rbind,
      unname(
        Map(
          function(table, label) cbind(as.data.frame(pick(table)), Component = label), tables,
          labels
        )
      )
    )
  }
  structure(
    stack(identity), data = stack(function(x) attr(x, "data")),
    CI = stack(function(x) attr(x, "CI")),
    ci = attr(tables[[1L]], "ci"), class = class(tables[[1L]])
  )
}
