# Forecasts of a series' running total, from simulated paths.

# The distribution of the running total at each step of the `future`.
total_forecast <- function(fit, future, uncertain, n_paths) UseMethod("total_forecast")

#' @export
total_forecast.tallyfit_series <- function(fit, future, uncertain, n_paths) {
  steps <- nrow(future$x)
  check_path_cells(n_paths, steps)
  n_step_paths <- paths_for_steps(fit, n_paths, steps)
  each <- step_forecast(fit, future, uncertain, n_step_paths, closed = 0)
  paths <- step_paths(fit, future, uncertain, n_paths, closed = 0)
  total_predictive(each, paths, own_means = n_step_paths < n_paths && isTRUE(each$simulated))
}

# The distribution of the total up to each step, given the distribution of `each` step and the
# counts of some `paths`. Its first step is theirs. Its means are the sums of theirs or, with
# `own_means`, those of the paths.
total_predictive <- function(each, paths, own_means) {
  sorted <- sorted_totals(paths)
  steps <- length(sorted)
  n_paths <- nrow(paths)
  # The functions below would keep the paths alive.
  rm(paths)
  variances <- vapply(sorted, var, 0)
  variances[1L] <- each$variance[1L]
  means <- cumsum(each$mean)
  # The errors of the steps' means are positively correlated, so their sum is a bound.
  errors <- cumsum(each$mc_se)
  if (own_means) {
    means[-1L] <- vapply(sorted[-1L], mean, 0)
    errors[-1L] <- sqrt(variances[-1L] / n_paths)
  }
  # f(totals, at) for each step, but for the first, which has the first of the `exact` values.
  by_step <- function(exact, at, f) {
    values <- as.double(mapply(f, sorted, rep_len(at, steps)))
    values[1L] <- exact[1L]
    values
  }
  distribution <- new_predictive(
    means, variances,
    log_density = function(y) by_step(each$log_density(y), y, sample_log_mass),
    cdf = function(y, upper = FALSE) {
      by_step(each$cdf(y, upper), y, if (upper) sample_survival else sample_cdf)
    },
    quantile = function(p) {
      # The steps' own distributions are asked about the first alone.
      first_only <- c(p[1L], rep(NA_real_, steps - 1L))
      by_step(each$quantile(first_only), p, sample_quantile)
    }
  )
  c(distribution, list(
    simulated = each$simulated, mc_se = errors, paths = n_paths, steps = seq_len(steps)
  ))
}

# For each column of `paths`: the totals up to it, sorted.
sorted_totals <- function(paths) {
  sorted <- vector("list", ncol(paths))
  totals <- 0
  for (h in seq_along(sorted)) {
    totals <- totals + paths[, h]
    sorted[[h]] <- sort(totals)
  }
  sorted
}

# The empirical distribution of some `sorted` counts.
sample_cdf <- function(sorted, y) findInterval(y, sorted) / length(sorted)

sample_survival <- function(sorted, y) 1 - sample_cdf(sorted, y)

sample_log_mass <- function(sorted, y) log(sample_cdf(sorted, y) - sample_cdf(sorted, y - 1))

sample_quantile <- function(sorted, p) {
  # A product that rounding has put just over a whole number is that number.
  rounding <- 1e-9
  rank <- ceiling(p * length(sorted) - rounding)
  sorted[max(rank, 1)]
}

# The chance that each value is above its `threshold`. None can be above the `most`.
exceedance <- function(distribution, threshold, most) {
  chances <- distribution$cdf(floor(threshold), upper = TRUE)
  # Only the last total matters to most, and earlier ones are often far below the threshold.
  last <- length(chances)
  if (last <= 1L) return(chances)
  on_rarer_side <- min(chances[last], 1 - chances[last]) * distribution$paths
  if (isTRUE(on_rarer_side < 10) && threshold[last] >= 0 && threshold[last] < max(most)) {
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
  mismatch <- if (length(labels) > 0L) {
    paste0("the ", what, " are ", quoted(unique(labels)), ". Name each of those once, or")
  } else {
    paste0("the ", what, " have none. Put it in their order, and")
  }
  abort_input(
    "`threshold` has the names ", quoted(given), ", but ", mismatch,
    " use `unname()` to go by position."
  )
}
