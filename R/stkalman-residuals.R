# Residual checks in space and time. The sites of one time share its shocks, so their one-step
# errors are far from independent. Each response is therefore checked given the earlier sites of its
# own time as well.

#' @export
checking_predictive.tallyfit_stkalman <- function(fit, distribution) {
  model <- residual_problem(fit)
  errors <- spatial_standardise_cpp(model$problem, model$parameters, engine_settings())
  cells <- state_cells(fit)
  sd <- attr(errors, "sds")[cells]
  normal_predictive(response(fit) - sd * errors[cells], sd)
}

#' @export
checking_predictive.tallyfit_stkalman_count <- function(fit, distribution) {
  rows <- spatial_rows(fit)$rows
  filter <- run_filter(fit)
  by_row <- function(panel) {
    values <- rep(NA_real_, nrow(fit$model))
    values[rows] <- panel[panel_cells(fit, rows)]
    values
  }
  law <- list(mean = by_row(filter$turn_means), variance = by_row(filter$turn_variances))
  latent_predictive(fit, law)
}

# Each time's mean residual. A mean of few sites varies more than one of many, so each is put on
# the scale of the time with the most; the ACF's band assumes one variance.
#' @export
residual_series.tallyfit_stkalman <- function(fit, residuals) {
  rows <- spatial_rows(fit)$rows
  panel <- to_panel(fit, residuals[rows], rows)
  sites <- colSums(!is.na(panel))
  sums <- colSums(panel, na.rm = TRUE)
  # The moments of an exchangeable model: one variance, and one covariance within a time.
  variance <- mean(panel^2, na.rm = TRUE)
  cross_products <- sum(sums^2) - sum(panel^2, na.rm = TRUE)
  pairs <- max(sum(sites * (sites - 1)), 1)
  covariance <- min(max(cross_products, 0) / pairs, variance)
  sd_of_mean <- sqrt(covariance + (variance - covariance) / sites)
  sums / sites * min(sd_of_mean, na.rm = TRUE) / sd_of_mean
}

#' @export
residual_series.tallyfit_stkalman_count <- residual_series.tallyfit_stkalman
