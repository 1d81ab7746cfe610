# Where an INAR fit departs from the shared defaults.

#' @export
dependence_nested.tallyfit_inar <- function(small, large) {
  identical(small[["size"]], large[["size"]])
}

#' @export
count_link.tallyfit_inar <- function(fit) if (is_bounded(fit)) "logit" else "log"

# The names of version 1 do not show that `alpha` is a probability, or that without covariates the
# arrivals' coefficient is their rate.
#' @export
family_from_version_1.tallyfit_inar <- function(fit) {
  alpha <- fit$parameters$part == "alpha"
  rate <- fit$parameters$part == "count" & !has_covariates(fit)
  fit$parameters$scale[rate] <- "plain"
  fit$parameters$lower[alpha | rate] <- 0
  fit$parameters$upper[alpha] <- 1
  fit
}
