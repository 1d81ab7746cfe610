# Counts that cannot be 0.

positive_data <- function() subset(dispersed_data(), linear > 0 & narrow > 0)

test_that("a truncated fit is the count part of a hurdle model, and equals glmmTMB's", {
  d <- dispersed_data()
  for (dist in c("poisson", "negbin", "geometric", "negbin1", "compois")) {
    whole <- hurdle(linear ~ x + offset(log(exposure)) | 1, d, dist, weights = w)
    ours <- count_glm(
      linear ~ x + offset(log(exposure)), d, dist, w, subset = linear > 0, truncated = TRUE
    )
    answers <- function(fit) c(coef(fit, "count"), vcov(fit, "count"), dispersion(fit))
    expect_near(answers(ours), answers(whole))
  }
  d <- positive_data()
  ours <- count_glm(linear ~ x, d, "negbin", truncated = TRUE, dispersion = ~z)
  theirs <- tmb_fit(linear ~ x, d, "truncated_nbinom2", dispformula = ~z)
  expect_near(logLik(ours), logLik(theirs))
  expect_near(standard_errors(ours, "all"), sqrt(diag(vcov(theirs, full = TRUE))), 1e-4)
})

test_that("its predictions, deviance and simulations are those of the truncated law", {
  d <- positive_data()
  fit <- count_glm(narrow ~ x, d, truncated = TRUE)
  mu <- predict(fit, type = "count")
  expect_near(fitted(fit), mu / (1 - exp(-mu)))
  expect_near(predict(fit, type = "prob", at = c(0, 2)), c(0 * mu, dpois(2, mu) / (1 - exp(-mu))))
  expect_equal(min(simulate(fit, 20, seed = 1)), 1)
  log_mass <- function(mu, y) dpois(y, mu, log = TRUE) - log(-expm1(-mu))
  best <- vapply(d$narrow, function(y) {
    optimize(log_mass, c(1e-12, 20), y = y, maximum = TRUE, tol = 1e-13)$objective
  }, 0)
  expect_near(deviance(fit), 2 * (sum(best) - logLik(fit)))
  expect_near(weights(fit, "working"), fitted(fit) * (1 + mu - fitted(fit)))
  expect_match(printed(summary(fit)), "^Zero-truncated Poisson regression")
  skip_if_not_installed("emmeans")
  means <- summary(emmeans::emmeans(fit, ~x, at = list(x = 1)))
  expect_near(means[c("emmean", "SE")], predict(fit, data.frame(x = 1), se.fit = TRUE))
})

test_that("its dispersion is tested as a hurdle's is", {
  d <- dispersed_data()
  ours <- count_glm(linear ~ x, d, subset = linear > 0, truncated = TRUE)
  z <- overdispersion_test(ours)$statistic
  # A hurdle's information is over all the rows, each by its chance of being positive.
  expect_near(z / overdispersion_test(hurdle(linear ~ x, d))$statistic, 1, 0.02)
})

test_that("zeros and truncation point to each other, and what needs zeros is refused", {
  d <- positive_data()
  for (model in list(zip, hurdle)) expect_bad_input(model(linear ~ x, d), "truncated = TRUE")
  expect_bad_input(count_glm(y ~ x, d, truncated = TRUE), "is 0 in rows .*hurdle")
  expect_bad_input(count_glm(linear ~ x, d, truncated = "yes"), "TRUE or FALSE")
  fit <- count_glm(linear ~ x, d, truncated = TRUE)
  expect_bad_input(zero_test(fit), "no zeros")
  expect_bad_input(predict(fit, type = "prob_zero"), "no zeros")
  expect_bad_input(anova(count_glm(linear ~ 1, d), fit), "not nested")
  d$linear[d$g == "b"] <- 1
  expect_noted(count_glm(linear ~ g, d, truncated = TRUE), "separation", "`gb`.*only ones")
})

test_that("a profile that levels off towards the logarithmic series has no lower limit", {
  d <- withr::with_preserve_seed(release_tables())$d
  fit <- count_glm(y + 1 ~ x, d, "negbin", truncated = TRUE)
  limiting <- function(p) {
    share <- plogis(p[1] + p[2] * d$x)
    -sum((d$y + 1) * log(share) - log(d$y + 1) - log(-log1p(-share)))
  }
  expect_lt(2 * (fit$loglik + nlminb(c(0, 0), limiting)$objective), qchisq(0.95, 1))
  expect_equal(confint(fit, 1, method = "profile")[1], -Inf)
})

test_that("the logarithmic limit is named, and is not taken for a higher finite maximum", {
  skip_if_not_installed("glmmTMB")
  d <- glmmTMB::Salamanders
  fit <- expect_noted(hurdle(count ~ mined, d, "negbin1"), "boundary", "logarithmic")
  expect_false(has_note(fit, "separation"))
  withr::local_seed(1)
  d <- data.frame(x = rnorm(300), y = 1 + rnbinom(300, mu = 3, size = 0.3))
  expect_gt(logLik(count_glm(y ~ x, d, "negbin1", truncated = TRUE)), -643.77)
})
