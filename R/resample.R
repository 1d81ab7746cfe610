# The ways in which the bootstrap makes new data from a fit.

# A function of no arguments that returns the fit with resampled data, not yet estimated.
resampler <- function(fit, type, cluster = NULL) {
  if (type == "residual") {
    check_fit(fit, "tallyfit_stkalman", "a space-time model, for the residual bootstrap")
  }
  if (type %in% c("parametric", "residual")) return(response_resampler(unweighted(fit), type))
  check_fit(fit, "tallyfit_regression", paste0("a regression, for `type = \"", type, "\"`"))
  weight_resampler(fit, if (type == "cluster") cluster_index(fit, cluster))
}

response_resampler <- function(fit, type) {
  draw <- simulator(fit, resample = type == "residual")
  function() with_response(fit, draw())
}

# Rows are resampled through their weights, so the design stays as it is.
weight_resampler <- function(fit, cluster) {
  weights <- prior_weights(fit)
  counted <- function(size, shares) c(rmultinom(1L, size, shares))
  if (is.null(cluster) && !is_whole(weights, 0)) cluster <- seq_along(weights)
  function() {
    if (is.null(cluster)) return(with_weights(fit, counted(sum(weights), weights)))
    with_weights(fit, weights * counted(max(cluster), rep(1, max(cluster)))[cluster])
  }
}

# A row with a frequency weight stands for that many rows, which each need their own draw.
unweighted <- function(fit) {
  weights <- fit$model[["(weights)"]]
  if (is.null(weights) || !is_whole(weights, 0)) return(fit)
  if (sum(weights) > 1e8) {
    abort("limit", "The weights stand for over 1e8 rows. Use `type = \"cases\"`.")
  }
  fit$model <- frame_rows(fit$model, rep(seq_along(weights), weights))
  fit$model[["(weights)"]] <- NULL
  fit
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
