# INGARCH and GARMA, on whole series and with counts missing.

ingarch_counts <- function(n) {
  set.seed(1)
  y <- numeric(n)
  mu <- 5
  for (t in seq_len(n)) {
    y[t] <- rnbinom(1L, size = 10, mu = mu)
    mu <- 1 + 0.3 * y[t] + 0.5 * mu
  }
  y
}

garma_data <- function(n) {
  set.seed(1)
  x <- rnorm(n)
  m <- 2 + 0.3 * x
  y <- numeric(n)
  u <- e <- 0
  for (t in seq_len(n)) {
    s <- 0.5 * u + 0.2 * e
    y[t] <- rnbinom(1L, size = 10, mu = exp(m[t] + s))
    u <- log(max(y[t], 0.1)) - m[t]
    e <- u - s
  }
  data.frame(y, x)
}

with_gaps <- function(y, missing) {
  replace(y, runif(length(y)) < missing, NA)
}

ingarch_case <- function(n, dist = "negbin", missing = 0) {
  speed_case(
    sprintf("ingarch, %s, %.0f times, %.0f%% missing", dist, n, 100 * missing),
    function() with_gaps(ingarch_counts(n), missing),
    function(y) ingarch(y ~ 1, dist = dist),
    n = n, dist = dist
  )
}

garma_case <- function(n, order = c(1, 1), lags = 1, missing = 0) {
  data <- function() {
    d <- garma_data(n)
    d$y <- with_gaps(d$y, missing)
    d
  }
  speed_case(
    sprintf(
      "garma, lags %s, q %.0f, %.0f times, %.0f%% missing",
      toString(lags), order[2L], n, 100 * missing
    ),
    data,
    function(d) suppressWarnings(garma_nb(y ~ x, d, order, lags)),
    n = n, order = order, lags = lags
  )
}

garma_orders <- function(missing) {
  orders <- list(c(1, 0), c(1, 1), c(0, 0))
  Map(garma_case, rep(c(100, 1e3, 1e4), each = 3L), orders, list(1, 1, c(1, 12)), missing)
}

cases <- list(
  ingarch = Map(ingarch_case, rep(c(3e3, 1e4), each = 2L), c("poisson", "negbin")),
  ingarch_scaling = lapply(10^(3:6), ingarch_case),
  ingarch_gapped = lapply(10^(3:4), ingarch_case, missing = 0.3),
  garma = list(long = garma_case(1e4), short = garma_case(100)),
  whole = garma_orders(missing = 0),
  gapped = garma_orders(missing = 0.3),
  garma_scaling = lapply(10^(4:6), garma_case)
)
