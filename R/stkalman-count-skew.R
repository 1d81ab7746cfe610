# The law of one log mean, where it rests on counts too sparse for a normal one. A run of zeros
# rules out high values and says little about low ones.
#
# A `law` has the `mean` and `variance` v of the normal law, and `skew`: the part of that variance's
# slope in the sparse cells' weights, which is 0 if there are none. Those cells are taken as one
# Poisson count, of weight w = skew / v^2. At a distance u from the mean, the log density is then
#
#   w u - w exp(u - v / 2) - (1 / v - w) u^2 / 2
#
# which is exact for a site's own effect under Poisson counts.

# Below this skewness, a 95% limit would move by under 1% of a standard deviation.
least_skewness <- 0.02
skew_nodes <- 256L
# It bounds the memory that their tables take.
most_skewed_at_once <- 2000L

skewed_rows <- function(law) which(law$skew > least_skewness * sqrt(law$variance))

# The nodes `u`, and the `mass` at each, with a column for each law.
skew_table <- function(variance, skew) {
  # The cap leaves the normal part a positive precision.
  weight <- pmin(skew / variance^2, (1 - 1e-6) / variance)
  sd <- 1 / sqrt(1 / variance - weight)
  # Each tail ends where the normal part or the count, whichever is first, leaves about 1e-10.
  low <- -pmin(6.5 * sd, 23 / weight + 7 * sqrt(variance))
  high <- pmin(weight * sd^2 + 6.5 * sd + sd^2, variance / 2 + log1p(40 / weight))
  each <- function(x) rep(x, each = skew_nodes)
  u <- outer(seq(0, 1, length.out = skew_nodes), high - low) + each(low)
  log_density <- each(weight) * (1 + u - exp(u - each(variance) / 2)) - (u / each(sd))^2 / 2
  list(u = u, mass = proportions(exp(log_density), 2L))
}

# `normal` has a value for each law. The skewed ones get value(u, mass, row) in its place.
with_skew <- function(law, normal, value) {
  rows <- skewed_rows(law)
  for (batch in split(rows, seq_along(rows) %/% most_skewed_at_once)) {
    table <- skew_table(law$variance[batch], law$skew[batch])
    normal[batch] <- vapply(
      seq_along(batch), function(k) value(table$u[, k], table$mass[, k], batch[k]), 0
    )
  }
  normal
}

# The value of `y` at `at`, on a line between the increasing `x` on either side of it.
interpolate <- function(x, y, at) {
  left <- findInterval(at, x, all.inside = TRUE)
  share <- (at - x[left]) / max(x[left + 1L] - x[left], .Machine$double.xmin)
  y[left] + min(max(share, 0), 1) * (y[left + 1L] - y[left])
}

node_cdf <- function(mass) cummax(cumsum(mass) - mass / 2)

log_quantile <- function(law, p) {
  with_skew(law, qnorm(p, law$mean, sqrt(law$variance)), function(u, mass, row) {
    law$mean[row] + interpolate(node_cdf(mass), u, p)
  })
}

# The chance of passing `threshold`, which is on the log scale.
log_above <- function(law, threshold) {
  threshold <- rep_len(threshold, length(law$mean))
  normal <- pnorm(threshold, law$mean, sqrt(law$variance), lower.tail = FALSE)
  with_skew(law, normal, function(u, mass, row) {
    1 - interpolate(u, node_cdf(mass), threshold[row] - law$mean[row])
  })
}

weighted_sd <- function(x, mass) sqrt(sum(mass * (x - sum(mass * x))^2))

log_sd <- function(law) {
  with_skew(law, sqrt(law$variance), function(u, mass, row) weighted_sd(u, mass))
}

# The standard deviation of the quantity itself, over its mean.
relative_sd <- function(law) {
  with_skew(law, sqrt(expm1(law$variance)), function(u, mass, row) {
    weighted_sd(exp(u), mass) / sum(mass * exp(u))
  })
}
