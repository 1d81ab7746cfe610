# What the summaries of the models in space and time share.

# The practical range is the distance at which the spatial correlation has fallen to this.
range_correlation <- 0.05

practical_range <- function(fit) {
  excess <- function(x) {
    c(spatial_correlation_cpp(fit$correlation, matrix(x), 1)) - range_correlation
  }
  # The root is in units of 1 / theta, and is refined far beyond the digits that are printed.
  uniroot(excess, c(1, 10), tol = 1e-10)$root / fit$nuisance[["theta"]]
}

# The `tables` of the regression and, under `heading`, of the rest; and any `range`, with its line.
space_details <- function(fit, heading) {
  table <- wald_table(fit, "all")
  in_regression <- seq_len(nrow(table)) <= length(fit$coefficients)
  tails <- tail_probabilities(0.95)
  limits <- parameter_limits(fit, tails)[component_index(fit, "all"), , drop = FALSE]
  with_limits <- cbind(table[, 1:2, drop = FALSE], label_limits(limits, rownames(table), tails))
  details <- list(
    tables = list(
      table[in_regression, , drop = FALSE], with_limits[!in_regression, , drop = FALSE]
    ),
    headings = c("Regression", heading)
  )
  if (is.null(fit$correlation)) return(details)
  details$range <- practical_range(fit)
  units <- if (fit$distance == "greatcircle") "km" else "units of the coordinates"
  details$lines <- paste0(
    "Practical range (", fit$correlation, " correlation of ", range_correlation, "): ",
    short_number(details$range), " ", units
  )
  details
}

panel_line <- function(fit) {
  sites <- nrow(fit$places)
  times <- last_position(fit)
  missing <- 1 - fit$nobs / (sites * times)
  sprintf("%d sites, %d times, %.1f%% missing", sites, times, 100 * missing)
}

# How many independent times would give the mean of an AR(1) as precisely.
independent_times <- function(times, persistence) times * (1 - persistence) / (1 + persistence)
