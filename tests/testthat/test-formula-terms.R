# Every term that was written is in the model, or is named in a condition.
d <- stepped_data()

test_that("a logical `|` stays in the model beside a random term", {
  d$either <- d$x > 0 | d$z > 1
  made <- count_glm(y ~ either + (1 | g), d)
  expect_same_model(count_glm(y ~ I(x > 0 | z > 1) + (1 | g), d), made)
  expect_same_model(count_glm(y ~ (1 | g) + exp(x > 0 | z > 1), d), made)
  expect_same_model(
    count_glm(y ~ (0 + as.numeric(x > 0 | z > 1) | g), d),
    count_glm(y ~ (0 + as.numeric(either) | g), d)
  )
})

test_that("a random term inside a function is refused, in any model and part", {
  for (term in c("exp(time + 0 | g)", "exp(time | g)", "propto(0 + x | g, diag(2))", "I(1 | g)")) {
    with_term <- function(before) as.formula(paste(before, term))
    expect_bad_input(count_glm(with_term("y ~ x + (1 | g) +"), d), "stands by itself")
    expect_bad_input(zip(with_term("y ~ x | z +"), d), "stands by itself")
    expect_bad_input(ingarch(with_term("y ~"), d), "stands by itself")
    expect_bad_input(count_glm(y ~ x, d, "negbin", dispersion = with_term("~")), "`dispersion`")
  }
  expect_bad_input(count_glm(y ~ x + (1 | g - time), d), "groups after its bar")
})

test_that("an intercept that is removed after a random term stays out", {
  without <- count_glm(y ~ 0 + x + (1 | g), d)
  expect_named(coef(without), "x")
  expect_same_model(count_glm(y ~ (1 | g) - 1 + x, d), without)
  expect_same_model(count_glm(y ~ ((1 | g) + x) - 1, d), without)
  expect_length(coef(count_glm(y ~ (1 | g) - 1, d)), 0)
})

test_that("`.` and update() keep a term in parentheses whole, and can take the groups out", {
  plain <- count_glm(y ~ x + z + I(x > 0), d)
  expect_same_model(count_glm(y ~ . + (x > 0), d[c("y", "x", "z")]), plain)
  expect_same_model(update(count_glm(y ~ (x > 0), d), . ~ . + x + z), plain)
  expect_same_model(update(plain, . ~ (z < 0) + .), count_glm(y ~ x + z + I(x > 0) + I(z < 0), d))
  expect_same_model(count_glm(y ~ . - g + (1 | g), d), count_glm(y ~ time + x + z + (1 | g), d))
  d$t <- seq_len(nrow(d))
  expect_named(coef(inar1(y ~ . - t - g - time, d, time = ~t))[-(1:2)], c("x", "z"))
})

test_that("offsets and powers that R would misread are named", {
  for (f in c(y ~ x - offset(z), y ~ x:offset(z), y ~ x + I(2 * offset(z)))) {
    expect_bad_input(count_glm(f, d), "`offset\\(z\\)` inside another term, or after a minus")
  }
  expect_noted(count_glm(y ~ x + x^2, d), "input", "write `I\\(x\\^2\\)`")
  expect_silent(count_glm(y ~ (x + z)^2, d))
})

test_that("a table that is looked up is no column, whatever its length", {
  cuts <- qnorm(ppoints(200))
  rates <- data.frame(id = 200:1, rate = sin(1:200))
  f <- y ~ findInterval(x, cuts) + I(rates$rate[match(g, rates$id)]) + sapply(z, function(v) v^2)
  new <- unnamed_rows(d, c(7, 150))
  expect_near(
    predict(count_glm(f, d, subset = time > 1), new),
    predict(glm(f, poisson, d, subset = time > 1), new, "response")
  )
  band <- function(x) findInterval(x, cuts)
  fit <- count_glm(y ~ band(x), d)
  expect_near(predict(fit, new), fitted(fit)[c(7, 150)])
  # This one has a value for each row, so new rows need their own.
  expect_bad_input(predict(count_glm(y ~ ifelse(x > 0, cuts, 0), d), new), "no column `cuts`")
})

