# The internal generics through which shared code reaches a family.

# Fills in the estimates from the fit's own frame and settings, without signalling its notes. A
# refit is therefore a change to the frame or the settings, and another call.
estimate <- function(fit, start = NULL, ...) UseMethod("estimate")

# The one-step predictive distribution of each row of the frame.
predictive <- function(fit) UseMethod("predictive")

# A function of no arguments that draws a response for the rows of the frame.
simulator <- function(fit, ...) UseMethod("simulator")

# The name of the model, for printing.
model_title <- function(fit) UseMethod("model_title")

# A family's own part of the summary: `tables` and their `headings`, `lines` of text, and values.
summary_details <- function(fit) UseMethod("summary_details")

# `plots` names the functions(fit, options) that make each plot, and `default` the usual ones.
plot_catalogue <- function(fit) UseMethod("plot_catalogue")

# The same model, estimated by maximum likelihood.
as_ml <- function(fit) UseMethod("as_ml")

#' @export
as_ml.tallyfit <- function(fit) fit

# The settings of the null model, not yet estimated.
null_model <- function(fit, component) UseMethod("null_model")

# A row per term of the likelihood, in time order for a series, and a column per parameter.
score_rows <- function(fit) UseMethod("score_rows")

# The interval for each of all_parameters().
parameter_limits <- function(fit, probabilities) UseMethod("parameter_limits")

# The response, weights and names of the rows that enter the likelihood, in a fixed order.
likelihood_rows <- function(fit) UseMethod("likelihood_rows")

# The fit with only the rows up to a position, not yet estimated again.
head_fit <- function(fit, last) UseMethod("head_fit")

# The `rows` (position, observed, and perhaps site) after `origin`, and named `forecasts` of them.
held_out <- function(fit, trained, origin, horizon) UseMethod("held_out")

# The distribution of each step of `future`, which has the covariates `x` and the `offset`.
forecast_distribution <- function(fit, future, uncertain = FALSE, n_paths = 10000L) {
  UseMethod("forecast_distribution")
}

# One residual per time, NA at gaps.
residual_series <- function(fit, residuals) UseMethod("residual_series")
