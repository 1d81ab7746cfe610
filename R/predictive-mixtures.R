# Predictive distributions that are mixtures over paths, or tables.

# An equal mixture over the rows of `means`, for each column. `alpha` has a value per row.
#
# Paths with nearly the same mean and dispersion are pooled, which keeps the mixture's mean exactly
# and makes its cdf cheap.
mixture_predictive <- function(dist, means, alpha) {
  if (nrow(means) == 1L) return(count_predictive(dist, means[1L, ], alpha))
  pools <- lazily(do.call(rbind, lapply(seq_len(ncol(means)), function(h) {
    cbind(column = h, pool_paths(means[, h], alpha))
  })))
  components <- function(what, y) {
    at <- rep_len(y, ncol(means))[pools()[, "column"]]
    count_function(what, dist, at, pools()[, "mean"], pools()[, "alpha"])
  }
  average <- function(values) as.vector(rowsum(pools()[, "weight"] * values, pools()[, "column"]))
  mean <- colMeans(means)
  spread <- count_variance(dist, means, rep_len(alpha, length(means)))
  new_predictive(
    mean, colMeans(spread + means^2) - mean^2,
    log_density = function(y) {
      logs <- components("log_mass", y)
      top <- pmax(as.vector(tapply(logs, pools()[, "column"], max)), -1e300)
      top + log(average(exp(logs - top[pools()[, "column"]])))
    },
    cdf = function(y, upper = FALSE) average(components(if (upper) "upper" else "lower", y))
  )
}

# A matrix with the `weight`, `mean` and `alpha` of each pool of similar paths.
pool_paths <- function(means, alpha) {
  if (anyNA(means)) return(cbind(weight = 1, mean = NA, alpha = 0))
  bin <- function(x, bins) floor(bins * (x - min(x)) / (max(x) - min(x) + 1e-9))
  key <- bin(log(means + 1e-3), 256) + 256 * bin(sqrt(alpha), 6)
  sums <- rowsum(cbind(1, means, alpha), key)
  cbind(
    weight = sums[, 1L] / length(means), mean = sums[, 2L] / sums[, 1L],
    alpha = sums[, 3L] / sums[, 1L]
  )
}

# `windows()` gives the `first` count and the `mass` from there on for each distinct distribution,
# and `index` says which one each value has. Beyond a table's digits, `exact(y, rows)` takes over.
tabulated_predictive <- function(mean, variance, windows, index, exact) {
  table <- lazily(flatten_windows(windows()))
  look_up <- function(column, y, before, after) {
    place <- rep_len(y, length(index)) - table()$first[index] + 1
    size <- table()$size[index]
    value <- table()[[column]][table()$start[index] + pmin(pmax(place, 1), size)]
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
