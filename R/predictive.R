# Predictive distributions. Each family builds one, and residuals, intervals, plots and scores are
# written once on top of it.
#
# It describes n values. `mean` and `variance` are vectors, NA where there is no prediction. The
# functions take a vector of length n or 1 and return one of length n:
#   log_density(y), cdf(y, upper = FALSE), quantile(p), draw()
# frequencies(edges, weights) is the weighted number expected above each edge and up to the next.

new_predictive <- function(mean, variance, log_density, cdf, quantile = NULL, draw = NULL,
                           frequencies = NULL, discrete = TRUE) {
  if (is.null(quantile)) {
    quantile <- function(p) search_quantile(cdf, mean, variance, rep_len(p, length(mean)))
  }
  if (is.null(draw)) draw <- function() quantile(runif(length(mean)))
  if (is.null(frequencies)) {
    frequencies <- function(edges, weights) {
      up_to <- vapply(edges, function(edge) sum(weights * cdf(edge), na.rm = TRUE), 0)
      diff(up_to)
    }
  }
  list(
    mean = mean, variance = variance, log_density = log_density, cdf = cdf, quantile = quantile,
    draw = draw, frequencies = frequencies, discrete = discrete
  )
}

# Counts also have `upper_quantile(p)`, the smallest count whose upper tail is at most p, and
# `log_table(at)`, the log densities of several counts at once.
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
  distribution$log_table <- function(at) count_table_cpp(dist, as.double(at), mu, alpha)
  distribution
}

# P(0) = exp(log_zero), and P(y) = exp(log_scale) f(y) for y > 0, with f from count_predictive().
zero_modified_predictive <- function(count, log_zero, log_scale) {
  mu <- count$mean
  scale <- exp(log_scale)
  at_zero <- exp(log_zero)
  mean <- exp(log_scale + log(mu))
  upper_quantile <- count$upper_quantile %||% function(p) count$quantile(1 - p)
  variance <- pmax(mean * (count$variance / mu + mu - mean), 0)
  # `values`, with those of `for_zero` where the count is 0.
  where_zero <- function(values, y, for_zero) {
    zero <- which(rep_len(y == 0, length(mu)))
    replace(values, zero, for_zero[zero])
  }
  distribution <- new_predictive(
    mean, variance,
    log_density = function(y) where_zero(log_scale + count$log_density(y), y, log_zero),
    cdf = function(y, upper = FALSE) {
      above <- pmin(scale * count$cdf(y, upper = TRUE), 1)
      above[which(rep_len(y < 0, length(mu)))] <- 1
      if (upper) above else where_zero(1 - above, y, at_zero)
    },
    quantile = function(p) {
      positive <- p > at_zero
      tail <- pmin((1 - p) / scale, 1)
      tail[which(!positive)] <- 1
      positive * pmax(upper_quantile(tail), 1)
    },
    frequencies = function(edges, weights) {
      positives <- count$frequencies(pmax(edges, 0), weights * scale)
      holds_zero <- diff(edges >= 0)
      positives + holds_zero * sum(weights * at_zero, na.rm = TRUE)
    }
  )
  if (is.null(count$log_table)) return(distribution)
  distribution$log_table <- function(at) {
    logs <- log_scale + count$log_table(at)
    logs[, at == 0] <- log_zero
    logs
  }
  distribution
}

# The distribution of counts `whole`, with that of `part` in its place at the `rows`.
spliced_predictive <- function(whole, rows, part) {
  own <- function(y) rep_len(y, length(whole$mean))[rows]
  new_predictive(
    replace(whole$mean, rows, part$mean), replace(whole$variance, rows, part$variance),
    log_density = function(y) replace(whole$log_density(y), rows, part$log_density(own(y))),
    cdf = function(y, upper = FALSE) replace(whole$cdf(y, upper), rows, part$cdf(own(y), upper)),
    frequencies = function(edges, weights) {
      others <- whole$frequencies(edges, replace(weights, rows, 0))
      if (all(weights[rows] == 0)) others else others + part$frequencies(edges, weights[rows])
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

# The probability of each of the counts `at`, with a row for each value.
probability_matrix <- function(distribution, at) {
  check_probability_cells(length(distribution$mean), length(at))
  if (length(at) == 0L || !is_whole(at, 0)) abort_argument("at", "a vector of counts", at)
  logs <- if (is.null(distribution$log_table)) {
    vapply(at, distribution$log_density, distribution$mean + 0)
  } else {
    distribution$log_table(at)
  }
  counts <- format(at, scientific = FALSE, trim = TRUE)
  matrix(exp(logs), ncol = length(at), dimnames = list(NULL, counts))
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
  if (distribution$discrete) {
    u <- runif(length(y))
    mass <- exp(distribution$log_density(y))
    lower <- distribution$cdf(y - 1) + u * mass
    upper <- distribution$cdf(y, upper = TRUE) + (1 - u) * mass
  } else {
    lower <- distribution$cdf(y)
    upper <- distribution$cdf(y, upper = TRUE)
  }
  nearer_tail <- pmin(pmax(pmin(lower, upper), tiny_positive), 0.5)
  ifelse(lower < upper, 1, -1) * qnorm(nearer_tail)
}

prediction_interval <- function(distribution, level) {
  data.frame(
    fit = distribution$mean, lwr = distribution$quantile((1 - level) / 2),
    upr = distribution$quantile((1 + level) / 2)
  )
}

# Observed and expected numbers of zeros, among the rows that have a response and a prediction.
zero_frequencies <- function(fit, log_zero = log_zero_probabilities(fit)) {
  y <- response(fit)
  weights <- prior_weights(fit)
  if (anyNA(y) || anyNA(log_zero)) weights[is.na(y + log_zero)] <- NA
  c(
    observed = sum(weights * (y == 0), na.rm = TRUE),
    expected = sum(weights * exp(log_zero), na.rm = TRUE)
  )
}