test_that("a fitted row gets its fitted value from a term that needs the other rows, or an error", {
  d$site <- letters[21 - d$g]
  d$inner <- data.frame(a = d$x)
  rows <- c(15, 100)
  for (f in c(
    y ~ relevel(factor(site), "c"), y ~ cut(z, 3), y ~ I(inner$a - min(inner$a)),
    y ~ poly(x, time, degree = 2),
    y ~ x + (1 | as.numeric(factor(site))), y ~ x + (1 | g) + (1 | I(g %/% 3):(time > 5))
  )) {
    fit <- allowing(count_glm(f, d), "boundary")
    expect_near(predict(fit, unnamed_rows(d, rows)), fitted(fit)[rows])
  }
  for (f in c(y ~ cumsum(x), y ~ rank(x), y ~ I(x - mean(x)), y ~ x + (1 | cut(rank(z), 9)))) {
    fit <- allowing(count_glm(f, d), "boundary")
    expect_near(predict(fit, d[rows, ]), fitted(fit)[rows])
    expect_bad_input(predict(fit, unnamed_rows(d, rows)), "depends? on the other rows")
  }
  numbered <- count_glm(y ~ x + (1 | as.numeric(factor(site))), d)
  expect_bad_input(predict(numbered, data.frame(x = 0, site = "aa")), "new level")
})

test_that("a variable within a term is read as it was fitted", {
  d$dose <- ordered(c("lo", "mid", "hi")[d$g %% 3 + 1], c("lo", "mid", "hi"))
  d$code <- sprintf("%02d", d$g)
  d$size <- 100000L * (d$g %% 2L)
  d$scaled <- scale(d$z)
  fit <- count_glm(
    y ~ I(dose >= "mid") + I(time > 5) + I(code == "02") + poly(x, 2) + paste(size) + scaled, d
  )
  new <- data.frame(
    dose = "hi", time = "10", code = 2, x = factor(d$x[20]), size = 0, scaled = d$scaled[20]
  )
  expect_near(predict(fit, new), fitted(fit)[20])
  expect_near(predict(fit, transform(d, size = size + 0)), fitted(fit))
  expect_bad_input(predict(fit, transform(new, time = "late")), "`time` is character")
  expect_bad_input(predict(fit, transform(new, dose = "top")), "new level \"top\"")
})

test_that("a term without variables is known by place alone, unless it is constant", {
  fit <- count_glm(y ~ gl(2, 100), d)
  expect_equal(predict(fit, d), fitted(fit))
  expect_bad_input(predict(fit, data.frame(y = d$y[1])), "depends on the other rows")
  doubled <- count_glm(y ~ x, d, offset = rep(log(2), 200))
  expect_near(predict(doubled, data.frame(x = 0)), 2 * exp(coef(doubled)[1]))
})

test_that("update() takes an offset away", {
  fit <- count_glm(y ~ (x + time + offset(z))^2, d)
  expect_same_model(fit, count_glm(y ~ x * time, d, offset = z))
  with_offset <- count_glm(y ~ x + offset(z), d)
  expect_same_model(update(with_offset, . ~ . - offset(z)), count_glm(y ~ x, d))
})

test_that("a dispersion formula without coefficients is a known dispersion", {
  d$k <- rep(c(0.2, 0.5), 100)
  fit <- count_glm(y ~ x, d, "negbin", dispersion = ~ 0 + offset(log(k)))
  size <- 1 / d$k
  expect_near(dispersion(fit), d$k)
  expect_near(logLik(fit), sum(dnbinom(d$y, size, mu = fitted(fit), log = TRUE)))
  expect_near(summary(fit)$zeros, c(sum(d$y == 0), sum(dnbinom(0, size, mu = fitted(fit)))))
  at_one <- zinb(y ~ x | 1, transform(d, y = y * (time > 3)), dispersion = ~0)
  geometric <- zip(y ~ x | 1, transform(d, y = y * (time > 3)), "geometric")
  expect_near(residuals(at_one, "quantile", 1), residuals(geometric, "quantile", 1), 1e-5)
  expect_equal(simulate(at_one, seed = 1), simulate(geometric, seed = 1))
})

test_that("messages about the response and the columns say what is so", {
  expect_bad_input(count_glm(cbind(y, 20 - y) ~ x, d), "binomial responses are not offered")
  fit <- count_glm(y ~ x, d)
  expect_bad_input(predict(fit, data.frame(z = 1)), "Its only column is `z`\\.$")
  unsplit <- read.csv(text = c("y;x", "1;2", "3;4"))
  expect_bad_input(count_glm(y ~ x, unsplit), "separator")
})
