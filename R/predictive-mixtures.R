# Predictive distributions that are mixtures over paths, or tables.

# A mixture for each of `size` values. `components` has vectors of the `value` that each belongs to
# (NA for none), its `weight` there, and its `mean` and `alpha`; that may be a single number.
mixture_predictive <- function(dist, components, size) {
  kept <- which(!is.na(components$value))
  value <- components$value[kept]
  weight <- components$weight[kept]
  mu <- components$mean[kept]
  alpha <- if (length(components$alpha) == 1L) components$alpha else components$alpha[kept]
  place <- function(x, at = value) replace(rep(NA_real_, size), at, x)
  if (!anyDuplicated(value)) {
    return(count_predictive(dist, place(mu), if (length(alpha) == 1L) alpha else place(alpha)))
  }
  present <- sort(unique(value))
  average <- function(x) place(rowsum(weight * x, value), present)
  each <- function(what, y) count_function(what, dist, rep_len(y, size)[value], mu, alpha)
  mean <- average(mu)
  new_predictive(
    mean, average(count_variance(dist, mu, alpha) + (mu - mean[value])^2),
    log_density = function(y) {
      logs <- each("log_mass", y)
      # Assigned in ascending order, so that each value is left with its largest.
      ascending <- order(logs)
      top <- pmax(place(logs[ascending], value[ascending]), -1e300)
      top + log(average(exp(logs - top[value])))
    },
    cdf = function(y, upper = FALSE) average(each(if (upper) "upper" else "lower", y)),
    frequencies = function(edges, weights) {
      at <- which(weights[value] > 0)
      count_masses_cpp(
        dist, as.double(edges), mu[at], rep_len(alpha, length(mu))[at],
        weight[at] * weights[value[at]]
      )
    }
  )
}

# Counts whose log mean is normal, about the log of `median`. The caller knows their `mean` and
# `variance`. Each member may be `truncated` at zero before they are mixed.
lognormal_predictive <- function(dist, median, sd, alpha, mean, variance, truncated = FALSE) {
  mixed <- function(what, y) {
    lognormal_function_cpp(what, dist, as.double(y), median, alpha, sd, truncated)
  }
  distribution <- new_predictive(
    mean, variance, function(y) log(mixed("mass", y)),
    function(y, upper = FALSE) mixed(if (upper) "upper" else "lower", y),
    draw = if (!truncated) {
      function() count_draw_cpp(dist, median * exp(sd * rnorm(length(median))), alpha)
    }
  )
  c(distribution, long_tailed = TRUE)
}

# For each column of `means`, the mixture over its rows, which have an `alpha` each. `weights`
# is a matrix like it.
#
# Of many paths, those with nearly the same mean and dispersion are pooled, which keeps the
# mixture's mean exactly and makes its cdf cheap.
path_predictive <- function(dist, means, weights, alpha) {
  bin <- function(x, bins) floor(bins * (x - min(x)) / (max(x) - min(x) + 1e-9))
  by_alpha <- 256 * bin(sqrt(alpha), 6)
  pools <- do.call(rbind, lapply(seq_len(ncol(means)), function(h) {
    key <- if (nrow(means) > 256L) bin(log(means[, h] + 1e-3), 256) + by_alpha else seq_along(alpha)
    cbind(h, rowsum(weights[, h] * cbind(1, means[, h], alpha), key))
  }))
  pools <- unname(pools[pools[, 2L] > 0, , drop = FALSE])
  components <- list(
    value = pools[, 1L], weight = pools[, 2L], mean = pools[, 3L] / pools[, 2L],
    alpha = pools[, 4L] / pools[, 2L]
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

# `windows()` gives the `first` count and the `mass` from there on for each distinct distribution,
# and `index` says which one each value has. Beyond a table's digits, `exact(y, rows)` takes over.
tabulated_predictive <- function(mean, variance, windows, index, exact) {
  table <- lazily(flatten_windows(windows()))
  look_up <- function(column, y, before, after, at = index) {
    place <- rep_len(y, length(at)) - table()$first[at] + 1
    size <- table()$size[at]
    value <- table()[[column]][table()$start[at] + pmin(pmax(place, 1), size)]
    ifelse(place < 1, before, ifelse(place > size, after, value))
  }
  new_predictive(
    mean, variance,
    log_density = function(y) {
      y <- rep_len(y, length(index))
      logs <- log(look_up("mass", y, 0, 0))
      far <- which(logs < -25 & y >= 0)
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
      diff(c(below %*% rowsum(weights[used], index[used], reorder = FALSE)))
    }
  )
}

# The tables end to end, with each one's `start` and its sums `below` and `above`.
flatten_windows <- function(windows) {
  size <- lengths(windows$mass)
  each <- function(f) unlist(lapply(windows$mass, f))
  list(
    first = windows$first, size = size, start = cumsum(size) - size, mass = unlist(windows$mass),
    below = pmin(each(cumsum), 1), above = each(function(p) c(rev(cumsum(rev(p[-1L]))), 0))
  )
}
