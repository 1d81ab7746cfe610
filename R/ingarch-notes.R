# What there is to say of an INGARCH estimate.

ingarch_notes <- function(fit, series) {
  where <- if (has_zero_part(fit)) " in the count part"
  c(
    offset_note(series$offset, series$y),
    convergence_note(fit),
    dispersion_note(fit),
    gap_note(fit, sum(is.na(series$y))),
    lag_coefficient_notes(fit),
    separation_note(unbounded_names(fit, "count"), where),
    structural_zero_note(fit, series)
  )
}

# A zero part that expects fewer structural zeros than this in the whole series has vanished.
fewest_structural_zeros <- 1e-3

structural_zero_note <- function(fit, series) {
  unbounded <- unbounded_names(fit, "zero")
  if (length(unbounded) == 0L) return(NULL)
  zeta <- linear_predictor(series$z, part_values(fit, "zero"), series$zero_offset)
  expected <- sum(series$used * plogis(zeta))
  if (expected >= fewest_structural_zeros) return(separation_note(unbounded, " in the zero part"))
  new_note(
    "boundary", "`", response_name(fit), "` has no excess of zeros: the zero part is at its ",
    "boundary, with no finite estimate. Leave it out, as by `update(fit, . ~ . | 0)`."
  )
}

# A sum of the lags' coefficients cannot be told from 1 if it would take less than this fraction off
# a departure from the level in the whole length of the series.
least_decay <- 0.1

# The notes on coefficients that are 0, that sum to 1, or that are otherwise undetermined.
lag_coefficient_notes <- function(fit) {
  coefficients <- part_values(fit, "arma")
  if (length(coefficients) == 0L) return(NULL)
  lags <- names(coefficients)
  at_zero <- lags[coefficients == 0]
  if (length(at_zero) == length(lags)) return(no_autocorrelation_note(fit, lags))
  persistence <- sum(coefficients)
  integrated <- persistence > 1 - max(boundary_margin, least_decay / last_position(fit))
  unbounded <- unbounded_names(fit, "arma")
  unexplained <- if (!integrated) unbounded[!unbounded %in% at_zero]
  c(
    if (length(at_zero) > 0L) zero_lags_note(at_zero),
    if (integrated) integrated_note(persistence),
    if (length(unexplained) > 0L) {
      new_note("boundary", "These data do not determine ", backticked(unexplained), ".")
    }
  )
}

no_autocorrelation_note <- function(fit, lags) {
  new_note(
    "boundary", "`", response_name(fit), "` shows no positive autocorrelation, which is the only ",
    "kind that INGARCH has, so ", backticked(lags), " ", if (length(lags) == 1L) "is" else "are",
    " 0. Try `garma_nb()` or `count_glm()`."
  )
}

zero_lags_note <- function(lags) {
  new_note(
    "boundary", backticked(lags), " ", has_or_have(lags), " the estimate 0, on the boundary, and ",
    "so no standard error. The model without ",
    if (length(lags) == 1L) "that lag" else "those lags", " fits as well."
  )
}

integrated_note <- function(persistence) {
  short_of_one <- persistence < 1 - boundary_margin
  new_note(
    "boundary", "The lags' coefficients sum to 1",
    if (short_of_one) paste(" but for", short_number(1 - persistence, 2L)),
    ", their boundary: the mean drifts, and forecasts do not return to the level. ",
    "A trend among the covariates may explain that. If there is one already, the data hardly ",
    "determine it: compare the fit without it, or with a lower `order`."
  )
}
