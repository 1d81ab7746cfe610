# The distribution of a new count in a known group, from the tables of R/groups-exact.R.

# The distribution of a new count in each of the `rows`, which have the modes of the effects in
# `uses`. `rows$variance` is that of whatever is normal.
known_predictive <- function(fit, rows, uses) {
  parts <- if (uses_exact_terms(fit, uses)) exact_parts(fit)
  if (length(parts) == 0L) return(regression_predictive(fit, rows))
  table_predictive(fit, table_mixtures(fit, parts, rows, uses))
}

# For each row, the table of its count part's log mean given that the count comes from that part,
# and the chances that it does and does not: `counted` and `other`.
table_mixtures <- function(fit, parts, rows, uses) {
  n <- length(rows$names)
  batches <- table_batches(fit, parts, uses, seq_len(n))
  each <- lapply(batches, function(batch) {
    own <- predictor_rows(rows, batch)
    tables <- row_tables(fit, parts, uses_rows(uses, batch))
    count <- list(first = own$eta$count + tables$first[, "count"], step = tables$step[, "count"])
    c(count, sum_out_zero_part(fit, own, tables))
  })
  joined <- do.call(Map, c(list(c), each))
  mixtures <- table_rows(joined, order(unlist(batches)))
  c(mixtures, list(
    dist = fit$dist, truncated = truncates_counts(fit),
    alpha = rep_len(exp(rows$eta$dispersion), n),
    extra_sd = rep_len(sqrt(rows$variance$count %||% 0), n)
  ))
}

# Under zero inflation the two predictors are dependent, so each place of the zero part counts
# towards the count part's `weights` by its chance of a count from there.
sum_out_zero_part <- function(fit, rows, tables) {
  widths <- vapply(tables$weights, ncol, 0L)
  table <- rep(seq_along(widths), widths)
  step <- tables$step[table, "zero"]
  places <- axis_rows(rows, tables, "zero", widths)
  places$variance$zero <- (places$variance$zero %||% 0) + place_variance * step^2
  sources <- lapply(integrated_sources(fit, places), rep_len, length(table))
  if (all(widths == 1L)) return(c(sources, list(weights = tables$weights)))
  margin <- unlist(lapply(tables$weights, colSums))
  weights <- Map(function(weights, counted) {
    tilted <- weights %*% pmax(counted, .Machine$double.xmin)
    tilted / sum(tilted)
  }, tables$weights, unname(split(sources$counted, table)))
  averaged <- lapply(sources, function(chance) c(rowsum(margin * chance, table)))
  c(averaged, list(weights = weights))
}

# As regression_predictive(), from table_mixtures().
table_predictive <- function(fit, mixtures) {
  mixed <- function(what, y = 0) mixture_values(mixtures, what, y)
  spread <- table_summary_cpp(
    mixtures$weights, sequence(lengths(mixtures$weights)) - 1, numeric(length(mixtures$step)), NULL
  )
  check_log_mean_sd(sqrt((mixtures$step * spread[, 1L])^2 + mixtures$extra_sd^2))
  mean <- mixed("mean")
  count <- new_predictive(
    mean, pmax(mixed("square") - mean^2, 0), function(y) log(mixed("mass", y)),
    function(y, upper = FALSE) mixed(if (upper) "upper" else "lower", y)
  )
  count$long_tailed <- TRUE
  if (!has_zero_part(fit)) return(count)
  zero <- mixtures$other + mixtures$counted * mixed("mass")
  zero_modified_predictive(count, log(zero), log(mixtures$counted))
}

mixture_values <- function(mixtures, what, y) {
  table_function_cpp(what, mixtures, rep_len(as.double(y), length(mixtures$first)))
}

# The distribution of the rows of the fit's frame that are `hidden`, given the rows of their groups
# that have weight.
hidden_group_predictive <- function(fit, hidden) {
  uses <- uses_rows(effect_uses(fit), hidden)
  fixed <- frame_predictors(fit, frame_rows(fit$model, hidden))
  rows <- add_effects(fit, fixed, uses)
  rows$variance <- posterior_rows(fit, uses, FALSE)$variance
  parts <- exact_parts(fit)
  if (length(parts) == 0L) return(regression_predictive(fit, rows))
  mixtures <- table_mixtures(fit, parts, rows, uses)
  distribution <- table_predictive(fit, mixtures)
  tabulated <- distribution$log_density
  distribution$log_density <- function(y) {
    y <- rep_len(y, length(hidden))
    logs <- tabulated(y)
    far <- if (!is.null(parts$count)) outlying_counts(mixtures, y)
    if (length(far) == 0L) return(logs)
    logs[far] <- added_loglik(parts$count, predictor_rows(fixed, far), uses_rows(uses, far), y[far])
    if (truncates_counts(fit)) logs[far] <- logs[far] + log(mixtures$counted[far])
    logs
  }
  distribution
}

# The rows whose count `y` is so far from the rest of its group that a part of its probability comes
# from the ends of the table, and so perhaps from beyond them.
outlying_counts <- function(mixtures, y) {
  # The least weight of the table's body, and the part of the probability that must come from that.
  least_weight <- 1e-5
  least_part <- 0.99
  body <- mixtures
  body$weights <- lapply(mixtures$weights, function(weights) weights * (weights > least_weight))
  outlying <- mixture_values(body, "mass", y) <= least_part * mixture_values(mixtures, "mass", y)
  which(outlying & y >= mixtures$truncated)
}

# By how much each count `y`, alone, would change the log-likelihood of its group in a part.
added_loglik <- function(part, rows, uses, y) {
  added <- with_counts(part, rows, uses, y, rep(1, length(y)))$data
  # Each count gets a copy of its group, so the copies are made a few at a time.
  sizes <- tabulate(part$data$group, part$groups)[added$group]
  batches <- split(seq_along(y), as.integer(cumsum(sizes + 1) %/% 1e6))
  unlist(use.names = FALSE, lapply(batches, function(batch) {
    without <- with_groups(part, added$group[batch])
    own <- take_rows(added, batch)
    own$group <- seq_along(batch)
    with <- without
    with$data <- stack_rows(without$data, own)
    settings <- engine_settings()
    lattice_integrals_cpp(with, settings) - lattice_integrals_cpp(without, settings)
  }))
}

# The rows of `a` and then those of `b`, for vectors, matrices or lists of them. Only what `a` has
# is kept.
stack_rows <- function(a, b) {
  if (is.list(a)) return(Map(stack_rows, a, b[names(a)]))
  if (is.matrix(a)) rbind(a, b) else c(a, b)
}
