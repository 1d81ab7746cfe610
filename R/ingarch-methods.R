# Where an INGARCH fit departs from the shared defaults.

#' @export
dependence_nested.tallyfit_ingarch <- function(small, large) {
  all(small$obs_lags %in% large$obs_lags) && all(small$mean_lags %in% large$mean_lags)
}

#' @export
unidentified_dynamics.tallyfit_ingarch <- function(small, large) {
  adds_means <- length(large$mean_lags) > length(small$mean_lags)
  if (adds_means && length(small$obs_lags) == 0L) {
    "without lags of the counts, those of the means are not determined"
  }
}

#' @export
one_sided_count.tallyfit_ingarch <- function(fit) sum(fit$parameters$part == "arma")
