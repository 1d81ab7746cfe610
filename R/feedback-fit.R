# What GARMA and INGARCH share: the models that feed past counts back into the mean.

gap_fields <- c(
  gap_sum = "with gaps: the `nodes` that they are summed over, and the `error` of half as many"
)

# Whether it is a GARMA model, whose means past one step can only be simulated.
feeds_back_logs <- function(fit) has_lags(fit) && !has_shares(fit)

check_lags <- function(lags, order, name) {
  if (is.null(lags)) return(seq_len(order))
  if (!is_whole(lags, 1L) || anyDuplicated(lags)) {
    abort_argument(name, "distinct whole numbers of at least 1", lags)
  }
  check_size(sort(as.integer(lags)), name, 10000)
}

warn_unused_order <- function(given, first, second) {
  warn_unused(
    "order"[given && !is.null(first) && !is.null(second)], "when both sets of lags are chosen"
  )
}

# The settings that the recursion needs. A NULL `dispersion` is to be estimated.
feedback_spec <- function(fit, dispersion = fit$fixed_dispersion) {
  c(
    .subset(fit, c(lag_fields(fit), intersect(c("dist", "threshold"), names(fit)))),
    list(dispersion = dispersion, nodes = fit$gap_sum[["nodes"]] %||% 10)
  )
}

# The series up to its last count and the settings, in the form that C++ takes.
feedback_series <- function(fit) {
  grid <- series_grid(fit)
  if (anyNA(grid, recursive = TRUE)) {
    seen <- !is.na(grid$y)
    check_covariates_known(
      fit, grid, seen, "Fill it in, or set the count to NA there to make a gap."
    )
    times <- seq_len(max(which(seen)))
    grid <- c(grid_rows(bridge_covariates(grid), times), list(y = grid$y[times]))
  }
  used <- as.double(scored_times(fit, grid$y))
  c(grid, feedback_spec(fit), list(used = used, low_count = low_count(fit)))
}

# A grid with its missing covariates on the line between their neighbours. At a gap they set only
# how noisy the missing count is, since its level is taken off again.
bridge_covariates <- function(grid) {
  bridge <- function(x) {
    known <- which(!is.na(x))
    if (length(known) == length(x)) return(x)
    if (length(known) == 1L) return(rep(x[known], length(x)))
    approx(known, x[known], seq_along(x), rule = 2L, ties = "ordered")$y
  }
  for (name in names(Filter(anyNA, grid_covariates(grid)))) {
    grid[[name]][] <- apply(as.matrix(grid[[name]]), 2L, bridge)
  }
  grid
}

# Whether the counts in the likelihood of a feedback_series() leave nothing to estimate.
has_nothing_to_fit <- function(fit, series) {
  used <- series$y[series$used > 0]
  length(used) > 1L && used[1L] == used[2L] && (max(used) == 0 || never_varies(fit))
}

# `fit`, without its class, with the estimate of the `parameters` from its feedback_series().
estimate_feedback <- function(fit, series, parameters, start) {
  size <- length(parameters$name) + estimates_dispersion(fit)
  fit$nobs <- sum(series$used)
  check_enough_rows(fit, fit$nobs, max(1L, size), "times")
  if (sum(series$y * series$used, na.rm = TRUE) == 0) {
    abort_input("`", response_name(fit), "` has only one count in the likelihood, which is 0.")
  }
  starts <- if (!is.null(start)) list(c(check_start(start, parameters$name), -1))
  cost <- step_cost(fit, series, size)
  check_step_cost(fit, series, size, cost)
  settings <- engine_settings(fit$control)
  settings$tick <- search_ticker(cost)
  result <- feedback_fit_cpp(series, as.list(starts), settings)
  check_estimate(fit, result)
  fit <- set_estimates(fit, result, with_log_dispersion(parameters, fit, result))
  fit$df <- size - sum(is.na(fit$coefficients))
  fit["gap_sum"] <- list(if (result$nodes > 0) c(nodes = result$nodes, error = result$error))
  fit$notes <- local_maximum_note(fit, result$nested)
  fit
}

# Log-likelihoods that are nearer than this are the same.
same_loglik <- 1e-4

# The way up from a smaller model can leave the invertible region, where there is no maximum.
local_maximum_note <- function(fit, nested) {
  if (!fit$converged || nested < fit$loglik + same_loglik) return(NULL)
  new_note(
    "convergence", "The fit is only a local maximum: with its AR or its MA lags alone, the ",
    "log-likelihood is higher by ", short_number(nested - fit$loglik, 2L), ". Use that smaller ",
    "model; `select_order()` finds it."
  )
}

# As in "GARMA(1, [1, 12])".
title_with_lags <- function(fit, name) {
  order <- function(lags) {
    if (identical(lags, seq_along(lags))) paste(length(lags)) else paste0("[", toString(lags), "]")
  }
  orders <- toString(vapply(.subset(fit, lag_fields(fit)), order, ""))
  zeros <- if (has_structural_zeros(fit)) "zero-inflated "
  capitalise(paste0(zeros, distribution_title(fit$dist), " ", name, "(", orders, ")"))
}

gap_line <- function(fit) {
  if (is.null(fit$gap_sum)) return(NULL)
  sprintf(
    "Gaps are summed out over %d states; half as many change the log-likelihood by %.2g",
    fit$gap_sum[["nodes"]], fit$gap_sum[["error"]]
  )
}

gap_note <- function(fit, gaps) {
  if (!fit$converged || !isTRUE(fit$gap_sum[["error"]] > max(0.1, 0.003 * gaps))) return(NULL)
  new_note(
    "approximation", "The missing counts are summed out only roughly: the log-likelihood may be ",
    "off by ", short_number(fit$gap_sum[["error"]], 2L), ". That happens when long gaps meet ",
    "dynamics near a unit root. Fit the stretches between the long gaps apart."
  )
}

#' @export
score_rows.tallyfit_garma <- function(fit) {
  series <- feedback_series(fit)
  if (!"dispersion" %in% fit$parameters$part) series$dispersion <- fit$dispersion
  parameters <- replace(all_parameters(fit), is.na(all_parameters(fit)), 0)
  scores <- feedback_evaluate_cpp(series, parameters, engine_settings())$scores
  scores_by_row(fit, scores[series$used > 0, , drop = FALSE])
}

#' @export
score_rows.tallyfit_ingarch <- score_rows.tallyfit_garma

#' @export
null_fit.tallyfit_garma <- function(fit, component, ...) {
  if (component == "all") fit[lag_fields(fit)] <- list(integer())
  NextMethod()
}

#' @export
null_fit.tallyfit_ingarch <- null_fit.tallyfit_garma

arma_coefficients <- function(fit) unname(part_values(fit, "arma"))
