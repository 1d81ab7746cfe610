# Each family on about 100 rows, where the time is R's overhead, and the commonest methods.
# These have no peer, so only paired.R times them.

# Ten sites at twelve times, or one series of 120 steps.
small_data <- function() {
  set.seed(1)
  d <- data.frame(site = 1:10, time = rep(1:12, each = 10L), lon = runif(10L), lat = runif(10L))
  d$x <- rnorm(120L)
  d$level <- 1 + 0.3 * d$x + rnorm(10L, 0, 0.4) + rnorm(12L, 0, 0.4)[d$time]
  d$y <- rnbinom(120L, 5, mu = exp(d$level))
  d$zeros <- d$y * rbinom(120L, 1L, 0.7)
  d$z <- d$level + rnorm(120L, 0, 0.3)
  d$month <- seq(as.Date("2010-01-01"), by = "month", length.out = 120L)
  list(d = d, adjacent = spatial_weights(c(2L, 5L), "rook", standardise = FALSE))
}

small_fits <- alist(
  poisson = count_glm(y ~ x, d),
  negbin = count_glm(y ~ x, d, "negbin"),
  zinb = zinb(zeros ~ x, d),
  hurdle = hurdle(zeros ~ x, d),
  groups = count_glm(y ~ x + (1 | site), d),
  garma = garma_nb(y ~ x, d),
  ingarch = ingarch(y ~ 1, d),
  `ingarch with dates` = ingarch(y ~ 1, d, time = ~month),
  inar = inar1(y ~ 1, d),
  stkalman_em = stkalman_em(z ~ x, d, site = ~site, time = ~time, distance = "euclidean"),
  stkalman_count = stkalman_count(y ~ x, d, ~site, ~time, neighbours = adjacent)
)

small_fit_case <- function(name) {
  speed_case(name, small_data, function(input) suppressWarnings(eval(small_fits[[name]], input)))
}

small_method_case <- function(name, method) {
  speed_case(
    name,
    function() small_fit_case(name)$call(small_data()),
    function(fit) suppressWarnings(method(fit))
  )
}

cases <- list(
  fit = lapply(names(small_fits), small_fit_case),
  summary = lapply(names(small_fits), small_method_case, summary),
  predict = lapply(names(small_fits), small_method_case, predict)
)
