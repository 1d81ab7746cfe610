#' Cross-validation
#'
#' Hides some of the data in turn, and scores the predictions of it from the rest.
#'
#' A regression hides each of its `folds`. Whole weights count as that many rows. With random
#' effects, a hidden row is predicted from what is left of its group, by that group's posterior;
#' give the groups as `folds` to see how well new groups are predicted. A row that needs a
#' coefficient which the other folds cannot estimate, as when its level is in no other, is not
#' scored, and there is a warning.
#'
#' A model in space and time hides each site, which measures how well it maps places without data.
#' That is refused if a site's loadings or one of the coefficients can be estimated only with that
#' site. For a series, use [backtest()].
#'
#' @inheritSection boot_fit Parallel work
#' @inheritParams backtest
#' @param fit A regression, or a fit from [stkalman_em()] or [stkalman_count()].
#' @param refit A flag, in space and time: estimate the parameters again without the site? That is
#'   slower, and honest about what the site taught the model.
#' @param folds For a regression: a whole number of folds to draw at random, a vector with each
#'   row's fold, or a one-sided formula for a column of the data.
#'
#' @return A list of data frames: `scores` overall, `by_fold` or `by_site`, and `forecasts` with
#'   every prediction. For a fit with weights, that has the `weight` of each row in each fold. The
#'   scores are those of [backtest()].
#' @examples
#' cross_validate(count_glm(breaks ~ wool + tension, warpbreaks, "negbin"), folds = 5, seed = 1)
#' fit <- stkalman_em(sqrt(precipitation) ~ tmin + tmax, colorado_rain, distance = "greatcircle")
#' cross_validate(fit, refit = FALSE)
#' @export
cross_validate <- function(fit, refit = TRUE, level = 0.95, folds = 10, seed = NULL) {
  fit <- check_fit(
    fit, Negate(is_series), "a regression or a model in space (a series has `backtest()`)"
  )
  check_response_is_no_covariate(fit, "Cross-validation")
  data <- list(refit = check_flag(refit), level = check_level(level))
  if (!in_space(fit)) return(validate_folds(fit, data, folds, seed))
  given <- names_where(folds = !missing(folds), seed = !is.null(seed))
  warn_unused(given, "where each site is a fold")
  check_sites_can_hide(fit)
  results <- run_tasks(nrow(fit$places), hide_site, c(data, list(fit = fit)), 1L, "Sites")
  new_assessment(results, "sites", "site", "Leave-one-site-out cross-validation", level)
}

# Refuses a fit that cannot predict each site from the others.
check_sites_can_hide <- function(fit) UseMethod("check_sites_can_hide")

#' @export
check_sites_can_hide.tallyfit <- function(fit) {
  data <- spatial_rows(fit)
  site <- fit$site[data$rows]
  # A site that alone determines a coefficient has leverages that add up to 1 or more, so only those
  # near that need the slower check.
  leverages <- rowSums(orthonormal_design(data$x)$x^2) / length(site)
  suspects <- sort(unique(site))[rowsum(leverages, site) > 0.99]
  is_needed <- function(i) {
    own <- site == i
    length(not_estimable(data$x[own, , drop = FALSE], data$x[!own, , drop = FALSE])) > 0L
  }
  needed <- Filter(is_needed, suspects)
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
  if (data$refit) {
    # A fit that has notes would otherwise give no warm start.
    warm <- warm_start(with_fields(fit, list(notes = NULL)))
    rest <- estimate(rest, warm = warm)
  }
  table <- data.frame(
    site = rownames(fit$places)[fit$site[rows]], time = axis_times(fit$axis, fit$position[rows]),
    observed = response(fit)[rows], converged = rep(rest$converged, length(rows))
  )
  distribution <- target_predictive(rest, own_targets(fit, rows))
  score_forecasts(table, list(model = distribution), data$level)
}
