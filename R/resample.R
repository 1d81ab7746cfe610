# The ways in which the bootstrap makes new data from a fit.

# A function of no arguments that returns the fit with resampled data, not yet estimated.
resampler <- function(fit, type, cluster = NULL) {
  if (type == "residual") {
    check_fit(fit, "tallyfit_stkalman", "a space-time model, for the residual bootstrap")
  }
  if (type %in% c("parametric", "residual")) return(response_resampler(with_cases(fit), type))
  check_fit(fit, "tallyfit_regression", paste0("a regression, for `type = \"", type, "\"`"))
  weight_resampler(fit, if (type == "cluster") cluster_index(fit, cluster))
}

response_resampler <- function(fit, type) {
  draw <- simulator(fit, resample = type == "residual")
  function() with_response(fit, draw())
}

# Rows are resampled through their weights, so the design stays as it is. A weight of 2.5 is two
# cases, and a third that weighs a half.
weight_resampler <- function(fit, cluster) {
  weights <- prior_weights(fit)
  counted <- function(shares) c(rmultinom(1L, sum(shares), shares))
  if (!is.null(cluster)) {
    return(function() with_weights(fit, weights * counted(rep(1, max(cluster)))[cluster]))
  }
  check_cases(weights, .Machine$integer.max)
  rest <- weights %% 1
  function() {
    drawn <- matrix(counted(c(floor(weights), rest > 0)), ncol = 2L)
    with_weights(fit, drawn[, 1L] + rest * drawn[, 2L])
  }
}

# The fit with a row for each case that its weights stand for, as each needs its own draw.
with_cases <- function(fit) {
  weights <- fit$model[["(weights)"]]
  if (is.null(weights)) return(fit)
  check_cases(weights, 1e8)
  rows <- rep(seq_along(weights), ceiling(weights))
  fit$model <- frame_rows(fit$model, rows)
  with_weights(fit, pmin(weights[rows] - sequence(ceiling(weights)) + 1, 1))
}

check_cases <- function(weights, most) {
  if (sum(ceiling(weights)) <= most) return(invisible())
  abort(
    "limit", "The weights stand for over ", big_number(most), " cases, which is the limit for ",
    "this `type`. Use `type = \"cluster\"`, or Wald intervals."
  )
}

cluster_index <- function(fit, cluster) {
  if (inherits(cluster, "formula")) {
    expression <- index_expression(cluster, "cluster")
    in_frame <- all(all.vars(expression) %in% names(fit$model))
    data <- if (in_frame) fit$model else original_rows(fit)
    cluster <- index_column(expression, data, environment(cluster))
  }
  rows <- nrow(fit$model)
  if (length(fit$na.action) > 0L && length(cluster) == rows + length(fit$na.action)) {
    cluster <- cluster[-fit$na.action]
  }
  complete <- is.atomic(cluster) && length(cluster) == rows && !anyNA(cluster)
  if (!complete || length(unique(cluster)) < 2L) {
    abort_argument(
      "cluster", paste("one of two or more clusters for each of the", rows, "rows"), cluster
    )
  }
  match(cluster, unique(cluster))
}
