# Arithmetic on means and log probabilities that neither overflows nor loses its digits.

# These stand in for 0 and for its log, where those would give an infinite result or a NaN.
tiny_positive <- 1e-300
lowest_log <- -1e300

# Means are kept where their squares are finite and their logs are too.
largest_log_mean <- 300

count_mean <- function(eta) {
  in_range <- isTRUE(max(eta, 0) <= largest_log_mean && min(eta, 0) >= -largest_log_mean)
  if (!in_range) eta <- pmin(pmax(eta, -largest_log_mean), largest_log_mean)
  exp(eta)
}

# log(1 - exp(x)), for x <= 0. The two forms are equally exact at -log(2), and each is the better on
# its own side.
log_one_minus_exp <- function(x) {
  logs <- log1p(-exp(x))
  near_zero <- which(x > -0.7)
  logs[near_zero] <- log(-expm1(x[near_zero]))
  logs
}

# The log of the sum of the exponentials.
log_add <- function(a, b) pmax(a, b) + log1p(exp(-abs(a - b)))

# For each column: the log of the mean of the exponentials.
log_mean_exp <- function(logs) {
  top <- pmax(apply(logs, 2L, max), lowest_log)
  scaled <- exp(logs - rep(top, each = nrow(logs)))
  top + log(colMeans(scaled))
}
