# What is noted about a state-space fit after it is estimated, and its part of summary().

spatial_boundary_note <- function(fit) {
  parameters <- spatial_parameters(fit)
  noise <- parameters$Sigma_eta
  variances <- c(fit$nuisance[1:2], diag(noise) * colMeans(fit$loadings^2))
  table <- fit$parameters
  names(variances) <- table$name[is_positive_parameter(fit) & table$term != "theta"]
  vanished <- names(variances)[variances < 1e-7 * sum(variances[1:2])]
  # Short of a maximum, the curvature says nothing of what the data determine.
  loose <- if (fit$converged) setdiff(fit$unbounded, vanished)
  singular <- all(diag(noise) > 0) && rcond(cov2cor(noise)) < 1e-6
  problems <- c(
    if (length(vanished) > 0L) paste(backticked(vanished), has_or_have(vanished), "gone to 0"),
    if (singular) "`Sigma_eta` is singular",
    if (length(loose) > 0L) paste("the data do not determine", backticked(loose))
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

state_persistence <- function(fit) {
  max(Mod(eigen(spatial_parameters(fit)$G, FALSE, only.values = TRUE)$values))
}

#' @export
narrowness.tallyfit_stkalman <- function(fit, index) {
  times <- independent_times(last_position(fit) - fit$lead, state_persistence(fit))
  short <- "(Intercept)" %in% names(index) && times < 50
  if (short) "the intercept rests on the equivalent of fewer than 50 independent times"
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
