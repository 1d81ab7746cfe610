# Forecasts of a series' running total, from simulated paths.

# The steps' own distributions give a total only its means and its first step. So over a long
# horizon they get fewer paths: enough for this many counts, and for each draw of the parameters.
most_step_counts <- 2e6
fewest_step_paths <- 500L

# The distribution of the running total at each step of the `future`.
total_forecast <- function(fit, future, uncertain, n_paths) {
  if (is_constant_fit(fit)) {
    totals <- cumsum(step_forecast(fit, future, closed = 0)$mean)
    return(c(certain_predictive(totals), list(steps = seq_along(totals))))
  }
  check_path_cells(n_paths, nrow(future$x))
  affordable <- max(fewest_step_paths, most_step_counts %/% nrow(future$x))
  step_count <- if (has_lags(fit)) min(n_paths, affordable) else n_paths
  each <- step_forecast(fit, future, uncertain, step_count, closed = 0)
  paths <- step_paths(fit, future, uncertain, n_paths, closed = 0)
  total_predictive(each, paths, own_means = step_count < n_paths && isTRUE(each$simulated))
}

# The distribution of the total up to each step, given the distribution of `each` step and the
# counts of some `paths`. Its first step is theirs. Its means are the sums of theirs or, with
# `own_means`, those of the paths.
total_predictive <- function(each, paths, own_means) {
  sorted <- vector("list", ncol(paths))
  totals <- 0
  for (h in seq_along(sorted)) {
    totals <- totals + paths[, h]
    sorted[[h]] <- sort(totals)
  }
  count <- nrow(paths)
  rm(paths)
  variances <- c(each$variance[1L], vapply(sorted, var, 0)[-1L])
  means <- cumsum(each$mean)
  # The errors of the steps' means are positively correlated, so their sum is a bound.
  errors <- cumsum(each$mc_se)
  if (own_means) {
    means[-1L] <- vapply(sorted, mean, 0)[-1L]
    errors[-1L] <- sqrt(variances[-1L] / count)
  }
  # The steps' own distributions are asked about the first alone.
  at_first <- function(x) replace(rep(NA_real_, length(sorted)), 1L, x[1L])
  by_step <- function(first, at, f) {
    c(first[1L], as.double(mapply(f, sorted, rep_len(at, length(sorted))))[-1L])
  }
  below <- function(totals, y) findInterval(y, totals) / length(totals)
  distribution <- new_predictive(
    means, variances,
    log_density = function(y) {
      by_step(each$log_density(y), y, function(x, y) log(below(x, y) - below(x, y - 1)))
    },
    cdf = function(y, upper = FALSE) {
      by_step(each$cdf(y, upper), y, function(x, y) abs(upper - below(x, y)))
    },
    quantile = function(p) {
      first <- each$quantile(at_first(p))
      by_step(first, p, function(x, p) x[max(ceiling(p * length(x) - 1e-9), 1)])
    }
  )
  c(distribution, list(
    simulated = each$simulated, mc_se = errors, paths = count, steps = seq_along(sorted)
  ))
}

# The chance that each value is above its `threshold`. None can be above the `most`.
exceedance <- function(distribution, threshold, most) {
  chances <- distribution$cdf(floor(threshold), upper = TRUE)
  # Only the last total matters to most, and earlier ones are often far below the threshold.
  last <- length(chances)
  rare <- last > 1L && isTRUE(min(chances[last], 1 - chances[last]) * distribution$paths < 10)
  if (rare && threshold[last] >= 0 && threshold[last] < max(most)) {
    warn(
      "approximation", "At the last step, fewer than 10 of the ",
      big_number(distribution$paths), " simulated totals are on one side of `threshold`, so its ",
      "chance is known only to be near 0 or 1. To resolve it, raise `n_paths`."
    )
  }
  chances
}

# The user's `threshold`, for so many values, which have the `labels`.
check_exceedance <- function(threshold, type, size, what = "times", labels = NULL) {
  if (type != "exceedance") {
    if (!is.null(threshold)) abort_input("`threshold` needs `type = \"exceedance\"`.")
    return(NULL)
  }
  # The name of a single number, such as quantile() gives, need not be meant as a label.
  named <- any(nzchar(names(threshold))) && (length(threshold) > 1L || names(threshold) %in% labels)
  if (named) threshold <- by_label(threshold, labels, what)
  if (!is_finite_numeric(threshold) || !length(threshold) %in% c(1L, size)) {
    abort_argument("threshold", paste("a number, or one for each of the", size, what), threshold)
  }
  as.double(threshold)
}

# The named `threshold` for each of the `labels`.
by_label <- function(threshold, labels, what) {
  given <- names(threshold)
  if (length(labels) > 0L && all(labels %in% given) && !anyDuplicated(given)) {
    return(threshold[labels])
  }
  abort_input(
    "`threshold` has the names ", quoted(given), ", but ", if (length(labels) > 0L) {
      paste0("the ", what, " are ", quoted(unique(labels)), ". Name each of those once, or")
    } else {
      paste0("the ", what, " have none. Put it in their order, and")
    }, " use `unname()` to go by position."
  )
}
