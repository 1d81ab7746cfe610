# What Jeffreys's penalty does to bias and coverage on 34 rows, the covariates of `diphtheria`.
# An argument sets the number of replicates, 1,000 by default.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
options(tallyfit.threads = 1L)
replicates <- as.integer(c(commandArgs(TRUE), 1000L)[1L])

d <- data.frame(x = c(scale(diphtheria$malnutrition)), z = c(scale(diphtheria$poverty)))
d$few <- as.double(rank(d$z) > 28)
mu <- exp(1 + 0.5 * d$x)
counted <- function() rbinom(34L, 1L, plogis(0.3 - d$z))

# Each has a way to draw the response, a fit, and the coefficient that is followed, with its value.
cases <- list(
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
one_fit <- function(case, d, penalty) {
  fit <- suppressWarnings(case$fit(d, penalty = penalty))
  limits <- lapply(c("wald", "profile"), function(method) confint(fit, case$term, method = method))
  covers <- vapply(limits, function(x) x[1L] <= case$truth & case$truth <= x[2L], NA)
  error <- if (case$term %in% fit$unbounded) NA else coef(fit)[[case$term]] - case$truth
  c(error, covers, all(is.finite(limits[[2L]])), fit$converged)
}

report("Bias, RMSE and Wald coverage are over the finite estimates. The rest are percentages.", Map(
  function(case, name, penalty) {
    runs <- do.call(rbind, parallel::mclapply(seq_len(replicates), function(seed) {
      set.seed(seed)
      one_fit(case, transform(d, y = case$draw()), penalty)
    }, mc.cores = if (.Platform$OS.type == "unix") 2L else 1L))
    if (!is.numeric(runs)) stop(runs[1L])
    share <- 100 * colMeans(runs, na.rm = TRUE)
    data.frame(
      case = name, penalty, infinite = 100 * mean(is.na(runs[, 1L])),
      bias = mean(runs[, 1L], na.rm = TRUE), rmse = sqrt(mean(runs[, 1L]^2, na.rm = TRUE)),
      wald = share[2L], profile = share[3L], finite_profile = share[4L], converged = share[5L]
    )
  },
  rep(cases, each = 2L), rep(names(cases), each = 2L), c("none", "jeffreys")
))
