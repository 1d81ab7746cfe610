# The held-out rows of a backtest in space and time, with yardsticks for each site.

#' @export
held_out.tallyfit_stkalman <- function(fit, trained, origin, horizon, yardsticks = NULL) {
  usable <- spatial_rows(fit)$rows
  rows <- usable[fit$position[usable] %in% (origin + seq_len(horizon))]
  check_held_out(trained, frame_rows(fit$model, rows))
  by_site <- site_yardsticks(fit, origin, horizon, yardsticks)
  # Each site has `horizon` forecasts, and they are stacked.
  stacked_rows <- horizon * (fit$site[rows] - 1L) + fit$position[rows] - origin
  yardstick <- function(name) {
    stacked <- do.call(rbind, lapply(by_site, function(site) site$forecasts[[name]]))
    moments <- stacked[stacked_rows, , drop = FALSE]
    if (is_discrete(fit)) return(rounded_normal_predictive(moments))
    normal_predictive(moments[, "mean"], moments[, "sd"])
  }
  list(
    rows = data.frame(
      site = rownames(fit$places)[fit$site[rows]],
      position = fit$position[rows],
      observed = response(fit)[rows]
    ),
    forecasts = list(
      model = target_predictive(trained, own_targets(fit, rows)),
      arma = yardstick("arma"),
      naive = yardstick("naive")
    ),
    yardsticks = setNames(lapply(by_site, `[[`, "model"), rownames(fit$places))
  )
}

#' @export
held_out.tallyfit_stkalman_count <- held_out.tallyfit_stkalman

# What yardstick_forecasts() gives for each site's own series.
site_yardsticks <- function(fit, origin, horizon, yardsticks) {
  y <- response(fit)
  x <- design_matrix(fit)
  offset <- part_offset(fit, "count")
  # For counts, an offset is the log of an exposure. For measurements it is one more covariate.
  log_exposure <- NULL
  if (is_discrete(fit)) {
    log_exposure <- offset
  } else {
    x <- cbind(x, `(offset)` = offset)
  }
  unexposed <- which(unexposed_rows(fit))
  if (length(unexposed) > 0L) {
    y[unexposed] <- NA
    log_exposure[unexposed] <- NA
  }
  lapply(seq_len(nrow(fit$places)), function(site) {
    rows <- rows_by_time(fit, which(fit$site == site), origin + horizon)
    site_offset <- if (all(is.na(log_exposure[rows]))) 0 else log_exposure[rows]
    yardstick_forecasts(
      y[rows[seq_len(origin)]], x[rows, , drop = FALSE], horizon, 1L, integer(), site_offset,
      yardsticks[[site]]
    )
  })
}
