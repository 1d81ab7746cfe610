# The state-space model's part of summary().

# The distance at which the spatial correlation has fallen to 0.05.
practical_range <- function(fit) {
  excess <- function(x) c(spatial_correlation_cpp(fit$correlation, matrix(x), 1)) - 0.05
  uniroot(excess, c(1, 10), tol = 1e-10)$root / fit$nuisance[["theta"]]
}

#' @export
summary_details.tallyfit_stkalman <- function(fit) {
  table <- wald_table(fit, "all")
  others <- seq_len(nrow(table)) > length(fit$coefficients)
  tails <- tail_probabilities(0.95)
  limits <- label_limits(parameter_limits(fit, tails), rownames(table), tails)
  limits <- cbind(table[, 1:2], limits)[others, , drop = FALSE]
  cells <- nrow(fit$places) * last_position(fit)
  unit <- if (fit$distance == "greatcircle") " km" else " units of the coordinates"
  range <- practical_range(fit)
  list(
    tables = list(table[!others, , drop = FALSE], limits), range = range,
    headings = c("Regression", "Covariance and state"),
    lines = c(
      sprintf(
        "%d sites, %d times, %.1f%% missing; %d latent %s", nrow(fit$places), last_position(fit),
        100 * (1 - fit$nobs / cells), ncol(fit$loadings),
        ngettext(ncol(fit$loadings), "state", "states")
      ),
      paste0(
        "Practical range (", fit$correlation, " correlation of 0.05): ", short_number(range), unit
      ),
      paste0("Method: ", fit$method, ", ", fit$iterations, " iterations")
    )
  )
}
