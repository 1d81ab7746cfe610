# What GARMA and INGARCH share: the models that feed past counts back into the mean.

gap_fields <- c(
  gap_sum = "with gaps: the `nodes` that they are summed over, and the `error` of half as many"
)

check_lags <- function(lags, order, name) {
  if (is.null(lags)) return(seq_len(order))
  if (!is_whole(lags, 1L) || anyDuplicated(lags)) {
    abort_argument(name, "distinct whole numbers of at least 1", lags)
  }
  check_size(sort(as.integer(lags)), name, 10000)
}

warn_unused_order <- function(given, first, second) {
  if (given && !is.null(first) && !is.null(second)) {
    warn_unused("order", "when both sets of lags are chosen")
  }
}

# All that the recursion needs of a fit. A NULL `dispersion` is to be estimated.
feedback_spec <- function(fit, dispersion = fit$fixed_dispersion) {
  nodes <- fit$gap_sum[["nodes"]] %||% 10
  c(feedback_settings(fit), list(dist = fit$dist, dispersion = dispersion, nodes = nodes))
}

# The series up to its last count, with the `spec`, in the form that C++ takes. Covariates that are
# missing at a gap set only how noisy the missing count is, since its level is taken off again.
feedback_series <- function(fit, spec = feedback_spec(fit)) {
  grid <- series_grid(fit)
  if (anyNA(grid, recursive = TRUE)) {
    check_covariates_known(
      fit, grid, !is.na(grid$y), "Fill it in, or set the count to NA there to make a gap."
    )
    times <- seq_len(last_count_time(grid$y))
    grid <- c(grid_rows(interpolate_covariates(grid), times), list(y = grid$y[times]))
  }
  c(grid, spec, list(used = as.double(scored_times(fit, grid$y))))
}

# Whether the counts in the likelihood of a feedback_series() leave nothing to estimate.
has_nothing_to_fit <- function(fit, series) {
  used <- series$y[series$used > 0]
  # The first two counts settle it for most series.
  if (length(used) < 2L || used[1L] != used[2L]) return(FALSE)
  max(used) == 0 || never_varies(fit)
}

# The constant fit, for a `fit` that has been taken out of its `classes`.
constant_feedback <- function(fit, classes, parameters) {
  class(fit) <- classes
  constant_fit(without_fields(fit, gap_fields), parameters)
}

# `fit`, without its class, with the estimate of the `parameters` from its feedback_series() and
# feedback_lags().
estimate_feedback <- function(fit, series, lags, parameters, start) {
  size <- length(parameters$name) + estimates_dispersion(fit)
  fit$nobs <- sum(series$used)
  check_enough_rows(fit, fit$nobs, max(1L, size), "times")
  if (sum(series$y * series$used, na.rm = TRUE) == 0) {
    abort_input("`", response_name(fit), "` has only one count in the likelihood, which is 0.")
  }
  starts <- list()
  if (!is.null(start)) starts <- list(c(check_start(start, parameters$name), start_log_dispersion))
  cost <- step_cost(series, lags, size)
  check_step_cost(series, lags, size, cost)
  settings <- engine_settings(fit$control)
  settings$tick <- search_ticker(cost)

  result <- feedback_fit_cpp(series, starts, settings)
  check_estimate(fit, result)
  fit <- set_estimates(fit, result, with_log_dispersion(parameters, fit, result))
  fit$df <- size - sum(is.na(fit$coefficients))
  fit <- with_fields(fit, new_gap_record(result))
  fit$notes <- local_maximum_note(fit, result$nested)
  fit
}

# The `gap_fields`, from the `result` of a search.
new_gap_record <- function(result) {
  if (result$nodes == 0) return(list(gap_sum = NULL))
  list(gap_sum = c(nodes = result$nodes, error = result$error))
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
  describe <- function(lags) {
    if (identical(lags, seq_along(lags))) return(as.character(length(lags)))
    paste0("[", toString(lags), "]")
  }
  orders <- paste(vapply(feedback_lags(fit), describe, ""), collapse = ", ")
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

# The error of the sum over gaps that passes without a warning: this much `in_all`, or `per_gap`.
allowed_gap_error <- c(in_all = 0.1, per_gap = 0.003)

gap_note <- function(fit, gaps) {
  if (is.null(fit$gap_sum) || !fit$converged) return(NULL)
  error <- fit$gap_sum[["error"]]
  allowed <- max(allowed_gap_error[["in_all"]], allowed_gap_error[["per_gap"]] * gaps)
  if (!isTRUE(error > allowed)) return(NULL)
  new_note(
    "approximation", "The missing counts are summed out only roughly: the log-likelihood may be ",
    "off by ", short_number(error, 2L), ". That happens when long gaps meet dynamics near a unit ",
    "root. Fit the stretches between the long gaps apart."
  )
}

#' @export
score_rows.tallyfit_garma <- function(fit) {
  series <- feedback_series(fit)
  if (!"dispersion" %in% fit$parameters$part) series$dispersion <- fit$dispersion
  parameters <- all_parameters(fit)
  parameters[is.na(parameters)] <- 0
  scores <- feedback_evaluate_cpp(series, parameters, engine_settings())$scores
  scores_by_row(fit, scores[series$used > 0, , drop = FALSE])
}

#' @export
score_rows.tallyfit_ingarch <- score_rows.tallyfit_garma

#' @export
null_fit.tallyfit_garma <- function(fit, component, ...) {
  if (component == "all") fit[names(feedback_lags(fit))] <- list(integer())
  NextMethod()
}

#' @export
null_fit.tallyfit_ingarch <- null_fit.tallyfit_garma

# A fit that an earlier release made with its gaps filled in, or without damping, is not at the
# maximum.
#' @export
maximum_likelihood.tallyfit_garma <- function(fit) {
  if (has_note(fit, "outdated")) estimate(fit) else fit
}

#' @export
maximum_likelihood.tallyfit_ingarch <- maximum_likelihood.tallyfit_garma

#' @export
other_components.tallyfit_garma <- function(fit) c(NextMethod(), "arma")

#' @export
other_components.tallyfit_ingarch <- other_components.tallyfit_garma

#' @export
model_order.tallyfit_garma <- function(fit) {
  vapply(feedback_lags(fit), function(lags) max(0L, lags), 0L)
}

#' @export
model_order.tallyfit_ingarch <- model_order.tallyfit_garma

arma_coefficients <- function(fit) unname(part_values(fit, "arma"))
