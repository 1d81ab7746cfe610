# What the data cannot determine is not reported as if they could.

test_that("a row with leverage 1 is named, and spoils no other robust standard error", {
  skip_if_not_installed("sandwich")
  f <- hp ~ wt + factor(carb)
  alone <- mtcars$carb > 4
  fit <- count_glm(f, mtcars, "negbin1")
  robust <- expect_noted(sandwich::vcovHC(fit), "approximation", "Ferrari Dino, Maserati Bora")
  expect_near(sqrt(robust["wt", "wt"]), 0.064, 5e-4)
  poisson <- expect_noted(sandwich::vcovHC(count_glm(f, mtcars)), "approximation", "leverage is 1")
  without <- sandwich::vcovHC(glm(f, stats::poisson, mtcars[!alone, ], epsilon = 1e-14))
  expect_near(poisson[1:5, 1:5], without)
  expect_equal(unname(is.nan(cooks.distance(fit))), alone)
})

test_that("the summary counts aliased coefficients, and names the terms that they confound", {
  for (levels in c(12, 120)) {
    d <- withr::with_seed(1, data.frame(id = gl(levels, 8), x = rnorm(8 * levels)))
    d$w <- sin(as.integer(d$id))
    d$y <- withr::with_seed(2, rpois(nrow(d), exp(2 + d$w)))
    said <- function(f, model = count_glm) printed(summary(model(f, d)))
    expect_match(said(y ~ w + x + id), "1 coefficient is aliased.* `w` cannot be told from `id`\\.")
    expect_match(said(y ~ x + I(x + w) + id), "`x`, `I\\(x \\+ w\\)` cannot be told from `id`")
    expect_match(said(y ~ id + x + I(2 * x)), " `x` cannot be told from `I\\(2 \\* x\\)`\\.")
    expect_false(grepl("aliased", said(y ~ x + id)))
  }
  d <- d[1:100, ]
  d$y <- c(discoveries)
  expect_match(said(y ~ w + I(-w) + I(0 * x), inar1), "2 coefficients are aliased.*`w` cannot")
})
