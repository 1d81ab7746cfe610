#' The easystats packages and ggeffects
#'
#' Fits answer to insight's interface, and so work with `parameters::model_parameters()`, with the
#' performance package and, for regressions, with ggeffects. The parts are insight's components
#' `"conditional"`, `"zero_inflated"` and `"dispersion"`; the parameters of dynamics are `"extra"`.
#' A hurdle's zero part has pscl's sign.
#'
#' * `r2()` is Nagelkerke's for [count_glm()], and performance's own for two parts. With random
#'   effects it is Nakagawa's, which like `icc()` is of the count part. Otherwise it is McFadden's.
#' * `check_overdispersion()` tests the Pearson residuals; `residual_type = "simulated"` uses
#'   DHARMa.
#' * `check_zeroinflation()` has the exact expected number of zeros.
#' * `check_collinearity()` takes each part by itself.
#' * `ggpredict()` gives, by `type`, the count part's mean, the overall one, or the chance that the
#'   zero part gives a zero. `bias_correction = TRUE` averages over random effects.
#'
#' Weights count as cases. A null model keeps the offset, and has an intercept only if the fit has.
#'
#' These packages know models by fixed lists of classes, which sets some limits:
#'
#' * `insight::is_model()` is `FALSE`.
#' * `compare_performance()` takes our fits one by one, with one of them first; otherwise it warns
#'   and drops them. In place of `compare_parameters()`, use modelsummary.
#' * `performance_score()` assumes other distributions, so take scores from `model_performance()`.
#' * In place of `ggaverage()` and `test_predictions()`, use marginaleffects itself.
#'
#' Attaching parameters hides our [compare_models()] behind its own.
#'
#' @examplesIf all(vapply(c("parameters", "performance"), requireNamespace, NA, quietly = TRUE))
#' fit <- zip(deaths ~ sanitation + malnutrition | poverty, data = diphtheria)
#' parameters::model_parameters(fit, exponentiate = TRUE)
#' performance::check_zeroinflation(fit)
#' @name tallyfit-easystats
NULL

standard_error.tallyfit <- function(model, component = "all", vcov = NULL, vcov_args = NULL, ...) {
  model <- with_insight_covariance(up_to_date(model), vcov, vcov_args)
  rows <- insight_rows(model, component)
  insight_table(model, rows, SE = sqrt(diag(full_covariance(model)))[rows$position])
}

p_value.tallyfit <- function(model, component = "all", vcov = NULL, vcov_args = NULL, ...) {
  model <- with_insight_covariance(up_to_date(model), vcov, vcov_args)
  rows <- insight_rows(model, component)
  p <- 2 * pnorm(-abs(get_statistic.tallyfit(model, component)$Statistic))
  insight_table(model, rows, p = replace(p, !has_wald_test(model)[rows$position], NA))
}

ci.tallyfit <- function(x, ci = 0.95, component = "all", method = NULL, vcov = NULL,
                        vcov_args = NULL, ...) {
  x <- with_insight_covariance(up_to_date(x), vcov, vcov_args)
  rows <- insight_rows(x, component)
  method <- check_choice(method %||% "wald", c("wald", "normal", "profile"), "ci_method")
  do.call(rbind, lapply(ci, function(level) {
    limits <- limits_at(x, rows$position, tail_probabilities(level), method == "profile")
    insight_table(x, rows, CI = level, CI_low = limits[, 1L], CI_high = limits[, 2L])
  }))
}

