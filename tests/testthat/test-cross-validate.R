d <- stepped_data()

test_that("weights are shared among the folds, and rows are not copied", {
  table <- data.frame(y = 0:9, x = 0:1, w = c(30, 50, 40, 20, 10, 8, 5, 0, 2, 1))
  cases <- table[rep(1:10, table$w), ]
  weighted <- cross_validate(count_glm(y ~ x, table, weights = w), folds = 4, seed = 1)
  copied <- cross_validate(count_glm(y ~ x, cases), folds = 4, seed = 1)
  expect_equal(weighted$by_fold, copied$by_fold)
  fit <- count_glm(y ~ x, table, weights = 1e8 * w)
  huge <- cross_validate(fit, seed = 1)
  expect_equal(nrow(huge$forecasts), 90)
  expect_near(huge$by_fold$n / nobs(fit), 0.1, 1e-4)
  expect_near(huge$scores$log_score, -fit$loglik / nobs(fit))
})

test_that("a level that is in one fold alone loses only its own rows, and is named", {
  for (rare in c("a", "z")) {
    d$f <- replace(rep(c("k", "m"), 100), 7, rare)
    scores <- expect_noted(
      cross_validate(count_glm(y ~ x + f, d), folds = ~time), "input",
      paste0("row 7 .* level \"", rare, "\" of `f`")
    )
    expect_equal(scores$by_fold$n, replace(rep(20, 10), 7, 19))
    others <- glm(y ~ x + f, poisson, d[d$time != 7, ], epsilon = 1e-14)
    hidden <- d[d$time == 7 & d$f != rare, ]
    expect_near(
      scores$by_fold$rmse[7], sqrt(mean((hidden$y - predict(others, hidden, "response"))^2))
    )
  }
})

test_that("what hides or redraws the counts refuses a fit that has them among its covariates", {
  before <- function(y) c(3, y[-length(y)])
  d$t <- 1:200
  expect_bad_input(cross_validate(count_glm(y ~ ave(y, g), d)), "among the covariates, in `ave")
  series <- garma_nb(y ~ log1p(before(y)), d, c(0, 0))
  expect_bad_input(backtest(series, 10, origin = "fixed"), "among the covariates")
  expect_bad_input(boot_fit(series, 5), "among the covariates")
  expect_bad_input(simulate(series), "among the covariates")
  expect_silent(cross_validate(count_glm(d[["y"]] ~ d[["x"]]), folds = 2))
  expect_silent(cross_validate(count_glm(I(y * time) ~ offset(log(time)), d), folds = 2))
})
