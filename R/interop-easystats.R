#' The easystats packages and ggeffects
#'
#' Fits answer to insight's interface, and so work with `parameters::model_parameters()`, with the
#' performance package and, for regressions, with ggeffects. The parts are insight's components
#' `"conditional"`, `"zero_inflated"` and `"dispersion"`; the parameters of dynamics are `"extra"`.
#' A hurdle's zero part has pscl's sign.
#'
#' * `r2()` is Nagelkerke's for [count_glm()], and performance's own for two parts. With random
#'   effects it is Nakagawa's, which like `icc()` is of the count part. Otherwise it is McFadden's.
#' * `check_singularity()` compares `tolerance` with the smallest variance that a term's effects add
#'   to the linear predictor, in any direction. That does not depend on the units of a slope.
#' * `compare_performance()` and `test_likelihoodratio()` fit series of different orders to the rows
#'   that they share. AICc is `Inf` unless the rows exceed the parameters by more than one.
#' * `check_overdispersion()` tests the Pearson residuals; `residual_type = "simulated"` uses
#'   DHARMa.
#' * `check_zeroinflation()` has the exact expected number of zeros.
#' * `check_collinearity()` takes each part by itself.
#' * `ggpredict()` gives, by `type`, the count part's mean, the overall one, or the chance that the
#'   zero part gives a zero. `bias_correction = TRUE` averages over random effects.
#' * `ggemmeans()` averages the same quantities over the levels of the other factors, except that
#'   its `type = "zi_prob"` is the chance of any zero, as for pscl. For a [count_glm()] it gives the
#'   mean before any truncation, and `bias_correction` is then ggeffects' own approximation.
#'
#' Weights count as cases. A null model keeps the offset, and has an intercept only if the fit has.
#'
#' These packages know models by fixed lists of classes, which sets some limits:
#'
#' * `insight::is_model()` is `FALSE`.
#' * `compare_performance()` warns and drops our fits if its first model is from anywhere but
#'   tallyfit, `lm()`, `glm()`, lme4, glmmTMB or pscl. Give it the models in a list instead.
#' * `test_wald()` is an F test of deviances, so it is for a plain [count_glm()] only.
#' * In place of `compare_parameters()`, use modelsummary.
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

standard_error.tallyfit <- function(model, component = "all", vcov = NULL, vcov_args = NULL, ...,
                                    effects = "fixed", method = NULL) {
  model <- with_insight_covariance(up_to_date(model), vcov, vcov_args)
  check_fixed_effects(effects)
  check_interval_method(method)
  rows <- insight_rows(model, component)
  insight_table(model, rows, SE = parameter_errors(model)[rows$position])
}

# The kind of interval. As for a glm, the errors and tests beside profile intervals are Wald's.
check_interval_method <- function(method) {
  check_choice(method %||% "wald", c(wald_methods, "profile"), "ci_method")
}

p_value.tallyfit <- function(model, component = "all", vcov = NULL, vcov_args = NULL, ...,
                             dof = NULL, method = NULL) {
  model <- with_insight_covariance(up_to_date(model), vcov, vcov_args)
  check_interval_method(method)
  rows <- insight_rows(model, component)
  statistic <- get_statistic.tallyfit(model, component)$Statistic
  p <- 2 * pt(-abs(statistic), dof %||% Inf)
  p[!has_wald_test(model)[rows$position]] <- NA
  insight_table(model, rows, p = p)
}

ci.tallyfit <- function(x, ci = 0.95, component = "all", method = NULL, vcov = NULL,
                        vcov_args = NULL, ..., effects = "fixed", dof = NULL) {
  x <- with_insight_covariance(up_to_date(x), vcov, vcov_args)
  check_fixed_effects(effects)
  check_offered(dof, Inf, "For t intervals, use `lmtest::coefci(fit, df = )`.")
  rows <- insight_rows(x, component)
  method <- check_interval_method(method)
  tables <- lapply(ci, function(level) {
    limits <- limits_at(x, rows$position, tail_probabilities(level), method == "profile")
    insight_table(x, rows, CI = level, CI_low = limits[, 1L], CI_high = limits[, 2L])
  })
  do.call(rbind, tables)
}

