# The held-out rows of a backtest in space and time, with yardsticks for each site.

#' @export
held_out.tallyfit_stkalman <- function(fit, trained, origin, horizon, yardsticks = NULL) {
  usable <- spatial_rows(fit)$rows
  rows <- usable[fit$position[usable] %in% (origin + seq_len(horizon))]
  check_held_out(trained, frame_rows(fit$model, rows))
  targets <- own_targets(fit, rows)
  targets$loadings <- trained$loadings
  # For counts, an offset is the log of an exposure. For measurements it is one more covariate.
  offset <- part_offset(fit, "count")
  unexposed <- which(unexposed_rows(fit))
  y <- replace(response(fit), unexposed, NA)
  if (length(unexposed) > 0L) offset[unexposed] <- NA
  x <- cbind(design_matrix(fit), `(offset)` = if (!is_discrete(fit)) offset)
  by_site <- lapply(seq_len(nrow(fit$places)), function(site) {
    at <- which(fit$site == site)
    at <- at[match(seq_len(origin + horizon), fit$position[at])]
    exposed <- is_discrete(fit) && !all(is.na(offset[at]))
    yardstick_forecasts(
      y[at[seq_len(origin)]], x[at, , drop = FALSE], horizon, 1L, integer(),
      if (exposed) offset[at] else 0, yardsticks[[site]]
    )
  })
  cell <- horizon * (fit$site[rows] - 1L) + fit$position[rows] - origin
  yardstick <- function(name) {
    moments <- do.call(rbind, lapply(by_site, function(site) site$forecasts[[name]]))
    moments <- moments[cell, , drop = FALSE]
    if (is_discrete(fit)) return(rounded_normal_predictive(moments))
    normal_predictive(moments[, "mean"], moments[, "sd"])
  }
  list(
    rows = data.frame(
      site = rownames(fit$places)[fit$site[rows]], position = fit$position[rows],
      observed = response(fit)[rows]
    ),
    forecasts = list(
      model = target_predictive(trained, targets), arma = yardstick("arma"),
      naive = yardstick("naive")
    ),
    yardsticks = setNames(lapply(by_site, `[[`, "model"), rownames(fit$places))
  )
}

#' @export
held_out.tallyfit_stkalman_count <- held_out.tallyfit_stkalman
