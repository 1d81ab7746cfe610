test_that("a size past its limit is refused by name, before anything is allocated", {
  expect_limit <- function(code, name) {
    expect_error(code, paste0("`", name, "`"), class = "tallyfit_error_limit")
  }
  fit <- garma_nb(discoveries ~ 1)
  expect_limit(inar1_bayes(discoveries ~ 1, draws = 2e9), "draws")
  expect_limit(inar1_bayes(discoveries ~ 1, chains = 2e9), "chains")
  expect_limit(simulate(fit, 2e9), "nsim")
  expect_limit(simulate(fit, 2e6), "nsim")
  expect_limit(boot_fit(fit, 2e9), "replicates")
  expect_limit(boot_lr_test(inar1(discoveries ~ 1), fit, 2e9), "replicates")
  expect_limit(garma_nb(discoveries ~ 1, order = c(2e9, 0)), "order")
  expect_limit(select_order(fit, c(2e9, 2e9)), "max_order")
  expect_limit(forecast(fit, 2, n_paths = 2e9), "n_paths")
  expect_limit(predict(fit, type = "prob", at = 0:2e9), "at")
  weights <- spatial_weights(c(3, 3))
  expect_limit(moran_test(1:9, weights, method = "permutation", permutations = 2e9), "permutations")
  d <- data.frame(y = rep(0:2, 1e4), id = sprintf("p%05d", 1:3e4), a = gl(100, 300), b = gl(100, 1))
  for (model in c(count_glm, zip, hurdle, garma_nb, inar1)) {
    expect_limit(model(y ~ id, d), "id")
    expect_limit(model(y ~ a * b, d), "a:b")
  }
  expect_limit(zip(y ~ 1 | id, d), "id")
})
