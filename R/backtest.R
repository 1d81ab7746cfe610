#' Test forecasts on held-out data
#'
#' Refits the model on the start of the data and forecasts the rest, beside two yardsticks: a
#' Gaussian ARMA of the same order (for INGARCH, with the same autocorrelations) with the same
#' covariates ([arima()]), and the naive forecast, which is the last value with the spread of a
#' random walk. For counts, both are rounded to the nearest count, so that all scores are on one
#' scale. In space and time, the yardsticks are an AR(1) and the naive forecast at each site.
#'
#' No held-out response enters any fit. Held-out covariates are taken as known, and bases such as
#' `poly()` or `ns()` stay those of the whole data. So a term made from the response is refused
#' unless it lags by `n_ahead` steps or more, and a column that looks like the response at a short
#' lag gets a warning; other columns made from it, such as moving averages, are not detected.
#'
#' An origin fails if its forecasts need a coefficient that its past cannot estimate. If the counts
#' before an origin are constant, its forecast is that constant. The scores are of the rows that all
#' three predict.
#'
#' Lower is better for RMSE, MAE, the log score (minus the log probability of what happened) and the
#' ranked probability score (its continuous form, for measurements). Coverage should be at
#' or, for counts, a little above `level`.
#'
#' @inheritSection boot_fit Parallel work
#' @inheritParams residuals.tallyfit
#' @param fit A fit from [garma_nb()], [ingarch()], [inar1()], [inar1_bayes()], [stkalman_em()] or
#'   [stkalman_count()].
#' @param n_test A whole number: how many of the last times to hold out.
#' @param n_ahead A whole number: the longest horizon. From a fixed origin it is `n_test` by
#'   default.
#' @param origin A string. `"rolling"` refits and forecasts from each held-out time in turn;
#'   `"fixed"` does so once.
#' @param level A number between 0 and 1: the coverage of the prediction intervals.
#' @param refit A flag: estimate the model and the yardsticks again at each rolling origin? With
#'   `FALSE` they are estimated once, at the first origin that allows it, and then only take in the
#'   new counts.
#' @param horizon A whole number: the horizon to draw. By default 1 or, from a fixed origin, all.
#' @param site A single id: the site to draw; by default, the first that has a case or, for
#'   measurements, a value.
#' @param main A string: a title above the panels.
#' @param x An object that `backtest()` or [cross_validate()] returned.
#' @param ... For `plot()`, graphical arguments as in [plot.tallyfit()].
#'
#' @return A list of data frames: `scores` for each model, `by_horizon`, and `forecasts` with every
#'   forecast. `failures` counts the origins that could not be fitted, by reason. `yardstick` has
#'   the ARMA's coefficients and variance at each origin where it was estimated. `plot()` draws the
#'   held-out values with each model's forecasts, and invisibly returns those rows of `forecasts`.
#' @examples
#' backtest(inar1(discoveries ~ 1), n_test = 20)
#' plot(backtest(ingarch(discoveries ~ 1), n_test = 20, refit = FALSE))
#' @export
backtest <- function(fit, n_test, n_ahead = 1, origin = c("rolling", "fixed"), level = 0.95,
                     seed = NULL, refit = TRUE) {
  fit <- check_fit(fit, in_time, "a model in time")
  n_test <- check_whole(n_test)
  origin <- check_choice(origin)
  n_ahead <- if (origin == "fixed" && missing(n_ahead)) n_test else check_whole(n_ahead)
  first <- last_position(fit) - n_test
  if (first < 3L || n_ahead > n_test) {
    abort_input(
      "`n_test` must be at least `n_ahead` and leave some of the ", last_position(fit),
      " times to fit, not ", n_test, "."
    )
  }
  origins <- if (origin == "fixed") first else first + seq_len(n_test) - 1L
  check_terms_do_not_leak(fit, origins, n_ahead)
  warn_if_covariate_leaks(fit, n_ahead)

  data <- list(fit = fit, origins = origins, n_ahead = n_ahead, level = check_level(level))
  if (!check_flag(refit)) data$frozen <- with_seed(seed, frozen_models(fit, origins))
  results <- run_tasks(length(origins), backtest_origin, data, seed, "Backtest")

  title <- sprintf(
    "Backtest of %s: last %d times, %s origin, up to %d ahead%s", model_title(fit), n_test, origin,
    n_ahead, if (refit) "" else ", estimated once"
  )
  done <- !is_failure(results)
  scored <- results
  scored[done] <- lapply(results[done], `[[`, "scored")
  out <- new_assessment(scored, "origins", "horizon", title, level)
  out <- with_fields(out, list(
    yardstick = yardstick_estimates(data, results),
    axis = fit$axis,
    held_out = first + seq_len(n_test),
    response = response_name(fit)
  ))
  if (in_space(fit)) out$sites <- backtest_sites(fit, out$forecasts)
  warn_if_constant_origins(fit, vapply(results[done], `[[`, NA, "constant"), out$scores)
  out
}

