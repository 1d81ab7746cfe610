# Relations among the predictions of random small fits with random effects.

group_seeds <- stress_seeds(24)

# A seeded fit and its data. The seeds go round the families.
random_grouped_fit <- function(seed) {
  withr::local_seed(seed)
  groups <- sample(25:40, 1)
  d <- data.frame(g = sample(rep(seq_len(groups), sample(2:5, groups, TRUE))))
  n <- nrow(d)
  d$x <- runif(n, -1, 1)
  d$h <- sample(letters[1:6], n, TRUE)
  d$w <- sample(c(1, 1, 1, sample(2, 1)), n, TRUE)
  effect <- function(sd) rnorm(groups, 0, sd)[d$g]
  mu <- exp(runif(1, -0.5, 1.2) + effect(runif(1, 0.7, 1.3)) + (0.3 + effect(0.5)) * d$x)
  family <- c("plain", "zip", "hurdle", "truncated")[seed %% 4 + 1]
  two_parts <- family %in% c("zip", "hurdle")
  d$y <- rnbinom(n, 5, mu = mu) + (family == "truncated")
  if (two_parts) d$y <- d$y * (runif(n) > plogis(-1 + effect(1.5)))
  dist <- c("poisson", "negbin", "negbin1", "geometric", "compois")[seed %% 5 + 1]
  # The Conway-Maxwell-Poisson is slow, so it gets the smallest model.
  terms <- c("(1 | g)", "(1 | g)", "(x | g)", "(x || g)", "(1 | g) + (1 | h)")
  count <- if (dist == "compois") terms[1] else sample(terms, 1)
  zero <- if (two_parts) paste("|", sample(c("1", if (dist != "compois") "(1 | g)"), 1))
  formula <- as.formula(paste("y ~ x +", count, zero))
  doubts <- c("boundary", "separation", "approximation", "convergence")
  fit <- allowing(types = doubts, switch(family,
    zip = zip(formula, d, dist, weights = d$w),
    hurdle = hurdle(formula, d, dist, weights = d$w),
    count_glm(formula, d, dist, weights = d$w, truncated = family == "truncated")
  ))
  list(fit = fit, data = d, label = paste(seed, family, dist, deparse(formula)))
}

# The relations hold at a maximum, which a few of these small samples do not have.
cases <- lazily(Filter(function(case) case$fit$converged, lapply(group_seeds, random_grouped_fit)))

test_that("nearly all the fits converge", {
  skip_on_cran()
  expect_gte(length(cases()), 0.9 * length(group_seeds))
})

test_that("intervals are ordered, nest by level, and hold their prediction", {
  skip_on_cran()
  for (case in cases()) {
    for (interval in c("confidence", "prediction")) {
      narrow <- predict(case$fit, case$data[1:12, ], interval = interval, level = 0.5)
      wide <- predict(case$fit, case$data[1:12, ], interval = interval, level = 0.99)
      ordered <- cbind(0, wide$lwr, narrow$lwr, narrow$upr, wide$upr)
      expect_true(all(ordered[, -1] >= ordered[, -5]), label = case$label)
      held <- wide$lwr <= ceiling(wide$fit) & floor(wide$fit) <= wide$upr
      expect_true(all(held), label = case$label)
      expect_equal(wide$fit, unname(fitted(case$fit)[1:12]), label = case$label)
    }
  }
})

test_that("a fitted row, alone, gets the interval that it has among the others", {
  skip_on_cran()
  for (case in cases()) {
    for (interval in c("confidence", "prediction")) {
      together <- predict(case$fit, interval = interval)
      for (i in c(1, which.max(case$data$y))) {
        alone <- predict(case$fit, case$data[i, ], interval = interval)
        expect_equal(alone, together[i, ], tolerance = 1e-5, label = case$label)
      }
    }
  }
})

test_that("the population's mean is that of its own probabilities", {
  skip_on_cran()
  for (case in cases()) {
    ask <- function(...) predict(case$fit, data.frame(x = 0.1), ..., marginal = TRUE)
    # The counts past this one add to the mean, but far less than a fifth of it.
    top <- min(ask(interval = "prediction", level = 0.9999)$upr, 600)
    share <- sum(0:top * ask("prob", at = 0:top)) / ask()
    expect_true(share > 0.8 && share < 1 + 1e-6, label = case$label)
  }
})

test_that("a hidden row's mean lies where its own distribution puts it", {
  skip_on_cran()
  for (case in cases()[c(TRUE, FALSE, FALSE)]) {
    scored <- allowing(cross_validate(case$fit, level = 0.999, folds = 2, seed = 1), "convergence")
    held <- with(scored$forecasts, lwr <= ceiling(fit) & floor(fit) <= upr)
    expect_true(all(held), label = case$label)
    expect_true(all(is.finite(unlist(scored$scores[-1]))), label = case$label)
  }
})

# The posteriors of all the groups average to the prior, and at the maximum of the likelihood that
# holds exactly for the mean of an intercept. The modes do not average to 0.
test_that("the groups' own distributions put the mean of their effects at 0", {
  skip_on_cran()
  # The mean of a quantile function, by the trapezoid rule over normal scores.
  scores <- seq(0.3, 3.9, 0.6)
  weights <- dnorm(scores) / sum(dnorm(scores))
  for (case in cases()) {
    if (any(grepl("Laplace", printed(summary(case$fit))))) next
    middles <- sapply(2 * pnorm(scores) - 1, function(level) {
      table <- tidy(case$fit, "count", TRUE, level, effects = "ran_vals")
      with(table[table$term == "(Intercept)", ], mean(conf.low + conf.high) / 2)
    })
    expect_lt(abs(sum(weights * middles)), 0.005, label = case$label)
  }
})