model_parameters.tallyfit <- function(model, ci = 0.95, effects = c("all", "fixed", "random"),
                                      component = "all", exponentiate = FALSE, vcov = NULL,
                                      vcov_args = NULL, bootstrap = FALSE, standardize = NULL,
                                      ...) {
  model <- with_insight_covariance(up_to_date(model), vcov, vcov_args)
  effects <- check_choice(effects)
  if (check_flag(bootstrap)) abort_input("For bootstrap intervals, use `confint(boot_fit(fit))`.")
  if (!is.null(standardize)) {
    abort_input("`standardize` is not offered. Use `scale()` in the formula.")
  }
  # Of parameters' own methods, that for glmx takes any components and keeps them apart.
  by_part <- utils::getS3method("model_parameters", "glmx", envir = asNamespace("parameters"))
  asked <- if (identical(component, "extra")) component else "all"
  table_of <- function(exponentiate) {
    by_part(model, ci = ci, component = asked, exponentiate = exponentiate, ...)
  }
  table <- table_of(exponentiate)
  rows <- insight_rows(model, asked)
  position <- rows$position[match(table$Parameter, rows$Parameter)]
  kinds <- ratio_names(model)[position]
  plain <- is.na(kinds)
  if (!isFALSE(exponentiate)) {
    numbers <- vapply(table, is.numeric, NA)
    table[plain, numbers] <- table_of(FALSE)[plain, numbers]
  }
  kept <- effects != "random" & position %in% insight_rows(model, component)$position
  random <- if (effects != "fixed") random_parameter_rows(model, component, ci)
  table <- with_headings(table, kinds[kept], table$Component[kept], exponentiate)
  with_parameter_rows(table, kept, random)
}

# parameters heads the estimates by the count part's link, and a zero part's as log odds. `kinds`
# and `components` are the ratio_names() and the components of the rows that are shown.
with_headings <- function(table, kinds, components, exponentiate) {
  zero <- seq_along(kinds) %in% which(components == "zero_inflated")
  if (!all(kinds[zero] %in% "Odds ratio")) {
    ratios <- !isFALSE(exponentiate) && !anyNA(kinds[zero])
    attr(table, "zi_coefficient_name") <- if (ratios) "IRR" else "Coefficient"
  }
  if (anyNA(kinds[!zero])) attr(table, "coefficient_name") <- "Coefficient"
  if (any(zero) && all(zero)) attr(table, "coefficient_name") <- attr(table, "zi_coefficient_name")
  table
}

# The standard deviations and correlations of a component's random effects, in parameters' words.
random_parameter_rows <- function(fit, component, ci) {
  if (!is_grouped(fit)) return(NULL)
  table <- as.data.frame(VarCorr(fit))
  position <- which(fit$parameters$part == "random")
  effect <- function(name) sub("^\\(Intercept\\)$", "Intercept", name)
  rows <- data.frame(
    Parameter = ifelse(
      is.na(table$var2), paste0("SD (", effect(table$var1), ")"),
      paste0("Cor (", effect(table$var1), "~", effect(table$var2), ")")
    ),
    Coefficient = table$sdcor, SE = sqrt(diag(full_covariance(fit)))[position], Effects = "random",
    Group = table$grp, Component = unname(insight_components[table$component])
  )
  if (length(ci) == 1L) {
    limits <- parameter_limits(fit, tail_probabilities(ci))[position, , drop = FALSE]
    rows[c("CI", "CI_low", "CI_high")] <- list(ci, limits[, 1L], limits[, 2L])
  }
  rows[rows$Component %in% insight_rows(fit, component)$Component, ]
}

# The `kept` rows of a table of parameters and then the `random` ones, with the table's attributes.
with_parameter_rows <- function(table, kept, random) {
  extras <- attributes(table)[setdiff(names(attributes(table)), c("names", "row.names"))]
  rows <- as.data.frame(unclass(table), optional = TRUE)[kept, ]
  if (!is.null(random)) {
    rows[c("Effects", "Group")] <- list(rep("fixed", nrow(rows)), character(nrow(rows)))
    random[setdiff(names(rows), names(random))] <- list(rep(NA, nrow(random)))
    rows <- rbind(rows, random[names(rows)])
    extras$pretty_names[random$Parameter] <- random$Parameter
    extras$pretty_labels[random$Parameter] <- random$Parameter
  }
  do.call(structure, c(list(`rownames<-`(rows, NULL)), extras), quote = TRUE)
}
