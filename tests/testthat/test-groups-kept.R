# Predictions and simulations that keep some of the random effects.

test_that("a slope's variable is asked for only where it is used", {
  d <- grouped_data()
  fit <- count_glm(plain ~ z + (x | g) + (1 | h), d)
  for (kept in list(NA, NA_real_, ~0, ~ (1 | h), ~ (1 | g))) {
    expect_equal(
      predict(fit, d[c("z", "g", "h")], se.fit = TRUE, interval = "prediction", re.form = kept),
      predict(fit, d, se.fit = TRUE, interval = "prediction", re.form = kept)
    )
  }
  expect_near(predict(fit, list(z = 1, x = NA), "link", re.form = NA), sum(coef(fit)))
  expect_bad_input(predict(fit, d[c("z", "g")], re.form = ~ (0 + x | g)), "`x`")
  expect_bad_input(predict(fit, d["z"], marginal = TRUE), "`x`")
  both <- zip(y ~ z + (0 + x | g) | x, d)
  expect_bad_input(predict(both, d["z"], re.form = NA), "`x`")
})

test_that("some effects of a term can be kept, and the others are then 0", {
  d <- transform(sparse_groups(), y = plain)
  fit <- count_glm(y ~ x + (x | g), d)
  modes <- ranef(fit)$g[d$g, ]
  fixed <- predict(fit, type = "link", re.form = NA)
  expect_near(predict(fit, type = "link", re.form = ~ (1 | g)), fixed + modes[[1]])
  expect_near(predict(fit, type = "link", re.form = ~ (0 + x | g)), fixed + d$x * modes[[2]])
  expect_equal(predict(fit, re.form = ~ (1 | g) + (0 + x | g)), predict(fit))
  # At x = 0 the slope has no part.
  new <- data.frame(x = 0, g = c(1, 2, 999))
  ask <- function(...) predict(fit, new, interval = "confidence", allow.new.levels = TRUE, ...)
  expect_equal(ask(re.form = ~ (1 | g)), ask())
})

test_that("a term that is spelt whole is kept alone, and a factor's columns must be the fit's", {
  d <- transform(grouped_data(30, 16), f = factor(part))
  fit <- zip(y ~ x + (f | g) | (1 | g), d)
  expect_equal(
    predict(fit, type = "link", re.form = ~ (1 | g)), predict(fit, type = "link", re.form = NA)
  )
  expect_bad_input(predict(fit, re.form = ~ (0 + f | g)), "own random terms")
  expect_bad_input(predict(fit, re.form = ~ (z | g)), "own random terms")
})

test_that("the effects that are not kept vary as they do given those that are", {
  d <- grouped_data()
  fit <- count_glm(plain ~ x + (x | g), d)
  covariance <- VarCorr(fit)$g
  regression <- covariance[2] / covariance[1]
  left <- covariance[4] - regression * covariance[2]
  expected <- exp(
    predict(fit, type = "link", re.form = NA) +
      ranef(fit)$g[d$g, 1] * (1 + regression * d$x) + left * d$x^2 / 2
  )
  expect_near(predict(fit, re.form = ~ (1 | g), marginal = TRUE), expected)
  draws <- as.matrix(simulate(fit, 600, 1, re.form = ~ (1 | g)))
  expect_lt(mean(abs(rowMeans(draws) - expected) / apply(draws, 1, sd)) * sqrt(600), 1.3)
  new <- data.frame(x = 2, g = 999)
  expect_equal(
    predict(fit, new, se.fit = TRUE, re.form = ~ (1 | g), marginal = TRUE, allow.new.levels = TRUE),
    predict(fit, new, se.fit = TRUE, marginal = TRUE)
  )
})
