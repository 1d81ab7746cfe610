# The performance package's indices and checks; see ?"tallyfit-easystats".

r2.tallyfit <- function(model, ci = NULL, ...) {
  model <- check_fit(model, Negate(in_space), "a regression or a count series, for an R-squared")
  if (isTRUE(ci > 0)) abort_input("An R-squared has no `ci` here.")
  model$na.action <- NULL
  if (is_grouped(model)) return(performance::r2_nakagawa(model, verbose = FALSE))
  if (is_regression(model) && has_zero_part(model)) {
    return(performance::r2_zeroinflated(with_cases(model)))
  }
  if (in_time(model) || has_dispersion_part(model)) return(r2_mcfadden.tallyfit(model))
  r2 <- list(R2_Nagelkerke = r2_nagelkerke.tallyfit_count_glm(model))
  structure(r2, model_type = "Generalized Linear", class = c("r2_pseudo", "list"))
}

r2_mcfadden.tallyfit <- function(model, ...) {
  model <- up_to_date(model)
  r2 <- 1 - (model$loglik - c(0, n_parameters.tallyfit(model, "all", TRUE))) / null_loglik(model)
  structure(
    list(R2 = c(`McFadden's R2` = r2[1L]), R2_adjusted = c(`adjusted McFadden's R2` = r2[2L])),
    model_type = "Generalized Linear", class = "r2_generic"
  )
}

# As for glm.nb(), the null deviance is at the fit's own dispersion.
r2_nagelkerke.tallyfit_count_glm <- function(model, ...) {
  model <- check_fit(
    model, function(fit) !is_grouped(fit) && !has_dispersion_part(fit),
    "a fit with one dispersion and no random effects"
  )
  null <- deviance(null_fit(replace(model, "fixed_dispersion", model$dispersion), "all"))
  c(`Nagelkerke's R2` = expm1((deviance(model) - null) / model$nobs) / expm1(-null / model$nobs))
}

# The variances of Nakagawa's R-squared, on the scale of the count part's log
# mean.
get_variance.tallyfit_grouped <- function(x, component = "all", model_component = NULL,
                                          approximation = "lognormal", ...) {
  x <- up_to_date(x)
  check_choice(model_component %||% "conditional", "conditional", "model_component")
  weights <- prior_weights(x)
  average <- function(values) weighted.mean(values, weights)
  random <- function(fit) average(prior_variances(fit, effect_uses(fit, kept = FALSE))$count %||% 0)
  eta <- linear_predictor(design_matrix(x), part_values(x, "count"))
  null <- null_fit(as_ml(x), "all")
  mean <- exp(average(frame_predictors(null, null$model)$eta$count) + random(null) / 2)
  relative <- count_variance(x$dist, mean, average(rep_len(dispersion(x), length(eta)))) / mean^2
  residual <- switch(check_choice(approximation, c("lognormal", "delta", "trigamma")),
    lognormal = log1p(relative), delta = relative, trigamma = trigamma(1 / relative)
  )
  table <- as.data.frame(VarCorr(x, component = "count"))
  of <- function(rows, column, names) setNames(table[[column]], names)[rows]
  own <- is.na(table$var2)
  first <- table$var1 == "(Intercept)"
  variances <- list(
    fixed = average((eta - average(eta))^2) * x$nobs / (x$nobs - 1), random = random(x),
    residual = residual, distribution = residual, dispersion = 0,
    intercept = of(own & first, "vcov", table$grp),
    slope = of(own & !first, "vcov", paste(table$grp, table$var1, sep = ".")),
    rho01 = of(!own & first, "sdcor", table$grp)
  )
  asked <- check_choice(component, c("all", names(variances)))
  kept <- (asked == "all" | names(variances) == asked) & lengths(variances) > 0L
  names <- paste0("var.", names(variances))
  setNames(variances, sub("var.rho01", "cor.slope_intercept", names))[kept]
}

check_singularity.tallyfit_grouped <- function(x, tolerance = 1e-5, ...) {
  any(vapply(VarCorr(up_to_date(x)), function(covariance) det(covariance) < tolerance, NA))
}

model_performance.tallyfit <- function(model, metrics = "all", ...) {
  model <- up_to_date(model)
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
      if (is_grouped(model)) list(ICC = performance::icc(model, verbose = FALSE)$ICC_adjusted)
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

corrected_aic <- function(fit) AIC(fit) + 2 * fit$df * (fit$df + 1) / (fit$nobs - fit$df - 1)

check_overdispersion.tallyfit <- function(x, residual_type = c("normal", "simulated"), ...) {
  name <- deparse1(substitute(x))
  x <- check_fit(x, is_discrete, "a model of counts")
  if (check_choice(residual_type) == "simulated") {
    return(performance::check_overdispersion(performance::simulate_residuals(x, ...)))
  }
  squares <- sum(prior_weights(x) * pearson_residuals(predictive(x), response(x))^2, na.rm = TRUE)
  df <- df.residual(x)
  structure(list(
    chisq_statistic = squares, dispersion_ratio = squares / df, residual_df = df,
    p_value = pchisq(squares, df, lower.tail = FALSE)
  ), class = c("check_overdisp", "see_check_overdisp"), object_name = name)
}

check_zeroinflation.tallyfit <- function(x, tolerance = 0.05, ...) {
  x <- check_fit(x, is_discrete, "a model of counts")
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
