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

# Past means carry nothing without past counts.
#' @export
possible_orders.tallyfit_ingarch <- function(fit, orders) orders[orders$p > 0L | orders$q == 0L, ]

#' @export
with_order.tallyfit_ingarch <- function(fit, order, max_order) with_all_lags(fit, order)

# In the ARMA with the model's autocorrelations, the lags of the means are AR lags too.
#' @export
yardstick_lags.tallyfit_ingarch <- function(fit) {
  list(ar = sort(union(fit$obs_lags, fit$mean_lags)), ma = fit$mean_lags)
}

#' @export
dynamics_cause.tallyfit_ingarch <- function(fit) {
  if (!has_covariates(fit)) return(NextMethod())
  paste(
    "The likely cause is that recent counts were far above a low level, and that their ratio",
    "multiplies a higher one. `inar1()` carries an excess as cases; `order = c(0, 0)` drops it."
  )
}

#' @export
overflow_cause.tallyfit_ingarch <- function(fit) {
  "the level passes 1e15. Check the covariates, or use a shorter horizon."
}

#' @export
narrowness.tallyfit_ingarch <- function(fit, index) {
  table <- fit$parameters[index, ]
  intercept <- table$part == "count" & table$term == "(Intercept)"
  affected <- any(table$part == "arma" | intercept)
  short <- length(fit$mean_lags) > 0L && fit$nobs < 30 * fit$df
  if (affected && short) "there are fewer than 30 counts for each parameter"
}

#' @export
model_title.tallyfit_ingarch <- function(fit) title_with_lags(fit, "INGARCH")

ingarch_headings <- c(
  count = "Level (log link)",
  arma = "Past counts and means",
  zero = "Zero part (probability of a structural zero, logit link)"
)

#' @export
summary_details.tallyfit_ingarch <- function(fit) {
  coefficients <- arma_coefficients(fit)
  persistence <- sum(coefficients)
  details <- series_details(fit, sum(coefficients > 0), conditional = fit$condition_on > 0L)
  zeros <- zero_frequencies(fit)
  details$lines <- c(
    dispersion_line(fit),
    if (length(coefficients) > 0L) {
      paste("Persistence (the sum of the lags' coefficients):", short_number(persistence, 3L))
    },
    zeros_line(zeros),
    details$lines,
    gap_line(fit)
  )
  table <- wald_table(fit)
  parts <- unique(c("count", fit$component))
  tables <- lapply(parts, function(part) table[fit$component == part, , drop = FALSE])
  names(tables) <- parts
  c(details, list(
    tables = tables,
    headings = unname(ingarch_headings[parts]),
    dispersion = fit$dispersion,
    persistence = persistence,
    zeros = zeros
  ))
}
