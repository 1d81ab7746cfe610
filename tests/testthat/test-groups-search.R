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
