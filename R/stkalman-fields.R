# What the state-space model of measurements holds beyond the fields of R/fit-fields.R, and where it
# departs from the shared defaults.

stkalman_fields <- c(
  loadings_rule = "the user's `loadings`: a matrix, or a number of components",
  loadings = "the matrix in use",
  transition = "the shape of G and Sigma_eta",
  initial = "estimate or stationary",
  initial_var_rule = "the user's `initial_var`",
  initial_var = "the one in use",
  lead = "how many times come before the initial state",
  trace = "the log-likelihood by iteration"
)

#' @export
dependence_nested.tallyfit_stkalman <- function(small, large) {
  check_loadings_nested(small, large)
  identical(small$correlation, large$correlation)
}

# Why a test that adds a state has no chi-squared distribution.
absent_state <- "a state that is absent has no dynamics to estimate"

#' @export
unidentified_dynamics.tallyfit_stkalman <- function(small, large) {
  if (length(large$loadings) > length(small$loadings)) absent_state
}

#' @export
residual_simulator.tallyfit_stkalman <- function(fit) simulator(fit, resample = TRUE)

#' @export
with_quickest_method.tallyfit_stkalman <- function(fit) {
  fit$method <- "accelerated"
  fit
}

#' @export
own_plot_arguments.tallyfit_stkalman <- function(fit) c("site", "loadings")

# Version 1 did not count estimated loadings among the parameters.
#' @export
family_from_version_1.tallyfit_stkalman <- function(fit) {
  fit$df <- fit$df + loading_parameters(fit)
  fit
}
