# A formula means what it says, and nothing is matched by a name that does not identify it.

d <- withr::with_seed(1, {
  d <- data.frame(x = rnorm(400), z = rnorm(400), g = gl(2, 1, 400), site = gl(20, 20))
  d$y <- rnbinom(400, mu = exp(1 + 0.5 * d$x), size = 2) * rbinom(400, 1, plogis(1 - d$z))
  transform(d, firm = as.integer(site), year = rep(1:20, 20))
})
weekly <- data.frame(y = c(discoveries), date = as.Date("2019-01-07") + 7 * 0:99)

test_that("a random effect is not read as a zero part", {
  for (model in c(zinb, zip, hurdle, count_glm)) {
    for (f in c(y ~ (1 | site), y ~ x + (1 | site), y ~ (1 + x | firm), y ~ x + (x || site))) {
      fit <- allowing(model(f, d, integration = "laplace"), "boundary")
      expect_true(has_random_effects(fit) && !any(grepl("site|firm", names(coef(fit)))))
    }
  }
  expect_bad_input(zinb(y ~ (x | site), d), "two parts or random effects")
  expect_equal(coef(zip(y ~ (x | z), d)), coef(zip(y ~ x | z, d)))
  expect_equal(coef(zip(update(y ~ x, . ~ x | z), d)), coef(zip(y ~ x | z, d)))
})

test_that("terms that R would misread are refused", {
  for (model in c(zinb, hurdle)) {
    for (f in c(y ~ x | 0, y ~ x | -1)) expect_bad_input(model(f, d), "count_glm")
  }
  expect_bad_input(count_glm(y ~ stats::lag(x), d), "does not move")
  expect_bad_input(count_glm(y ~ x + stats::offset(z), d), "Write `offset")
  expect_bad_input(count_glm(y ~ x + y, d), "its response")
})

test_that("`~ firm + year` clusters two ways, or is refused", {
  fit <- count_glm(y ~ x, d)
  expect_bad_input(boot_fit(fit, 10, cluster = ~ firm + year), "one set of")
  for (package in c("marginaleffects", "sandwich")) skip_if_not_installed(package)
  theirs <- glm(y ~ x, poisson, d, epsilon = 1e-14)
  expect_near(
    marginaleffects::get_vcov(fit, vcov = ~ firm + year),
    sandwich::vcovCL(theirs, cluster = d[c("firm", "year")])
  )
})

test_that("a term that depends on other rows is evaluated with the past ones", {
  ahead <- function(f, model = garma_nb) {
    predict(model(f, weekly, time = ~date), n_ahead = 3, seed = 1)
  }
  for (model in c(garma_nb, inar1)) {
    expect_near(ahead(y ~ as.numeric(date - min(date)), model), ahead(y ~ date, model), 1e-4)
  }
  expect_near(ahead(y ~ seq_along(date)), ahead(y ~ date), 1e-4)
  expect_bad_input(ahead(y ~ as.numeric(date - mean(date))), "depends on the other rows")
  centred <- count_glm(y ~ I(x - mean(x)), d)
  expect_equal(predict(centred, d), fitted(centred))
  expect_bad_input(predict(centred, transform(d, x = x + 1)), "depends on the other rows")
  expect_bad_input(predict(centred, data.frame(x = 3)), "depends on the other rows")
})

test_that("new dates, durations and factors take the form that was fitted", {
  timed <- transform(weekly, when = as.POSIXct(format(date), tz = "UTC"), since = date - date[1])
  fit <- count_glm(y ~ when, timed)
  expect_near(predict(fit, data.frame(when = timed$date[1:3])), fitted(fit)[1:3])
  expect_bad_input(predict(fit, data.frame(when = 17903)), "POSIXct")
  fit <- count_glm(y ~ since, timed)
  expect_near(predict(fit, data.frame(since = as.difftime(1, units = "weeks"))), fitted(fit)[2])
  d$h <- addNA(factor(rep(c("a", "b", NA), length.out = 400)))
  expect_near(
    predict(count_glm(y ~ h, d), d[1:3, ]), predict(glm(y ~ h, poisson, d), d[1:3, ], "response")
  )
})

test_that("two coefficients of one name are told apart", {
  d$g2 <- d$x
  ours <- count_glm(y ~ g + g2, d)
  theirs <- glm(y ~ g + x, poisson, d, epsilon = 1e-14)
  expect_near(drop1(ours)$LRT[-1], drop1(theirs, test = "LRT")$LRT[-1])
  renamed <- count_glm(y ~ g + x, d)
  expect_near(confint(ours, method = "profile"), confint(renamed, method = "profile"))
  expect_bad_input(confint(ours, "g2"), "more than one")
  skip_if_not_installed("sandwich")
  robust <- function(fit) tidy(fit, vcov = sandwich::sandwich)$std.error
  expect_near(robust(ours), sqrt(diag(sandwich::sandwich(theirs))))
})

test_that("row numbers do not reorder the values of Moran's test", {
  skip_if_not_installed("spdep")
  x <- c(outer(1:5, 1:5, `+`)) + sin(1:25)
  neighbours <- structure(spdep::cell2nb(5, 5), region.id = as.character(c(13:25, 12:1)))
  weights <- spdep::nb2listw(neighbours)
  ours <- expect_noted(
    moran_test(setNames(x, 1:25), weights, method = "randomisation"), "input", "row numbers"
  )
  expect_near(ours$statistic, spdep::moran.test(x, weights)$statistic)
  named <- setNames(x, letters[1:25])
  expect_noted(moran_test(named, unname(spdep::listw2mat(weights))), "input", "by position")
})

test_that("a term that depends on other rows keeps its meaning when a matrix feeds it", {
  d <- inflated_data(100)
  d$m <- cbind(d$x, d$z)
  fit <- count_glm(plain ~ I(m[, 1] - min(m[, 1])), d, subset = x < 10)
  expect_near(predict(fit, d[3:4, ]), fitted(fit)[3:4])
  centred <- count_glm(plain ~ m + I((m[, 1] - mean(m[, 1]))^2), d)
  expect_near(predict(centred, d[3:4, ]), fitted(centred)[3:4])
  expect_bad_input(predict(centred, unnamed_rows(d, 3:4)), "depends on the other rows")
})
