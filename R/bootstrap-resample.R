# The ways in which the bootstrap makes new data from a fit.

# A function of no arguments that returns the fit with resampled data, not yet estimated.
resampler <- function(fit, type, cluster = NULL) {
  if (type != "cluster" && !has_whole_weights(fit)) {
    warn(
      "input", "The weights are not whole numbers, so each row is resampled as one case with a ",
      "sampling weight. The result need not agree with `vcov()`, which counts them as frequencies."
    )
  }
  switch(type,
    parametric = response_resampler(fit, simulator),
    residual = response_resampler(fit, residual_simulator),
    cases = weight_resampler(fit, type),
    cluster = resampler_of_clusters(fit, cluster)
  )
}

# `make_simulator` is simulator(), or a function like it.
response_resampler <- function(fit, make_simulator) {
  if (in_time(fit)) check_response_is_no_covariate(fit, "A simulated path")
  fit <- with_cases(fit)
  draw <- make_simulator(fit)
  function() with_response(fit, draw())
}

# As resampler(), for a user's `cluster`.
resampler_of_clusters <- function(fit, cluster) UseMethod("resampler_of_clusters")

#' @export
resampler_of_clusters.tallyfit <- function(fit, cluster) weight_resampler(fit, "cluster", cluster)

# Rows are resampled through their weights, so the design stays as it is.
weight_resampler <- function(fit, type, cluster = NULL) {
  check_ungrouped(fit, "independent cases", "Use `type = \"parametric\"`, or give `cluster`.")
  check_fit(fit, has_independent_rows, paste0("a regression, for `type = \"", type, "\"`"))
  weights <- prior_weights(fit)
  # How often each unit comes up in a sample of all the cases, given how many each one has.
  times_drawn <- function(cases) c(rmultinom(1L, sum(cases), cases))
  if (type == "cases" && has_whole_weights(fit)) {
    check_cases(weights, .Machine$integer.max)
    return(function() with_weights(fit, times_drawn(weights)))
  }
  unit <- if (type == "cluster") cluster_index(fit, cluster) else seq_along(weights)
  function() {
    drawn <- times_drawn(rep(1, max(unit)))
    with_weights(fit, weights * drawn[unit])
  }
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
  frame <- new_table(columns, seq_along(cases))
  attr(frame, "terms") <- attr(fit$model, "terms")
  fit$model <- frame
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
  if (inherits(cluster, "formula")) cluster <- cluster_column(fit, cluster, name)
  rows <- nrow(fit$model)
  if (length(fit$na.action) > 0L && length(cluster) == rows + length(fit$na.action)) {
    cluster <- cluster[-fit$na.action]
  }
  complete <- is.atomic(cluster) && length(cluster) == rows && !anyNA(cluster)
  if (!complete || length(unique(cluster)) < 2L) {
    needed <- paste("one of two or more clusters for each of the", rows, "rows")
    abort_argument(name, needed, cluster)
  }
  if (is_text(cluster)) warn_if_similar_ids(id_labels(distinct_ids(cluster)), name, "clusters")
  cluster
}

# The column that a one-sided `formula` stands for, from the fit's frame or else from its data.
cluster_column <- function(fit, formula, name) {
  expression <- index_expression(formula, name)
  if (length(joined_columns(expression, "+")) > 1L) {
    abort_input(
      "`", name, "` has `", deparse1(expression), "`, but there can be only one set of ",
      "clusters. For their combinations, use `:`; for two-way clustering, `sandwich::vcovCL()`."
    )
  }
  in_frame <- all(all.vars(expression) %in% names(fit$model))
  data <- if (in_frame) fit$model else original_rows(fit)
  group_column(expression, data, environment(formula))
}
