test_that("a fit whose data are gone is updated from its own copy, in every family", {
  make <- function(model, f) {
    gone <- family_table()
    model(f, gone)
  }
  for (model in likelihood_families) {
    updated <- allowing(update(make(model, y ~ log(exposure) + x), . ~ . - x), "boundary")
    expect_near(logLik(updated), logLik(make(model, y ~ log(exposure))))
  }
})

test_that("that copy has the weights, subset and times", {
  d <- inflated_data()
  fit <- (function(data) zip(y ~ x + g | z, data, weights = w, subset = exposure > 2))(d)
  direct <- zip(y ~ x | z, d, weights = w, subset = exposure > 2)
  expect_near(logLik(update(update(fit, . ~ . - g), link = "logit")), logLik(direct))
  expect_bad_input(update(fit, . ~ . + plain), "no column `plain`")
  series <- (function(counts) garma_nb(counts ~ 1))(discoveries)
  ahead <- function(fit) predict(fit, n_ahead = 1)
  direct <- garma_nb(discoveries ~ 1, order = c(1, 0))
  expect_equal(ahead(update(series, order = c(1, 0))), ahead(direct))
})

test_that("fits made by lapply() and do.call() update and print", {
  d <- inflated_data()
  fit <- lapply(list(y ~ x + z), zip, data = d)[[1]]
  expect_equal(coef(update(fit, . ~ x)), coef(zip(y ~ x, d)))
  expect_match(printed(do.call(hurdle, list(y ~ x, d))), "data = `<data.frame>`)", fixed = TRUE)
})

test_that("other data under the same name are a warning, and a lost argument an error", {
  d <- inflated_data()
  fit <- lapply(split(d, d$g), function(d) zip(y ~ x, d))[[1]]
  expect_equal(nobs(expect_noted(update(fit, . ~ . + z), "input", "no longer hold")), 400)
  expect_silent(update(fit, data = d))
  fit <- (function(d) zip(y ~ x, d))(transform(d, x = exp(x)))
  expect_noted(update(fit), "input", "no longer hold")
  fit <- (function(rows) count_glm(y ~ I(x > median(x)), rows, subset = x > 0))(d)
  expect_noted(update(fit), "input", "own rows alone")
  fit <- (function(chosen) zip(y ~ x, d, link = chosen))("probit")
  expect_bad_input(update(fit, . ~ 1), "'chosen' not found")
})

test_that("ordinary updates are silent", {
  d <- transform(inflated_data(), z = replace(z, 3, NA), y = replace(y, 5, NA))
  columns <- as.list(d)
  fit <- zip(y ~ x + g, columns, subset = exposure > 1.2)
  expect_silent(update(fit, . ~ . + z, weights = w, offset = NULL))
  fit <- count_glm(deaths ~ poverty, tallyfit::diphtheria)
  expect_length(coef(expect_silent(update(fit, . ~ . + sanitation))), 3)
  fit <- (function(df) count_glm(y ~ x + z, df[1:50, ], na.action = na.exclude))(d)
  expect_equal(fitted(expect_silent(update(fit))), fitted(fit))
  skip_if_not_installed("lmtest")
  test <- function(rows) lmtest::waldtest(count_glm(plain ~ x + g, rows), "x")
  expect_near(test(d)$Chisq[2], coef(summary(count_glm(plain ~ x + g, d)))["x", 3]^2)
})

test_that("a response that is an expression stays one, and can be changed", {
  d <- inflated_data()
  fit <- zip(y * (g != "c") + w %/% 3 ~ x | z, d)
  expect_equal(coef(update(fit, . ~ 1 | .)), coef(zip(y * (g != "c") + w %/% 3 ~ 1 | z, d)))
  expect_equal(coef(update(zip(y ~ x | z, d), 2 * . ~ .)), coef(zip(2 * y ~ x | z, d)))
})