model_parameters.tallyfit <- function(model, ci = 0.95, effects = c("all", "fixed", "random"),
                                      component = "all", exponentiate = FALSE, vcov = NULL,
                                      vcov_args = NULL, bootstrap = FALSE, standardize = NULL,
                                      ..., ci_method = NULL, keep = NULL, drop = NULL,
                                      ci_random = TRUE, group_level = FALSE,
                                      include_sigma = FALSE) {
  model <- with_insight_covariance(up_to_date(model), vcov, vcov_args)
  check_estimated(model, "estimates")
  effects <- check_choice(effects)
  profile <- check_interval_method(ci_method) == "profile"
  check_offered(group_level, FALSE, "Use `tidy(fit, effects = \"ran_vals\")`.")
  check_offered(include_sigma, FALSE, "Use `dispersion(fit)`.")
  if (check_flag(bootstrap)) abort_input("For bootstrap intervals, use `confint(boot_fit(fit))`.")
  if (!is.null(standardize)) {
    abort_input("`standardize` is not offered. Use `scale()` in the formula.")
  }
  # Of parameters' own methods, that for glmx takes any components and keeps them apart.
  by_part <- utils::getS3method("model_parameters", "glmx", envir = asNamespace("parameters"))
  asked <- if (identical(component, "extra")) component else "all"
  table_of <- function(exponentiate) {
    by_part(
      model, ci = ci, component = asked, exponentiate = exponentiate, ci_method = ci_method,
      keep = keep, drop = drop, ...
    )
  }
  table <- table_of(exponentiate)
  rows <- insight_rows(model, asked)
  position <- rows$position[match(table$Parameter, rows$Parameter)]
  kinds <- ratio_names(model)[position]
  if (!isFALSE(exponentiate)) {
    # parameters takes the exponential of every row, so those that have no ratio are put back.
    plain <- is.na(kinds)
    numbers <- vapply(table, is.numeric, NA)
    table[plain, numbers] <- table_of(FALSE)[plain, numbers]
  }
  kept <- effects != "random" & position %in% insight_rows(model, component)$position
  random <- if (effects != "fixed" && has_random_effects(model)) {
    level <- if (!isFALSE(ci_random)) ci
    matching_rows(random_parameter_rows(model, component, level, profile), keep, drop)
  }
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
random_parameter_rows <- function(fit, component, ci, profile) {
  table <- as.data.frame(VarCorr(fit))
  position <- which(fit$parameters$part == "random")
  effect <- function(name) sub("^\\(Intercept\\)$", "Intercept", name)
  as_deviation <- paste0("SD (", effect(table$var1), ")")
  as_correlation <- paste0("Cor (", effect(table$var1), "~", effect(table$var2), ")")
  rows <- data.frame(
    Parameter = ifelse(is.na(table$var2), as_deviation, as_correlation),
    Coefficient = table$sdcor,
    SE = parameter_errors(fit)[position],
    Effects = "random",
    Group = table$grp,
    Component = unname(insight_components[table$component])
  )
  if (length(ci) == 1L) {
    limits <- limits_at(fit, position, tail_probabilities(ci), profile)
    rows[c("CI", "CI_low", "CI_high")] <- list(ci, limits[, 1L], limits[, 2L])
  }
  rows[rows$Component %in% insight_rows(fit, component)$Component, ]
}

# The `rows` whose parameters match a pattern in `keep` and none in `drop`, where those are given.
matching_rows <- function(rows, keep, drop) {
  matches <- function(patterns) grepl(paste(patterns, collapse = "|"), rows$Parameter, perl = TRUE)
  if (is.character(keep)) rows <- rows[matches(keep), ]
  if (is.character(drop)) rows <- rows[!matches(drop), ]
  rows
}

# parameters draws from the count part alone, whatever `component` is. So the parameters that are
# asked for are passed off as one.
simulate_model.tallyfit <- function(model, iterations = 1000, component = "all", ..., vcov = NULL,
                                    vcov_args = NULL) {
  model <- with_insight_covariance(up_to_date(model), vcov, vcov_args)
  check_estimated(model, "estimates to simulate from")
  position <- insight_rows(model, component)$position
  position <- position[!is.na(all_parameters(model)[position])]
  if (length(position) == 0L) abort_input("The fit has no `component` ", quoted(component), ".")
  unknown <- model$parameters$name[position][model$parameters$unbounded[position]]
  if (length(unknown) > 0L) {
    abort_input(
      backticked(unknown), " ", has_or_have(unknown), " no standard error to simulate from. ",
      "Choose another `component`, or use `boot_fit()`."
    )
  }
  default_method("simulate_model", "parameters")(parameters_alone(model, position), iterations, ...)
}

# The `kept` rows of a table of parameters and then the `random` ones, with the table's attributes.
with_parameter_rows <- function(table, kept, random) {
  extras <- attributes(table)[setdiff(names(attributes(table)), c("names", "row.names"))]
  rows <- as.data.frame(unclass(table), optional = TRUE)[kept, ]
  if (!is.null(random)) {
    rows$Effects <- rep("fixed", nrow(rows))
    rows$Group <- character(nrow(rows))
    random[setdiff(names(rows), names(random))] <- list(rep(NA, nrow(random)))
    rows <- rbind(rows, random[names(rows)])
    extras$pretty_names[random$Parameter] <- random$Parameter
    extras$pretty_labels[random$Parameter] <- random$Parameter
  }
  rownames(rows) <- NULL
  do.call(structure, c(list(rows), extras), quote = TRUE)
}
