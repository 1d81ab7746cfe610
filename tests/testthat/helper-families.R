# One table that every family can be fitted to, and a function(formula, data, ...) for each family.
# The space-time model reads it as 6 sites at 30 times, and the others as 180 rows in order.
family_table <- function(seed = 1) {
  withr::local_seed(seed)
  d <- spatial_table(6, 30, 0, seed)
  d$year <- 1990 + d$month
  d$g <- factor(rep_len(c("a", "b", "c", "b", "a", "c", "a"), 180))
  d$exposure <- runif(180, 1, 2)
  level <- as.numeric(arima.sim(list(ar = 0.6), 180, sd = 0.5))
  d$y <- rpois(180, exp(0.6 + 0.2 * d$x + level + 0.15 * d$z)) * (runif(180) > 0.12)
  d
}

families <- list(
  count_glm = function(formula, data, ...) count_glm(formula, data, "negbin", ...),
  zip = function(formula, data, ...) zip(with_rhs(formula, call("|", formula[[3]], 1)), data, ...),
  hurdle = function(formula, data, ...) hurdle(formula, data, ...),
  garma = function(formula, data, ...) garma_nb(formula, data, c(1, 0), ...),
  ingarch = function(formula, data, ...) ingarch(formula, data, c(1, 0), ...),
  inar = function(formula, data, ...) inar1(formula, data, ...),
  inar_bayes = function(formula, data, ...) {
    allowing(inar1_bayes(formula, data, chains = 2, draws = 200, seed = 1, ...), "convergence")
  },
  stkalman = function(formula, data, ...) {
    allowing(stkalman_em(formula, data, distance = "euclidean", ...), "boundary")
  },
  stkalman_count = function(formula, data, ...) {
    allowing(stkalman_count(
      formula, data, ~station, ~month, ~ lon + lat, distance = "euclidean", dist = "poisson",
      effects = c("time", "field"), ...
    ), "boundary")
  }
)

likelihood_families <- families[names(families) != "inar_bayes"]
