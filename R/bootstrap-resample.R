# The ways in which the bootstrap makes new data from a fit.

# A function of no arguments that returns the fit with resampled data, not yet estimated.
resampler <- function(fit, type, cluster = NULL) {
  if (type != "cluster" && !has_whole_weights(fit)) {
    warn(
      "input", "The weights are not whole numbers, so each row is resampled as one case with a ",
      "sampling weight. The result need not agree with `vcov()`, which counts them as frequencies."
    )
  }
  if (type == "residual") {
    check_fit(fit, has_states, "a space-time model of measurements, for the residual bootstrap")
  }
  if (type %in% c("parametric", "residual")) {
    if (in_time(fit)) check_response_is_no_covariate(fit, "A simulated path")
    return(response_resampler(with_cases(fit), type))
  }
  if (type == "cluster" && is_grouped(fit)) {
    return(cluster_resampler(fit, cluster_index(fit, cluster)))
  }
  check_ungrouped(fit, "independent cases", "Use `type = \"parametric\"`, or give `cluster`.")
  check_fit(fit, has_independent_rows, paste0("a regression, for `type = \"", type, "\"`"))
  weight_resampler(fit, if (type == "cluster") cluster_index(fit, cluster))
}

response_resampler <- function(fit, type) {
  draw <- simulator(fit, resample = type == "residual")
  function() with_response(fit, draw())
}

# Rows are resampled through their weights, so the design stays as it is.
weight_resampler <- function(fit, cluster) {
  weights <- prior_weights(fit)
  counted <- function(shares) c(rmultinom(1L, sum(shares), shares))
  if (is.null(cluster) && has_whole_weights(fit)) {
    check_cases(weights, .Machine$integer.max)
    return(function() with_weights(fit, counted(weights)))
  }
  cluster <- cluster %||% seq_along(weights)
  function() with_weights(fit, weights * counted(rep(1, max(cluster)))[cluster])
}

has_whole_weights <- function(fit) all(fit$model[["(weights)"]] %% 1 == 0)

# The fit with a row for each case that its weights stand for, as each needs its own draw.
with_cases <- function(fit) {
  weights <- fit$model[["(weights)"]]
  if (is.null(weights) || !has_whole_weights(fit)) return(fit)
  check_cases(weights, 1e8)
  # The copies are numbered: making their names distinct would take more memory than they do.
  cases <- rep(seq_along(weights), weights)
  columns <- take_rows(.subset(fit$model, names(fit$model) != "(weights)"), cases)
  fit$model <- structure(new_table(columns, seq_along(cases)), terms = attr(fit$model, "terms"))
  fit
}

check_cases <- function(weights, most) {
  if (sum(weights) <= most) return(invisible())
  abort(
    "limit", "The weights stand for over ", big_number(most), " cases, which is the limit for ",
    "this `type`. Use `type = \"cluster\"`, or Wald intervals."
  )
}

# Each fitted row's cluster as a number from 1.
cluster_index <- function(fit, cluster) {
  cluster <- as.integer(as_ids(cluster_values(fit, cluster)))
  match(cluster, unique(cluster))
}

# Each fitted row's cluster, given a vector or a one-sided formula.
cluster_values <- function(fit, cluster, name = "cluster") {
  if (inherits(cluster, "formula")) {
    expression <- index_expression(cluster, name)
    if (length(joined_columns(expression, "+")) > 1L) {
      abort_input(
        "`", name, "` has `", deparse1(expression), "`, but there can be only one set of ",
        "clusters. For their combinations, use `:`; for two-way clustering, `sandwich::vcovCL()`."
      )
    }
    in_frame <- all(all.vars(expression) %in% names(fit$model))
    data <- if (in_frame) fit$model else original_rows(fit)
    cluster <- group_column(expression, data, environment(cluster))
  }
  rows <- nrow(fit$model)
  if (length(fit$na.action) > 0L && length(cluster) == rows + length(fit$na.action)) {
    cluster <- cluster[-fit$na.action]
  }
  complete <- is.atomic(cluster) && length(cluster) == rows && !anyNA(cluster)
  if (!complete || length(unique(cluster)) < 2L) {
    abort_argument(
      name, paste("one of two or more clusters for each of the", rows, "rows"), cluster
    )
  }
  if (is_text(cluster)) warn_if_similar_ids(id_labels(distinct_ids(cluster)), name, "clusters")
  cluster
}
