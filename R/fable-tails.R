# The tails of a forecast in fable, beyond the digits of its table.
#
# A table for each of thousands of series is small, and the distribution behind it is not. So each
# forecast keeps a `source` from which that is made again, on the same random paths, when needed.

# A table's sums are good to about 1e-16, so below this chance they have fewer than 8 digits.
table_tail <- 1e-8

# To be called just before the forecast is made. It is an environment, so that the steps of a
# forecast share one copy, in memory and when saved.
forecast_source <- function(fit, future, uncertain, n_paths) {
  if (is.null(random_state())) runif(1L)
  settings <- list(
    fit = fit, future = future, uncertain = uncertain, n_paths = n_paths, state = random_state()
  )
  list2env(settings, parent = emptyenv())
}

# The last source that was used, and its distribution: the steps of a forecast come one by one.
last_forecast <- new.env(parent = emptyenv())

source_distribution <- function(source) {
  if (!identical(source, last_forecast$source)) {
    last_forecast$distribution <- keeping_random_state({
      set_random_state(source$state)
      step_forecast(up_to_date(source$fit), source$future, source$uncertain, source$n_paths)
    })
    last_forecast$source <- source
  }
  last_forecast$distribution
}

# The function `name` of the element `x`'s own distribution, at one `count`.
exactly <- function(x, name, count, ...) {
  distribution <- source_distribution(x$source)
  counts <- replace(rep(NA_real_, length(distribution$mean)), x$step, count)
  distribution[[name]](counts, ...)[x$step]
}

exact_log_density <- function(count, x) exactly(x, "log_density", count)

# INAR's own tables leave out the probabilities below 1e-19, and any cdf underflows in the end. So a
# chance below this is summed from its terms.
least_trusted_cdf <- 1e-12

exact_log_cdf <- function(count, x) {
  below <- exactly(x, "cdf", count)
  if (below > 0.5) return(log1p(-exactly(x, "cdf", count, upper = TRUE)))
  if (below > least_trusted_cdf) return(log(below))
  max(log_sum_down(x, count), log(below))
}

# The log of the sum of the probabilities from `count` down, until they add nothing. That takes
# `most_terms` where the standard deviation is 1,000, as at INAR's largest counts.
log_sum_down <- function(x, count, most_terms = 5000) {
  total <- exact_log_density(count, x)
  if (total == -Inf) return(total)
  for (lower in count - seq_len(min(count, most_terms))) {
    term <- exact_log_density(lower, x)
    total <- log_add(total, term)
    if (term < total + log(.Machine$double.eps)) break
  }
  total
}

exact_quantile <- function(p, x) {
  if (x$variance == 0) return(x$mean)
  if (p == 0) return(0)
  if (p == 1) return(largest_count(x$source$fit))
  reached <- if (p < 0.5) {
    function(count) exact_log_cdf(count, x) >= log(p)
  } else {
    function(count) exactly(x, "cdf", count, upper = TRUE) <= 1 - p
  }
  first_count_where(reached, ceiling(x$mean))
}

# The least count at which `reached` is TRUE, as it is from there on, by doubling and bisection.
first_count_where <- function(reached, above) {
  below <- -1
  while (!reached(above)) {
    below <- above
    above <- 2 * above + 1
  }
  while (above - below > max(1, .Machine$double.eps * above)) {
    middle <- floor((below + above) / 2)
    if (reached(middle)) above <- middle else below <- middle
  }
  above
}
