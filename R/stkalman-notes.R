# What is noted about a state-space fit after it is estimated, and its part of summary().

# A variance has gone to 0 if it is under this part of the errors' whole variance.
vanished_variance <- 1e-7

# The states' shocks are collinear if their correlation matrix has a reciprocal condition number
# under this.
singular_shocks <- 1e-6

spatial_boundary_note <- function(fit) {
  shocks <- spatial_parameters(fit)$Sigma_eta
  errors <- error_variances(fit)
  # Each state's variance is put on the scale of the response.
  variances <- c(errors, diag(shocks) * colMeans(fit$loadings^2))
  is_variance <- is_positive_parameter(fit) & fit$parameters$term != "theta"
  vanished <- fit$parameters$name[is_variance][variances < vanished_variance * sum(errors)]
  # Short of a maximum, the curvature says nothing of what the data determine.
  undetermined <- if (fit$converged) setdiff(fit$unbounded, vanished) else character()
  singular <- nrow(shocks) > 1L && all(diag(shocks) > 0) && rcond(cov2cor(shocks)) < singular_shocks
  problems <- c(
    if (length(vanished) > 0L) paste(backticked(vanished), has_or_have(vanished), "gone to 0"),
    if (singular) "`Sigma_eta` is singular",
    if (length(undetermined) > 0L) paste("the data do not determine", backticked(undetermined))
  )
  if (length(problems) == 0L) return(NULL)
  new_note(
    "boundary", "The maximum is on a boundary: ", paste(problems, collapse = ", and "),
    ". The other estimates stand. Fewer states or another `correlation` may suit better."
  )
}

state_roots_note <- function(fit) {
  radius <- state_persistence(fit)
  if (radius < 1) return(NULL)
  new_note(
    c("roots", "boundary"), "The state is not stationary: `G` has an eigenvalue of modulus ",
    short_number(radius), ", so forecasts drift without bound. Try a trend among the covariates."
  )
}

# The spectral radius of G.
state_persistence <- function(fit) {
  transition <- spatial_parameters(fit)$G
  if (fit$transition == "diagonal") return(max(abs(transition)))
  max(Mod(eigen(transition, symmetric = FALSE, only.values = TRUE)$values))
}

#' @export
narrowness.tallyfit_stkalman <- function(fit, index) {
  if (!"(Intercept)" %in% names(index)) return(NULL)
  fewest <- 50
  times <- independent_times(last_position(fit) - fit$lead, state_persistence(fit))
  if (times >= fewest) return(NULL)
  paste("the intercept rests on the equivalent of fewer than", fewest, "independent times")
}

#' @export
summary_details.tallyfit_stkalman <- function(fit) {
  details <- space_details(fit, "Covariance and state")
  states <- ncol(fit$loadings)
  details$lines <- c(
    paste0(panel_line(fit), "; ", states, " latent ", ngettext(states, "state", "states")),
    details$lines, paste0("Method: ", fit$method, ", ", fit$iterations, " iterations")
  )
  details
}
