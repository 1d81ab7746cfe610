# What is noted about a state-space fit after it is estimated.

spatial_boundary_note <- function(fit) {
  parameters <- spatial_parameters(fit)
  noise <- parameters$Sigma_eta
  variances <- c(fit$nuisance[1:2], diag(noise) * colMeans(fit$loadings^2))
  table <- fit$parameters
  names(variances) <- table$name[is_positive_parameter(fit) & table$term != "theta"]
  vanished <- names(variances)[variances < 1e-7 * sum(variances[1:2])]
  loose <- setdiff(fit$unbounded, vanished)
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

# How many independent times would give the mean of the state as precisely.
independent_times <- function(fit) {
  persistence <- state_persistence(fit)
  (last_position(fit) - fit$lead) * (1 - persistence) / (1 + persistence)
}

#' @export
narrowness.tallyfit_stkalman <- function(fit, index) {
  short <- "(Intercept)" %in% names(index) && independent_times(fit) < 50
  if (short) "the intercept rests on the equivalent of fewer than 50 independent times"
}
