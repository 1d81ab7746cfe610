# Forecasts of a series' running total, from simulated paths.

# The distribution of the total up to each step, given the distribution of `each` step and the
# counts of some `paths`. Its means are the sums of theirs, and its first step is theirs too.
total_predictive <- function(each, paths) {
  for (h in seq_len(ncol(paths))[-1L]) paths[, h] <- paths[, h - 1L] + paths[, h]
  sorted <- lapply(seq_len(ncol(paths)), function(h) sort(paths[, h]))
  by_step <- function(first, at, f) {
    c(first[1L], as.double(mapply(f, sorted, rep_len(at, length(sorted))))[-1L])
  }
  below <- function(totals, y) findInterval(y, totals) / length(totals)
  distribution <- new_predictive(
    cumsum(each$mean), c(each$variance[1L], vapply(sorted, var, 0)[-1L]),
    log_density = function(y) {
      by_step(each$log_density(y), y, function(x, y) log(below(x, y) - below(x, y - 1)))
    },
    cdf = function(y, upper = FALSE) {
      by_step(each$cdf(y, upper), y, function(x, y) abs(upper - below(x, y)))
    },
    quantile = function(p) {
      by_step(each$quantile(p), p, function(x, p) x[max(ceiling(p * length(x) - 1e-9), 1)])
    }
  )
  # The errors of the steps' means are positively correlated, so their sum is a bound.
  c(distribution, list(
    simulated = each$simulated, mc_se = cumsum(each$mc_se), paths = nrow(paths),
    steps = seq_along(sorted)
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
