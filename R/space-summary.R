# What the summaries of the models in space and time share.

# The distance at which the spatial correlation has fallen to 0.05.
practical_range <- function(fit) {
  excess <- function(x) c(spatial_correlation_cpp(fit$correlation, matrix(x), 1)) - 0.05
  uniroot(excess, c(1, 10), tol = 1e-10)$root / fit$nuisance[["theta"]]
}

# The `tables` of the regression and, under `heading`, of the rest; and any `range`, with its line.
space_details <- function(fit, heading) {
  table <- wald_table(fit, "all")
  others <- seq_len(nrow(table)) > length(fit$coefficients)
  tails <- tail_probabilities(0.95)
  limits <- parameter_limits(fit, tails)[component_index(fit, "all"), , drop = FALSE]
  limits <- cbind(table[, 1:2, drop = FALSE], label_limits(limits, rownames(table), tails))
  details <- list(
    tables = list(table[!others, , drop = FALSE], limits[others, , drop = FALSE]),
    headings = c("Regression", heading)
  )
  if (is.null(fit$correlation)) return(details)
  range <- practical_range(fit)
  c(details, list(range = range, lines = paste0(
    "Practical range (", fit$correlation, " correlation of 0.05): ", short_number(range),
    if (fit$distance == "greatcircle") " km" else " units of the coordinates"
  )))
}

panel_line <- function(fit) {
  sprintf(
    "%d sites, %d times, %.1f%% missing", nrow(fit$places), last_position(fit),
    100 * (1 - fit$nobs / (nrow(fit$places) * last_position(fit)))
  )
}

# How many independent times would give the mean of an AR(1) as precisely.
independent_times <- function(times, persistence) times * (1 - persistence) / (1 + persistence)
