# What the model of counts in space and time holds beyond the fields of R/fit-fields.R, and where it
# departs from the shared defaults.

stkalman_count_fields <- c(
  latent = "the user's `effects`",
  mainland = "with neighbours: whether each site is in the piece of the map that has no anchor",
  filter_loglik = "the log-likelihood by the filter, which checks Laplace's"
)

# Whether the model has the latent effect of this name.
has_latent <- function(fit, effect) effect %in% fit[["latent"]]

#' @export
dependence_nested.tallyfit_stkalman_count <- function(small, large) {
  same_correlation <- is.null(small$correlation) || identical(small$correlation, large$correlation)
  same_correlation && latent_nested(small, large)
}

#' @export
unidentified_dynamics.tallyfit_stkalman_count <- function(small, large) {
  added <- setdiff(large$latent, small$latent)
  if (any(added != "site")) absent_state
}

#' @export
one_sided_count.tallyfit_stkalman_count <- function(fit) length(fit$latent)

# A field on neighbours does not reach a new site.
#' @export
reaches_new_sites.tallyfit_stkalman_count <- function(fit) {
  has_coordinates(fit) || !has_latent(fit, "field")
}

#' @export
family_from_version_2.tallyfit_stkalman_count <- function(fit) latent_from_version_2(fit)
