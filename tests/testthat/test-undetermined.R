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
