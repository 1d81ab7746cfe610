#' Leave-one-site-out cross-validation
#'
#' Hides each site's measurements in turn, and predicts them from the other sites. That measures how
#' well the model maps places without a station. It is refused if a site's loadings or one of
#' the coefficients can be estimated only with that site.
#'
#' @inheritSection boot_fit Parallel work
#' @inheritParams backtest
#' @param fit A fit from [stkalman_em()].
#' @param refit A flag: estimate the parameters again without the site? That is slower, and honest
#'   about what the site taught the model.
#'
#' @return A list of data frames: `scores` overall, `by_site`, and `forecasts` with every
#'   prediction. The scores are those of [backtest()].
#' @examples
#' fit <- stkalman_em(sqrt(precipitation) ~ tmin + tmax, colorado_rain, distance = "greatcircle")
#' cross_validate(fit, refit = FALSE)
#' @export
cross_validate <- function(fit, refit = TRUE, level = 0.95) {
  fit <- check_fit(fit, has_states, "a fit from `stkalman_em()`")
  if (estimates_loadings(fit)) {
    abort_input(
      "The `loadings` were estimated from each site's own measurements, so a hidden site has ",
      "none. Give them as a matrix made without the response, or use `backtest()`."
    )
  }
  check_sites_can_hide(fit)
  data <- list(fit = fit, refit = check_flag(refit), level = check_level(level))
  results <- run_tasks(nrow(fit$places), hide_site, data, 1L, "Sites")
  new_assessment(results, "sites", "site", "Leave-one-site-out cross-validation", level)
}

# A site that alone determines a coefficient has leverages that add up to 1 or more.
check_sites_can_hide <- function(fit) {
  data <- spatial_rows(fit)
  site <- fit$site[data$rows]
  shares <- rowsum(rowSums(orthonormal_design(data$x)$x^2) / length(site), site)
  needed <- Filter(function(i) {
    length(not_estimable(data$x[site == i, , drop = FALSE], data$x[site != i, , drop = FALSE])) > 0L
  }, sort(unique(site))[shares > 0.99])
  if (length(needed) == 0L) return(invisible())
  abort_input(
    "A term of the formula cannot be estimated without the site ",
    quoted(rownames(fit$places)[needed]), ", so that site cannot be predicted from the others. ",
    "Remove terms that single sites out, such as the site itself."
  )
}

# The task for the i-th site: its scored predictions from the other sites.
hide_site <- function(i, data) {
  fit <- data$fit
  rows <- intersect(spatial_rows(fit)$rows, which(fit$site == i))
  rest <- with_response(fit, replace(response(fit), rows, NA))
  if (data$refit) rest <- estimate(rest, warm = spatial_parameters(fit))
  table <- data.frame(
    site = rownames(fit$places)[fit$site[rows]], time = axis_times(fit$axis, fit$position[rows]),
    observed = response(fit)[rows], converged = rep(rest$converged, length(rows))
  )
  distribution <- measurement_predictive(rest, krige(rest, own_targets(fit, rows)))
  score_forecasts(table, list(model = distribution), data$level)
}

#' @export
held_out.tallyfit_stkalman <- function(fit, trained, origin, horizon, yardsticks = NULL) {
  usable <- spatial_rows(fit)$rows
  rows <- usable[fit$position[usable] %in% (origin + seq_len(horizon))]
  check_held_out(trained, frame_rows(fit$model, rows))
  targets <- replace(own_targets(fit, rows), "loadings", trained["loadings"])
  x <- cbind(design_matrix(fit), `(offset)` = part_offset(fit, "count"))
  by_site <- lapply(seq_len(nrow(fit$places)), function(site) {
    at <- which(fit$site == site)
    at <- at[match(seq_len(origin + horizon), fit$position[at])]
    yardstick_forecasts(
      response(fit)[at[seq_len(origin)]], x[at, , drop = FALSE], horizon, 1L, integer(),
      model = yardsticks[[site]]
    )
  })
  cell <- horizon * (fit$site[rows] - 1L) + fit$position[rows] - origin
  yardstick <- function(name) {
    moments <- do.call(rbind, lapply(by_site, function(site) site$forecasts[[name]]))
    normal_predictive(moments[cell, "mean"], moments[cell, "sd"])
  }
  list(
    rows = data.frame(
      site = rownames(fit$places)[fit$site[rows]], position = fit$position[rows],
      observed = response(fit)[rows]
    ),
    forecasts = list(
      model = measurement_predictive(trained, krige(trained, targets)), arma = yardstick("arma"),
      naive = yardstick("naive")
    ),
    yardsticks = setNames(lapply(by_site, `[[`, "model"), rownames(fit$places))
  )
}
