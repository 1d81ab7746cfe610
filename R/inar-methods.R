# Where an INAR fit departs from the shared defaults.

#' @export
dependence_nested.tallyfit_inar <- function(small, large) {
  identical(small[["size"]], large[["size"]])
}

#' @export
count_link.tallyfit_inar <- function(fit) arrival_parameter(fit)$link_name

#' @export
largest_count.tallyfit_inar <- function(fit) fit[["size"]] %||% Inf

#' @export
lead_in_times.tallyfit_inar <- function(fit) inar_lead_in

# The model goes on from the count itself, whatever its level was.
#' @export
admit_rows.tallyfit_inar <- function(fit, trained, new) fit

#' @export
maximum_likelihood.tallyfit_inar <- function(fit) {
  if (fit$method == "cml") return(fit)
  fit$method <- "cml"
  estimate(fit)
}

#' @export
null_fit.tallyfit_inar <- function(fit, component, ...) {
  NextMethod(independent = component == "all")
}

inar_method_titles <- c(
  cml = "conditional maximum likelihood",
  cls = "conditional least squares",
  yw = "Yule-Walker",
  bayes = "Bayesian"
)

#' @export
model_title.tallyfit_inar <- function(fit) {
  total <- if (is_bounded(fit)) paste(" out of", big_number(fit$size))
  paste0(
    capitalise(distribution_title(fit$dist)), " INAR(1)", total, ", ",
    inar_method_titles[[fit$method]]
  )
}

#' @export
summary_details.tallyfit_inar <- function(fit) {
  details <- series_details(fit, 1L)
  heading <- "Coefficients"
  autocorrelation <- NULL
  if (has_covariates(fit)) {
    arrivals <- arrival_parameter(fit)
    heading <- paste0(
      "Survival probability, and terms of ", arrivals$link_name, "(", arrivals$name, ")"
    )
  } else if (is_bounded(fit)) {
    difference <- fit$coefficients[[1L]] - fit$coefficients[[2L]]
    autocorrelation <- paste("Autocorrelation (alpha - beta):", short_number(difference, 3L))
  }
  details$lines <- c(dispersion_line(fit), autocorrelation, details$lines)
  c(details, list(tables = list(wald_table(fit)), headings = heading, dispersion = fit$dispersion))
}

#' @export
overdispersion_remedy.tallyfit_inar <- function(fit) {
  if (is_bounded(fit)) {
    "Use `summary(fit, vcov = sandwich::sandwich)` on a fit by `inar1()`."
  } else {
    "Use `innovation = \"negbin\"`, or `ingarch()`."
  }
}

# A likelihood's scores are central differences of each transition's term.
#' @export
score_rows.tallyfit_inar <- function(fit) {
  series <- observed_series(fit)
  if (is_by_moments(fit)) {
    influence <- inar_influence(fit, series, fit$coefficients)
    return(scores_by_row(fit, influence[series$index, ]))
  }
  terms_at <- function(move) {
    moved <- with_parameters(fit, all_parameters(fit) + move)
    inar_pointwise_cpp(series, inar_parameters(moved), engine_settings())[series$index]
  }
  steps <- delta_step * sqrt(diag(fit$covariance))
  slope <- function(j) {
    move <- replace(0 * steps, j, steps[j])
    (terms_at(move) - terms_at(-move)) / max(2 * steps[j], tiny_divisor)
  }
  scores_by_row(fit, vapply(seq_along(steps), slope, numeric(fit$nobs)))
}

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