# The table of the ARMA's estimates at each origin where it was estimated, from the tasks' `data`
# and `results`.
yardstick_estimates <- function(data, results) {
  tables <- if (is.null(data$frozen)) {
    lapply(which(!is_failure(results)), function(i) {
      yardsticks_at(data$fit, data$origins[i], results[[i]]$yardsticks)
    })
  } else {
    list(yardsticks_at(data$fit, data$frozen$origin, data$frozen$yardsticks))
  }
  do.call(rbind, tables)
}

# `constant` says which origins had the constant forecast.
warn_if_constant_origins <- function(fit, constant, scores) {
  if (!any(constant)) return(invisible())
  warn(
    c("constant", "boundary"), "`", response_name(fit), "` is constant up to ", sum(constant),
    " of the ", length(constant), " origins, whose forecasts are that count with certainty.",
    if (isTRUE(scores$log_score[1L] == Inf)) {
      " Another count came, so the log score is Inf. Compare `rps`, or lower `n_test`."
    }
  )
}

# The `fit` and the `yardsticks` of the first `origin` at which they can be estimated; NULL if there
# is none. The origins before it are left to fail, or to be constant, by themselves.
frozen_models <- function(fit, origins) {
  for (origin in origins) {
    frozen <- tryCatch(models_at(fit, origin), error = function(e) NULL)
    if (!is.null(frozen) && !has_note(frozen$fit, "constant")) return(frozen)
  }
  NULL
}

models_at <- function(fit, origin) {
  trained <- estimate(head_fit(fit, origin))
  # With the later values hidden, no row that the fit cannot predict stands in the yardsticks' way.
  hidden <- with_response(fit, replace(response(fit), fit$position > origin, NA))
  yardsticks <- held_out(hidden, trained, origin, 1L)$yardsticks
  list(fit = trained, origin = origin, yardsticks = yardsticks)
}

# The frozen fit with the rows of `past`.
frozen_on <- function(frozen, past) {
  fit <- with_data_of(frozen$fit, past)
  new <- which(past$position > frozen$origin & complete.cases(past$model))
  if (length(new) == 0L) return(fit)
  admit_rows(fit, frozen$fit, new)
}

# The task for the i-th origin: a `scored` row for each forecast of each model, the `yardsticks`
# that it used, and whether its past was `constant`.
backtest_origin <- function(i, data) {
  fit <- data$fit
  origin <- data$origins[i]
  horizon <- min(data$n_ahead, last_position(fit) - origin)
  past <- head_fit(fit, origin)
  frozen <- data$frozen
  if (is.null(frozen) || origin < frozen$origin) {
    trained <- estimate(past)
    yardsticks <- NULL
  } else {
    trained <- frozen_on(frozen, past)
    yardsticks <- frozen$yardsticks
    ahead <- fit$position > origin & fit$position <= origin + horizon
    check_held_out(frozen$fit, frame_rows(fit$model, ahead & complete.cases(fit$model)))
  }
  held <- held_out(fit, trained, origin, horizon, yardsticks)
  rows <- cbind(
    held$rows[intersect("site", names(held$rows))],
    origin = rep(axis_times(fit$axis, origin), nrow(held$rows)),
    time = axis_times(fit$axis, held$rows$position),
    horizon = held$rows$position - origin,
    observed = held$rows$observed,
    converged = rep(trained$converged, nrow(held$rows))
  )
  list(
    scored = score_forecasts(rows, held$forecasts, data$level),
    yardsticks = held$yardsticks,
    constant = has_note(trained, "constant")
  )
}

yardsticks_at <- function(fit, origin, yardsticks) {
  table <- yardstick_table(yardsticks)
  if (!is.null(table)) cbind(origin = rep(axis_times(fit$axis, origin), nrow(table)), table)
}

check_held_out <- function(trained, frame) check_predictable(trained, frame, "the held-out data")
