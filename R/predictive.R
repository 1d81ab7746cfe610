# Predictive distributions. Each family builds one, and residuals, intervals, plots and scores are
# written once on top of it.
#
# It describes n values. `mean` and `variance` are vectors, NA where there is no prediction. The
# functions take a vector of length n or 1 and return one of length n:
#   log_density(y), cdf(y, upper = FALSE), quantile(p), draw()

new_predictive <- function(mean, variance, log_density, cdf, quantile = NULL, draw = NULL,
                           discrete = TRUE) {
  quantile <- quantile %||% function(p) search_quantile(cdf, mean, rep_len(p, length(mean)))
  list(
    mean = mean, variance = variance, log_density = log_density, cdf = cdf, quantile = quantile,
    draw = draw %||% function() quantile(runif(length(mean))), discrete = discrete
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

count_function <- function(what, dist, at, mu, alpha) {
  count_function_cpp(what, dist, rep_len(as.double(at), length(mu)), mu, alpha)
}

count_predictive <- function(dist, mu, alpha) {
  new_predictive(
    mu, mu + alpha * mu^2,
    log_density = function(y) count_function("log_mass", dist, y, mu, alpha),
    cdf = function(y, upper = FALSE) {
      count_function(if (upper) "upper" else "lower", dist, y, mu, alpha)
    },
    quantile = function(p) count_function("quantile", dist, p, mu, alpha),
    draw = function() count_draw_cpp(dist, mu, alpha)
  )
}

# P(0) = exp(log_zero), and P(y) = exp(log_scale) f(y) for y > 0.
zero_modified_predictive <- function(dist, mu, alpha, log_zero, log_scale) {
  count <- count_predictive(dist, mu, alpha)
  scale <- exp(log_scale)
  mean <- exp(log_scale + log(mu))
  each <- function(x) rep_len(x, length(mu))
  new_predictive(
    mean, pmax(mean * (1 + (1 + alpha) * mu - mean), 0),
    log_density = function(y) ifelse(each(y) == 0, log_zero, log_scale + count$log_density(y)),
    cdf = function(y, upper = FALSE) {
      above <- ifelse(each(y) < 0, 1, pmin(scale * count$cdf(y, upper = TRUE), 1))
      if (upper) above else ifelse(each(y) == 0, exp(log_zero), 1 - above)
    },
    quantile = function(p) {
      positive <- p > exp(log_zero)
      tail <- ifelse(positive, pmin((1 - p) / scale, 1), 1)
      positive * pmax(count_function("upper_quantile", dist, tail, mu, alpha), 1)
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
  if (length(at) == 0L || !is_whole(at, 0)) abort_argument("at", "a vector of counts", at)
  check_probability_cells(length(distribution$mean), length(at))
  out <- vapply(at, function(y) exp(distribution$log_density(y)), distribution$mean + 0)
  matrix(out, ncol = length(at), dimnames = list(NULL, format(at, scientific = FALSE, trim = TRUE)))
}

check_probability_cells <- function(rows, columns) {
  if (as.double(rows) * columns <= 1e8) return(invisible())
  abort(
    "limit", "The probability matrix would have ", big_number(rows), " rows and ",
    big_number(columns), " columns, over the limit of 1e8 cells. Choose fewer counts with `at`."
  )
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
  ifelse(lower < upper, 1, -1) * qnorm(pmin(pmax(pmin(lower, upper), 1e-300), 0.5))
}

prediction_interval <- function(distribution, level) {
  data.frame(
    fit = distribution$mean, lwr = distribution$quantile((1 - level) / 2),
    upr = distribution$quantile((1 + level) / 2)
  )
}

# Observed and expected numbers of the rows that have a prediction and hold `count`.
frequency_of <- function(fit, count, distribution = predictive(fit)) {
  y <- response(fit)
  used <- !is.na(y + distribution$mean)
  weights <- prior_weights(fit)[used]
  c(
    observed = sum(weights * (y[used] == count)),
    expected = sum(weights * exp(distribution$log_density(count)[used]))
  )
}

# Means are kept where their squares are finite and their logs are too.
count_mean <- function(eta) exp(pmin(pmax(eta, -300), 300))

log_one_minus_exp <- function(x) ifelse(x > -0.7, log(-expm1(x)), log1p(-exp(x)))

log_mean_exp <- function(logs) {
  top <- pmax(apply(logs, 2L, max), -1e300)
  top + log(colMeans(exp(logs - rep(top, each = nrow(logs)))))
}
