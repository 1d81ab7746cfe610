# Fits with and without Jeffreys's penalty, and their intervals, on 34 rows.

d <- data.frame(x = c(scale(diphtheria$malnutrition)), z = c(scale(diphtheria$poverty)))
d$few <- as.double(rank(d$z) > 28)
mu <- exp(1 + 0.5 * d$x)
counted <- function() rbinom(34L, 1L, plogis(0.3 - d$z))

# Each has a way to draw the response, a fit, and the coefficient that is followed, with its value.
models <- list(
  `Poisson, a level of 6 rows` = list(
    draw = function() rpois(34L, exp(0.3 * d$x - d$few)), term = "few", truth = -1,
    fit = function(d, ...) count_glm(y ~ x + few, d, ...)
  ),
  `Negative binomial, the same` = list(
    draw = function() rnbinom(34L, 1.5, mu = exp(0.3 * d$x - d$few)), term = "few", truth = -1,
    fit = function(d, ...) count_glm(y ~ x + few, d, "negbin", ...)
  ),
  `Hurdle, zero part` = list(
    draw = function() counted() * qpois(runif(34L, dpois(0, mu)), mu), term = "zero_z", truth = -1,
    fit = function(d, ...) hurdle(y ~ x | x + z, d, ...)
  ),
  `Zero-inflated, zero part` = list(
    draw = function() counted() * rpois(34L, mu), term = "zero_z", truth = 1,
    fit = function(d, ...) zip(y ~ x | x + z, d, ...)
  ),
  `Zero-inflated, count part` = list(
    draw = function() counted() * rpois(34L, mu), term = "count_x", truth = 0.5,
    fit = function(d, ...) zip(y ~ x | x + z, d, ...)
  )
)

# The error, NA if the estimate is infinite, and whether each kind of interval covers.
one_replicate <- function(seed, model, penalty) {
  set.seed(seed)
  d$y <- model$draw()
  fit <- suppressWarnings(model$fit(d, penalty = penalty))
  limits <- lapply(c("wald", "profile"), function(method) confint(fit, model$term, method = method))
  covers <- vapply(limits, function(x) x[1L] <= model$truth & model$truth <= x[2L], NA)
  error <- if (model$term %in% fit$unbounded) NA else coef(fit)[[model$term]] - model$truth
  c(error, covers, all(is.finite(limits[[2L]])), fit$converged)
}

# The input is seeds, and the call gives a row for each. `over` maps a function over them.
penalty_case <- function(name, penalty) {
  speed_case(
    paste(name, penalty, sep = ", "),
    function() 1:5,
    function(seeds, over = lapply) {
      do.call(rbind, over(seeds, one_replicate, models[[name]], penalty))
    },
    model = name, penalty = penalty
  )
}

cases <- list(replicates = Map(penalty_case, rep(names(models), each = 2L), c("none", "jeffreys")))
