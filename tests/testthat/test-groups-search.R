# The search among the maxima of a zero-inflated likelihood with random effects.

# The log-likelihood of a zero-inflated negative binomial for `Salamanders`, in plain R.
salamander_loglik <- function(fit, zero) {
  d <- salamanders()
  eta <- model.matrix(~ spp + mined, d) %*% coef(fit, "count")
  structural <- plogis(model.matrix(zero, d) %*% coef(fit, "zero"))
  mass <- function(b) {
    counted <- dnbinom(d$count, 1 / dispersion(fit), mu = exp(eta + b))
    structural * (d$count == 0) + (1 - structural) * counted
  }
  plain_integral(mass, d$site, part_values(fit, "random"))
}

test_that("the higher maximum is found, where some rows have no structural zeros", {
  f <- count ~ spp + mined + (1 | site) | spp + mined + cover
  fit <- expect_noted(zinb(f, salamanders()), "separation", "zero_minedno")
  expect_gt(fit$loglik, -814.11)
  expect_near(fit$loglik, salamander_loglik(fit, ~ spp + mined + cover), 1e-4)
})

test_that("a profile is not cut short by a lower maximum", {
  skip_on_cran()
  f <- count ~ spp + mined + (1 | site) | spp + mined
  fit <- expect_noted(zinb(f, salamanders()), "separation", "zero_minedno")
  limits <- confint(fit, "zero_sppDM", method = "profile")
  expect_identical(limits[[1]], -Inf)
  # Far out, there is a point that plain R finds within the interval's level.
  far <- held_fit(fit, match("zero_sppDM", fit$parameters$name), -60, NULL)
  values <- replace(estimates_of(far, all_parameters(fit)), "zero_sppDM", -60)
  fall <- fit$loglik - salamander_loglik(with_parameters(fit, values), ~ spp + mined)
  expect_lt(fall, qchisq(0.95, 1) / 2)
})

test_that("the summary names the finite maximum below a limit at infinity", {
  skip_on_cran()
  d <- salamanders()
  f <- count ~ spp + mined + (1 | site) | spp + mined
  fit <- expect_noted(zinb(f, d, integration = "laplace"), "separation")
  peer <- tmb_fit(count ~ spp + mined + (1 | site), d, "nbinom2", ~ spp + mined)
  expect_near(fit$finite_maximum, logLik(peer), 1e-4)
  expect_match(printed(summary(fit)), sprintf("%.2f", logLik(peer)), fixed = TRUE)
  expect_null(update(fit, . ~ . | mined)$finite_maximum)
})

test_that("a censored negative binomial is followed to its limit, and separation is still named", {
  d <- data.frame(x = rep(0:5, each = 60), paid = rep(c(rep(0, 58), 1, 1), 6))
  positive <- c(outer(1:60, c(1, 40, 45, 49, 54, 55), `<=`)) | d$paid == 1
  d$y <- positive * rep_len(1:5, 360)
  fit <- expect_noted(
    hurdle(y ~ 1 | x + paid, d, zero_dist = "negbin"), "separation", "part: `zero_paid` has",
    also = "boundary"
  )
  expect_true(fit$converged && all(is.na(standard_errors(fit, "zero"))))
  # In the limit, the log of the chance of a zero is linear.
  limit <- glm(
    y == 0 ~ x, binomial("log"), d[d$paid == 0, ], start = c(-0.1, -0.5), epsilon = 1e-14
  )
  counts <- count_glm(y ~ 1, d[positive, ], truncated = TRUE)
  expect_near(logLik(fit), logLik(limit) + logLik(counts))
  expect_near(predict(fit, type = "prob_zero")[d$paid == 0], fitted(limit), 1e-4)
})
