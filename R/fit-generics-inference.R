# The internal generics through which tests, resampling and reports reach a family. Each has a
# default, so a family writes a method only where it differs.

# Comparing two fits of one family --------------------------------------------------------------

# Whether the lags, states or other dependence of `small` are a special case of those of `large`.
# A method may stop instead, to say why they are not.
dependence_nested <- function(small, large) UseMethod("dependence_nested")

#' @export
dependence_nested.tallyfit <- function(small, large) TRUE

# Why the dependence that `large` adds is not identified under `small`, as a phrase; NULL if it is.
unidentified_dynamics <- function(small, large) UseMethod("unidentified_dynamics")

#' @export
unidentified_dynamics.tallyfit <- function(small, large) NULL

# How many of the fit's variances and lags cannot be negative, so that a model without them lies on
# the boundary of this one.
one_sided_count <- function(fit) UseMethod("one_sided_count")

#' @export
one_sided_count.tallyfit <- function(fit) variance_count(fit)

# The log-likelihood without covariates or serial dependence; NA if that is no cheap refit.
baseline_loglik <- function(fit) UseMethod("baseline_loglik")

#' @export
baseline_loglik.tallyfit <- function(fit) {
  if (in_space(fit)) return(NA_real_)
  null_fit(as_ml(fit), "all")$loglik
}

# Refits and resampling -------------------------------------------------------------------------

# The fit whose estimate the bootstrap resamples.
bootstrap_model <- function(fit) UseMethod("bootstrap_model")

#' @export
bootstrap_model.tallyfit <- function(fit) fit

# As simulator(), from the fit's own resampled innovations.
residual_simulator <- function(fit) UseMethod("residual_simulator")

#' @export
residual_simulator.tallyfit <- function(fit) {
  abort_argument("fit", "a space-time model of measurements, for the residual bootstrap", fit)
}

# The fit, set to reach its maximum by the quickest method, as for a refit that no user sees.
with_quickest_method <- function(fit) UseMethod("with_quickest_method")

#' @export
with_quickest_method.tallyfit <- function(fit) fit

# The model without its zero part, not yet estimated.
without_zero_part <- function(fit) UseMethod("without_zero_part")

#' @export
without_zero_part.tallyfit <- function(fit) {
  fit$link <- NULL
  fit$parts$zero <- NULL
  fit$zeros <- "plain"
  fit$formula <- formula(fit$parts$count)
  fit
}

# Reports ---------------------------------------------------------------------------------------

# The name of the statistic that tests a coefficient against 0; NULL if there is no such test.
statistic_name <- function(fit) UseMethod("statistic_name")

#' @export
statistic_name.tallyfit <- function(fit) "z"

# How the estimate was reached: "ML", "moments" or "sampling".
estimator_name <- function(fit) UseMethod("estimator_name")

#' @export
estimator_name.tallyfit <- function(fit) if (is_by_moments(fit)) "moments" else "ML"

# The link on which the terms of the count part act: "log", "logit" or "identity".
count_link <- function(fit) UseMethod("count_link")

#' @export
count_link.tallyfit <- function(fit) if (is_discrete(fit)) "log" else "identity"

# The deviance that other packages report.
model_deviance <- function(fit) UseMethod("model_deviance")

#' @export
model_deviance.tallyfit <- function(fit) -2 * fit$loglik

# The `component` of coef() that print() shows under the heading of one `part`.
printed_component <- function(fit, part) UseMethod("printed_component")

#' @export
printed_component.tallyfit <- function(fit, part) "all"

# The fit's `summary` with the tables of `ratios`, one for each part, in place of those terms.
with_ratio_tables <- function(fit, summary, ratios) UseMethod("with_ratio_tables")

# Which of the arguments "site" and "loadings" of plot() mean something for the fit.
own_plot_arguments <- function(fit) UseMethod("own_plot_arguments")

#' @export
own_plot_arguments.tallyfit <- function(fit) if (in_space(fit)) "site"
