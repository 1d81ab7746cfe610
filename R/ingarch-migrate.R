# INGARCH fits that earlier releases saved.

# Version 2 had no damping, which a `mean_count` of 0 keeps so.
#' @export
family_from_version_2.tallyfit_ingarch <- function(fit) {
  fit$mean_count <- 0
  if (!would_be_damped(fit)) return(fit)
  fit$notes <- c(fit$notes, new_note(
    "outdated", "This fit was saved by tallyfit 0.2.0, where one count at a time with a tiny ",
    "level could multiply the forecasts. `update()` fits it again with that feedback damped."
  ))
  fit
}

# Whether the expected count is ever so low that a new fit would damp its feedback.
would_be_damped <- function(fit) {
  if (length(fit$obs_lags) == 0L) return(FALSE)
  series <- feedback_series(fit)
  fit$mean_count <- mean(series$y, na.rm = TRUE)
  dynamics <- feedback_dynamics(fit, series)
  counted <- plogis(-(dynamics$zeta %||% -Inf))
  any(counted * exp(dynamics$m) < dynamics$low_count)
}
