# A plot shows what it is for.

test_that("zero has its own bar in a rootogram", {
  y <- c(rep(0, 30), qnbinom(ppoints(300), size = 1, mu = 25))
  fit <- count_glm(y ~ 1, dist = "negbin")
  drawn <- on_null_device(plot(fit, "rootogram"))
  expect_gt(drawn$to[2], drawn$count[2])
  expect_near(drawn[1, ], c(0, 0, sum(y == 0), sum(predict(fit, type = "prob", at = 0))))
  expect_equal(sum(drawn$observed), length(y))
})

test_that("a map across the date line covers the sites and no more", {
  d <- spatial_table()
  map <- function(shift) {
    moved <- transform(d, lon = (lon + shift + 180) %% 360 - 180)
    on_null_device(plot(stkalman_em(z ~ x, moved, distance = "greatcircle"), "map"))
  }
  expect_near(map(175), transform(map(0), x = x + 175), 1e-3)
})
