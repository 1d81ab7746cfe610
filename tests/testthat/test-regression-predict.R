test_that("every type of prediction equals pscl's", {
  d <- biochemists()
  f <- art ~ fem + ment + offset(log(years)) | ment
  new <- d[c(1, 400, 900), ]
  ours <- zinb(f, d)
  theirs <- pscl::zeroinfl(f, d, dist = "negbin", reltol = 1e-15)
  expect_near(predict(ours, new), predict(theirs, new), 1e-4)
  expect_near(predict(ours, new, "count"), predict(theirs, new, "count"), 1e-4)
  expect_near(predict(ours, new, "structural_zero"), predict(theirs, new, "zero"), 1e-4)
  expect_identical(predict(ours, new, "zero"), predict(ours, new, "structural_zero"))
  expect_near(predict(ours, new, "prob"), predict(theirs, new, "prob"), 1e-4)
  expect_near(predict(ours, new, "prob_zero"), predict(theirs, new, "prob")[, 1], 1e-4)
  expect_near(residuals(ours, "pearson"), residuals(theirs, "pearson"), 1e-4)
  ours <- hurdle(f, d, "negbin")
  theirs <- pscl::hurdle(f, d, dist = "negbin", reltol = 1e-15)
  expect_near(predict(ours, new, "prob"), predict(theirs, new, "prob"), 1e-4)
  expect_near(residuals(ours), residuals(theirs, "response"), 1e-4)
  expect_near(predict(ours, new, "zero"), predict(theirs, new, "zero"), 1e-4)
  expect_bad_input(predict(ours, type = "structural_zero"), "prob_zero")
})

test_that("standard errors are the delta method's", {
  skip_if_not_installed("numDeriv")
  d <- inflated_data()
  theirs <- predict(glm(y ~ x, poisson, d, epsilon = 1e-13), d[1:3, ], "response", se.fit = TRUE)
  expect_near(predict(count_glm(y ~ x, d), d[1:3, ], se.fit = TRUE), theirs[1:2])
  for (fit in list(zinb(v ~ x | z, d, link = "probit"), hurdle(v ~ x | z, d, "negbin"))) {
    for (type in c("response", "count", "prob_zero")) {
      at <- function(theta) predict(with_parameters(fit, theta), d[1:3, ], type)
      slope <- numDeriv::jacobian(at, all_parameters(fit))
      ours <- predict(fit, d[1:3, ], type, se.fit = TRUE, interval = "confidence")
      expect_near(ours$se.fit, sqrt(diag(slope %*% fit$covariance %*% t(slope))))
      expect_true(all(ours$fit$lwr < ours$fit$fit & ours$fit$fit < ours$fit$upr))
    }
  }
})

test_that("probabilities, means, intervals and draws describe one distribution", {
  d <- inflated_data()
  fits <- list(count_glm(v ~ x, d, "negbin"), zinb(v ~ x | z, d), hurdle(v ~ x | z, d, "negbin"))
  for (fit in fits) {
    p <- predict(fit, type = "prob", at = 0:800)
    expect_near(rowSums(p), 1, 1e-9)
    expect_near(p %*% 0:800, fitted(fit))
    expect_near(sum(log(p[cbind(1:400, d$v + 1)])), logLik(fit))
    quantile_of <- function(level) rowSums(t(apply(p, 1, cumsum)) < level)
    interval <- predict(fit, interval = "prediction", level = 0.5)
    expect_near(interval[c("lwr", "upr")], c(quantile_of(0.25), quantile_of(0.75)))
    draws <- unlist(simulate(fit, 100, seed = 1))
    expect_near(tabulate(draws + 1, 6) / 40000, colMeans(p)[1:6], 0.008)
  }
})

test_that("quantile residuals are normal under the model, and a seed leaves the stream alone", {
  fit <- zinb(v ~ x + g + offset(log(exposure)) | z, inflated_data(2000))
  withr::local_seed(5)
  before <- .Random.seed
  r <- residuals(fit, "quantile", seed = 1)
  expect_identical(.Random.seed, before)
  expect_identical(residuals(fit, "quantile", seed = 1), r)
  expect_gt(ks.test(r, pnorm)$p.value, 0.05)
})

test_that("na.exclude pads every result", {
  d <- inflated_data(100)
  d$x[c(2, 7)] <- NA
  fit <- zip(y ~ x | z, d, na.action = na.exclude)
  for (result in list(
    fitted(fit), residuals(fit, "pearson"), predict(fit, type = "prob")[, 1],
    predict(fit, interval = "confidence")$lwr, simulate(fit)$sim_1
  )) {
    expect_equal(unname(which(is.na(result))), c(2, 7))
  }
  expect_equal(predict(fit, d), fitted(fit))
  expect_length(fitted(zip(y ~ x | z, d)), 98)
  expect_bad_input(zip(y ~ x, d, na.action = na.fail), "`x` has missing values in rows 2, 7")
})

test_that("new data are checked by name", {
  d <- inflated_data()
  fit <- hurdle(y ~ x + g | z, d)
  expect_bad_input(predict(fit, data.frame(x = 0, z = 0, g = "d")), "`g` has the new level \"d\"")
  expect_bad_input(predict(fit, data.frame(x = 0, g = "a")), "no column `z`")
  expect_bad_input(predict(fit, data.frame(x = "0", z = 0, g = "a")), "`x` is character")
  expect_bad_input(predict(fit, new_data = d), "Did you mean `newdata`")
  expect_length(predict(fit, d[0, ]), 0)
  aliased <- count_glm(y ~ x + twice, transform(d, twice = 2 * x))
  expect_silent(predict(aliased, data.frame(x = 1, twice = 2)))
  expect_bad_input(predict(aliased, data.frame(x = 1, twice = 3)), "aliased")
})

test_that("on many rows, factors are coded as model.matrix() codes them", {
  d <- transform(inflated_data(1500), h = ordered(w), k = gl(5, 1, 1500))
  for (f in c(y ~ g + x + h, y ~ 0 + x + k + g, y ~ g * x)) {
    theirs <- glm(f, poisson, d, epsilon = 1e-13, contrasts = list(g = "contr.sum"))
    ours <- count_glm(f, d, contrasts = list(g = "contr.sum"))
    expect_same_fit(ours, theirs)
    holed <- transform(d, g = replace(g, 1:2, NA))
    expect_near(predict(ours, holed), predict(theirs, holed, type = "response"))
  }
})
