# Predictive distributions that are mixtures over paths, or tables.

# A mixture for each of `size` values. `components` has vectors of the `value` that each belongs to
# (NA for none), its `weight` there, and its `mean` and `alpha`; that may be a single number.
mixture_predictive <- function(dist, components, size) {
  kept <- which(!is.na(components$value))
  value <- components$value[kept]
  weight <- components$weight[kept]
  mu <- components$mean[kept]
  alpha <- if (length(components$alpha) == 1L) components$alpha else components$alpha[kept]
  # A vector with an entry for each value, which has `x` at those `at` and is NA elsewhere.
  by_value <- function(x, at = value) replace(rep(NA_real_, size), at, x)
  if (!anyDuplicated(value)) {
    if (length(alpha) != 1L) alpha <- by_value(alpha)
    return(count_predictive(dist, by_value(mu), alpha))
  }

  present <- sort(unique(value))
  average <- function(x) by_value(rowsum(weight * x, value), present)
  of_components <- function(what, y) count_function(what, dist, rep_len(y, size)[value], mu, alpha)
  mean <- average(mu)
  variance <- average(count_variance(dist, mu, alpha) + (mu - mean[value])^2)
  new_predictive(
    mean, variance,
    log_density = function(y) {
      logs <- of_components("log_mass", y)
      # Assigned in ascending order, so that each value is left with its largest.
      ascending <- order(logs)
      top <- pmax(by_value(logs[ascending], value[ascending]), lowest_log)
      top + log(average(exp(logs - top[value])))
    },
    cdf = function(y, upper = FALSE) average(of_components(if (upper) "upper" else "lower", y)),
    frequencies = function(edges, weights) {
      at <- which(weights[value] > 0)
      alphas <- rep_len(alpha, length(mu))
      count_masses_cpp(dist, as.double(edges), mu[at], alphas[at], weight[at] * weights[value[at]])
    }
  )
}

# Counts whose log mean is normal, about the log of `median`. The caller knows their `mean` and
# `variance`. Each member may be `truncated` at zero before they are mixed.
lognormal_predictive <- function(dist, median, sd, alpha, mean, variance, truncated = FALSE) {
  mixed <- function(what, y) {
    lognormal_function_cpp(what, dist, as.double(y), median, alpha, sd, truncated)
  }
  draw <- function() {
    means <- median * exp(sd * rnorm(length(median)))
    count_draw_cpp(dist, means, alpha)
  }
  distribution <- new_predictive(
    mean, variance,
    log_density = function(y) log(mixed("mass", y)),
    cdf = function(y, upper = FALSE) mixed(if (upper) "upper" else "lower", y),
    draw = if (!truncated) draw
  )
  distribution$long_tailed <- TRUE
  distribution
}

# Many paths are pooled in this many bins of their log means, by this many of their dispersions.
mean_bins <- 256
dispersion_bins <- 6

# Which of `bins` equal parts of its range each of `x` is in, from 0. The small addition keeps the
# largest in the last one, and allows for a range of 0.
bin_number <- function(x, bins) floor(bins * (x - min(x)) / (max(x) - min(x) + 1e-9))

# For each column of `means`, the mixture over its rows, which have an `alpha` each. `weights`
# is a matrix like it.
#
# Of many paths, those with nearly the same mean and dispersion are pooled, which keeps the
# mixture's mean exactly and makes its cdf cheap.
path_predictive <- function(dist, means, weights, alpha) {
  dispersion_bin <- bin_number(sqrt(alpha), dispersion_bins)
  pools <- lapply(seq_len(ncol(means)), function(step) {
    pool <- seq_along(alpha)
    if (nrow(means) > mean_bins) {
      # A mean of 0 has no log, and those near it need not be told apart.
      pool <- bin_number(log(means[, step] + 1e-3), mean_bins) + mean_bins * dispersion_bin
    }
    sums <- rowsum(weights[, step] * cbind(1, means[, step], alpha), pool)
    cbind(step, sums)
  })
  pools <- unname(do.call(rbind, pools))
  pools <- pools[pools[, 2L] > 0, , drop = FALSE]
  weight <- pools[, 2L]
  components <- list(
    value = pools[, 1L],
    weight = weight,
    mean = pools[, 3L] / weight,
    alpha = pools[, 4L] / weight
  )
  mixture_predictive(dist, components, ncol(means))
}

# The standard error of the weighted mean of each column. `draw` says which independent draw each
# row is from, or is NULL if nothing was drawn.
monte_carlo_error <- function(means, weights, draw) {
  if (is.null(draw)) return(numeric(ncol(means)))
  apart <- weights * sweep(means, 2L, colSums(weights * means))
  sqrt(colSums(rowsum(apart, draw)^2))
}

# A table has too few digits for a log probability under this.
least_tabulated_log <- -25

# `windows()` gives the `first` count and the `mass` from there on for each distinct distribution,
# and `index` says which one each value has. Beyond a table's digits, `exact(y, rows)` takes over.
tabulated_predictive <- function(mean, variance, windows, index, exact) {
  table <- lazily(flatten_windows(windows()))
  # The `column` at the counts `y` of the tables `at`, or `before` and `after` beyond their ends.
  look_up <- function(column, y, before, after, at = index) {
    place <- rep_len(y, length(at)) - table()$first[at] + 1
    size <- table()$size[at]
    nearest <- pmin(pmax(place, 1), size)
    value <- table()[[column]][table()$start[at] + nearest]
    ifelse(place < 1, before, ifelse(place > size, after, value))
  }
  new_predictive(
    mean, variance,
    log_density = function(y) {
      y <- rep_len(y, length(index))
      logs <- log(look_up("mass", y, 0, 0))
      far <- which(logs < least_tabulated_log & y >= 0)
      if (length(far) > 0L) logs[far] <- exact(y[far], far)
      logs
    },
    cdf = function(y, upper = FALSE) {
      if (upper) look_up("above", y, 1, 0) else look_up("below", y, 0, 1)
    },
    frequencies = function(edges, weights) {
      weights <- rep_len(weights, length(index))
      used <- which(weights > 0 & !is.na(index))
      at <- rep(unique(index[used]), each = length(edges))
      below <- matrix(look_up("below", edges, 0, 1, at), length(edges))
      table_weights <- rowsum(weights[used], index[used], reorder = FALSE)
      diff(c(below %*% table_weights))
    }
  )
}

# The tables end to end, with each one's `start` and its sums `below` and `above`.
flatten_windows <- function(windows) {
  size <- lengths(windows$mass)
  sums_above <- function(mass) c(rev(cumsum(rev(mass[-1L]))), 0)
  list(
    first = windows$first,
    size = size,
    start = cumsum(size) - size,
    mass = unlist(windows$mass),
    below = pmin(unlist(lapply(windows$mass, cumsum)), 1),
    above = unlist(lapply(windows$mass, sums_above))
  )
}
