# Quantiles of a count distribution that is known only by its cdf.

# A cdf within this fraction of p has reached it, so that rounding in a sum does not add a count.
quantile_fuzz <- 1e-12

# The secant method is given up after this many tries.
most_secant_tries <- 20L

# For each value, the smallest count whose cdf reaches p. A cdf can be costly, so this is the secant
# method, with the counts on the root scale and the cdf on the normal one, where it is nearly a
# line. Every fourth try bisects instead.
search_quantile <- function(cdf, mean, variance, p) {
  to_root <- function(y) sqrt(y + 1)
  target <- qnorm(p)
  # The quantile is over `below`, and at most `above`.
  below <- rep(-1, length(mean))
  above <- ifelse(is.na(mean + p), NA, Inf)
  # The first line is from the moments, by the delta method.
  slope <- sqrt(pmin(variance, mean^2 + mean) / (mean + 1)) / 2
  last <- list(root = to_root(pmin(mean, 1e15)), z = 0)
  tries <- 0L
  repeat {
    open <- is_open_bracket(below, above)
    if (!any(open, na.rm = TRUE)) return(above)
    tries <- tries + 1L
    y <- bisection_point(below, above, mean)
    if (tries %% 4L > 0L && tries < most_secant_tries) {
      root <- last$root + slope * (target - last$z)
      secant <- ceiling(pmax(root, 0)^2 - 1)
      # A line that is nearly flat can point absurdly far.
      y <- ifelse(is.finite(secant) & secant < 1e3 * y, secant, y)
    }
    inside <- pmin(pmax(floor(y), below + 1), above - 1)
    y <- ifelse(open, inside, NA)

    reached <- cdf(y)
    short <- reached < p * (1 - quantile_fuzz)
    below <- ifelse(open & short, y, below)
    above <- ifelse(open & !short, y, above)
    now <- list(root = to_root(y), z = qnorm(pmin(pmax(reached, 0), 1)))
    if (tries > 1L) slope <- (now$root - last$root) / (now$z - last$z)
    last <- now
  }
}

# Whether there are counts between the ends that a double can tell apart, short of overflow.
is_open_bracket <- function(below, above) above - below > pmax(1, 1e-15 * below) & below < 1e300

# The middle of the bracket or, while it has no top, twice as far out.
bisection_point <- function(below, above, mean) {
  ifelse(is.finite(above), ceiling((below + above) / 2), 2 * pmax(below, mean) + 1)
}
