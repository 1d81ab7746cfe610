# How the bootstrap and cross-validation reach a fit with random effects.

#' @export
resampler_of_clusters.tallyfit_grouped <- function(fit, cluster) {
  cluster_resampler(fit, cluster_index(fit, cluster))
}

#' @export
hidden_predictive.tallyfit_grouped <- function(fit, hidden) hidden_group_predictive(fit, hidden)
