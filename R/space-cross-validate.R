#' Leave-one-site-out cross-validation
#'
#' Hides each site's responses in turn, and predicts them from the other sites. That measures how
#' well the model maps places without a station. It is refused if a site's loadings or one of
#' the coefficients can be estimated only with that site.
#'
#' @inheritSection boot_fit Parallel work
#' @inheritParams backtest
#' @param fit A fit from [stkalman_em()] or [stkalman_count()].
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
  fit <- check_fit(fit, in_space, "a model in space and time")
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
  if (data$refit) rest <- estimate(rest, warm = warm_start(replace(fit, "notes", list(NULL))))
  table <- data.frame(
    site = rownames(fit$places)[fit$site[rows]], time = axis_times(fit$axis, fit$position[rows]),
    observed = response(fit)[rows], converged = rep(rest$converged, length(rows))
  )
  distribution <- target_predictive(rest, own_targets(fit, rows))
  score_forecasts(table, list(model = distribution), data$level)
}
