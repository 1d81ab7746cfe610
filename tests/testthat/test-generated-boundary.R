# Every family puts the dispersion of the same independent counts on the same side of its boundary.

# Counts of any size, whose variance is near their mean.
boundary_counts <- function() {
  mean <- sample(c(0.4, 3, 50, 1e4, 1e9), 1)
  excess <- sample(c(1e-8, 0.2, 0.6), 1)
  as.numeric(rnbinom(24, size = mean / excess, mu = mean))
}

# With a constant mean, a negative binomial has a maximum inside if and only if this is positive.
excess_variance <- function(y) mean((y - mean(y))^2) / mean(y) - 1

# The counts with high and low ones in turn, so that none seems to survive from the last.
alternating <- function(y) {
  sorted <- sort(y)
  half <- seq_len(length(y) / 2)
  c(rbind(sorted[half], rev(sorted)[half]))
}

# Groups that all have the same counts, and so differ in nothing.
copies <- function(y, times) data.frame(y = rep(y, times), g = gl(times, length(y)))

# Each of these comes to the model of independent counts with one mean.
coinciding_fits <- list(
  regression = function(y) count_glm(y ~ 1, dist = "negbin"),
  linear_variance = function(y) count_glm(y ~ 1, dist = "negbin1"),
  tiny_weights = function(y) count_glm(y ~ 1, dist = "negbin", weights = rep(1e-9, length(y))),
  large_factor = function(y) count_glm(y ~ g, copies(y, 101), dist = "negbin"),
  quadrature = function(y) count_glm(y ~ (1 | g), copies(y, 5), dist = "negbin"),
  laplace = function(y) {
    # With counts of 1e9 and no variance, this search can stop short of its tolerance.
    allowing(
      count_glm(y ~ (1 | g), copies(y, 5), dist = "negbin", integration = "laplace"),
      c("boundary", if (max(y) > 1e8) "convergence")
    )
  },
  in_space = function(y) {
    d <- transform(copies(y, 5), t = seq_len(length(y) / 5))
    stkalman_count(y ~ 1, d, ~g, ~t, effects = "site")
  },
  garma = function(y) garma_nb(y ~ 1, order = c(0, 0)),
  ingarch = function(y) ingarch(y ~ 1, order = c(0, 0)),
  # It conditions on the first count, and sums over the survivors of each.
  inar = function(y) {
    if (max(y) > 1000) return(NULL)
    inar1(y ~ 1, data.frame(y = c(max(y), alternating(y))), innovation = "negbin")
  }
)

test_that("all families agree with the closed form on whether the counts are Poisson", {
  skip_on_cran()
  verdicts <- logical()
  for (seed in stress_seeds(25)) {
    y <- withr::with_seed(seed, boundary_counts())
    inside <- excess_variance(y) > 0
    # So near to a tie, the maximum inside gains less than a search can resolve.
    if (abs(excess_variance(y)) < 1e-3) next
    fits <- lapply(coinciding_fits, function(fitter) allowing(fitter(y), "boundary"))
    fits <- Filter(Negate(is.null), fits)
    alphas <- vapply(fits, `[[`, 0, "dispersion")
    wrong <- names(fits)[(alphas > 0) != inside]
    expect_identical(wrong, character(), label = paste("The wrong verdicts of seed", seed))
    if (inside) {
      alphas[["linear_variance"]] <- alphas[["linear_variance"]] / mean(y)
      expect_near(alphas / alphas[["regression"]], 1, within = 0.01)
    }
    verdicts <- c(verdicts, inside)
  }
  expect_setequal(verdicts, c(TRUE, FALSE))
})

test_that("a start beside the Poisson does not hold overdispersed counts there", {
  d <- withr::with_seed(1, data.frame(y = rnbinom(612, 2, mu = 4), g = gl(102, 6)))
  for (formula in c(y ~ 1, y ~ g, y ~ (1 | g))) {
    usual <- allowing(count_glm(formula, d, dist = "negbin"), "boundary")
    start <- list(count = coef(usual), dispersion = 1e-20)
    started <- allowing(count_glm(formula, d, dist = "negbin", start = start), "boundary")
    expect_gt(started$dispersion, 0.1)
    expect_near(logLik(started), logLik(usual))
  }
})
