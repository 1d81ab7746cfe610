# Predictive distributions. Each family builds one, and residuals, intervals, plots and scores are
# written once on top of it.
#
# It describes n values. `mean` and `variance` are vectors, NA where there is no prediction. The
# functions take a vector of length n or 1 and return one of length n:
#   log_density(y), cdf(y, upper = FALSE), quantile(p), draw()
# frequencies(edges, weights) is the weighted number expected above each edge and up to the next.

new_predictive <- function(mean, variance, log_density, cdf, quantile = NULL, draw = NULL,
                           frequencies = NULL, discrete = TRUE) {
  quantile <- quantile %||% function(p) search_quantile(cdf, mean, rep_len(p, length(mean)))
  frequencies <- frequencies %||% function(edges, weights) {
    diff(vapply(edges, function(edge) sum(weights * cdf(edge), na.rm = TRUE), 0))
  }
  list(
    mean = mean, variance = variance, log_density = log_density, cdf = cdf, quantile = quantile,
    draw = draw %||% function() quantile(runif(length(mean))), frequencies = frequencies,
    discrete = discrete
  )
}

# The smallest count whose cdf reaches p, by doubling and then bisection.
search_quantile <- function(cdf, mean, p) {
  short <- function(y) cdf(y) < p * (1 - 1e-12)
  below <- rep(-1, length(mean))
  above <- pmin(floor(mean), 1e6)
  while (any(grow <- short(above) & above < 1e300, na.rm = TRUE)) {
    grow <- which(grow)
    below[grow] <- above[grow]
    above[grow] <- 2 * above[grow] + 1
  }
  while (any(above - below > pmax(1, 1e-15 * above), na.rm = TRUE)) {
    middle <- ceiling((below + above) / 2)
    low <- short(middle)
    below <- ifelse(low, middle, below)
    above <- ifelse(low, above, middle)
  }
  above
}

# Counts also have `upper_quantile(p)`, the smallest count whose upper tail is at most p.
count_predictive <- function(dist, mu, alpha) {
  distribution <- new_predictive(
    mu, count_variance(dist, mu, alpha),
    log_density = function(y) count_function("log_mass", dist, y, mu, alpha),
    cdf = function(y, upper = FALSE) {
      count_function(if (upper) "upper" else "lower", dist, y, mu, alpha)
    },
    quantile = function(p) count_function("quantile", dist, p, mu, alpha),
    draw = function() count_draw_cpp(dist, mu, alpha),
    frequencies = function(edges, weights) {
      count_masses_cpp(dist, as.double(edges), mu, alpha, weights)
    }
  )
  distribution$upper_quantile <- function(p) count_function("upper_quantile", dist, p, mu, alpha)
  distribution
}

# P(0) = exp(log_zero), and P(y) = exp(log_scale) f(y) for y > 0, with f from count_predictive().
zero_modified_predictive <- function(count, log_zero, log_scale) {
  mu <- count$mean
  scale <- exp(log_scale)
  at_zero <- exp(log_zero)
  mean <- exp(log_scale + log(mu))
  # `values`, with those of `at_zero` where the count is 0.
  splice <- function(values, y, at_zero) {
    zero <- which(rep_len(y == 0, length(mu)))
    replace(values, zero, at_zero[zero])
  }
  new_predictive(
    mean, pmax(mean * (count$variance / mu + mu - mean), 0),
    log_density = function(y) splice(log_scale + count$log_density(y), y, log_zero),
    cdf = function(y, upper = FALSE) {
      above <- pmin(scale * count$cdf(y, upper = TRUE), 1)
      above[which(rep_len(y < 0, length(mu)))] <- 1
      if (upper) above else splice(1 - above, y, at_zero)
    },
    quantile = function(p) {
      positive <- p > at_zero
      tail <- replace(pmin((1 - p) / scale, 1), which(!positive), 1)
      positive * pmax(count$upper_quantile(tail), 1)
    },
    frequencies = function(edges, weights) {
      with_zero <- diff(edges >= 0)
      count$frequencies(pmax(edges, 0), weights * scale) +
        with_zero * sum(weights * at_zero, na.rm = TRUE)
    }
  )
}

normal_predictive <- function(mean, sd) {
  new_predictive(
    mean, sd^2,
    log_density = function(y) dnorm(y, mean, sd, log = TRUE),
    cdf = function(y, upper = FALSE) pnorm(y, mean, sd, lower.tail = !upper),
    quantile = function(p) mean + sd * qnorm(p), discrete = FALSE
  )
}

probability_matrix <- function(distribution, at) {
  check_probability_cells(length(distribution$mean), length(at))
  if (length(at) == 0L || !is_whole(at, 0)) abort_argument("at", "a vector of counts", at)
  out <- vapply(at, function(y) exp(distribution$log_density(y)), distribution$mean + 0)
  matrix(out, ncol = length(at), dimnames = list(NULL, format(at, scientific = FALSE, trim = TRUE)))
}

check_probability_cells <- function(rows, columns) {
  check_cells(as.double(rows) * columns, "The probability matrix", "Choose fewer counts with `at`.")
}

# The counts 0 to `largest`, refused before they are allocated if the matrix would be too large.
counts_up_to <- function(largest, rows) {
  check_probability_cells(rows, largest + 1)
  0:largest
}

# Randomised for counts (Dunn and Smyth 1996), and taken from the nearer tail to keep its digits.
quantile_residuals <- function(distribution, y) {
  u <- if (distribution$discrete) runif(length(y)) else 0
  mass <- if (distribution$discrete) exp(distribution$log_density(y)) else 0
  lower <- distribution$cdf(y - distribution$discrete) + u * mass
  upper <- distribution$cdf(y, upper = TRUE) + (1 - u) * mass
  (2 * (lower < upper) - 1) * qnorm(pmin(pmax(pmin(lower, upper), 1e-300), 0.5))
}

prediction_interval <- function(distribution, level) {
  data.frame(
    fit = distribution$mean, lwr = distribution$quantile((1 - level) / 2),
    upr = distribution$quantile((1 + level) / 2)
  )
}

# Observed and expected numbers of zeros, among the rows that have a response and a prediction.
zero_frequencies <- function(fit, log_zero = predictive(fit)$log_density(0)) {
  y <- response(fit)
  weights <- prior_weights(fit)
  if (anyNA(y) || anyNA(log_zero)) weights[is.na(y + log_zero)] <- NA
  c(
    observed = sum(weights * (y == 0), na.rm = TRUE),
    expected = sum(weights * exp(log_zero), na.rm = TRUE)
  )
}

# Means are kept where their squares are finite and their logs are too.
count_mean <- function(eta) exp(pmin(pmax(eta, -300), 300))

log_one_minus_exp <- function(x) {
  near <- which(x > -0.7)
  replace(log1p(-exp(x)), near, log(-expm1(x[near])))
}

# The log of the sum of the exponentials.
log_add <- function(a, b) pmax(a, b) + log1p(exp(-abs(a - b)))

# For each column: the log of the mean of the exponentials.
log_mean_exp <- function(logs) {
  top <- pmax(apply(logs, 2L, max), -1e300)
  top + log(colMeans(exp(logs - rep(top, each = nrow(logs)))))
}
