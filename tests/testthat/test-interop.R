test_that("broom's verbs work for every family, and modelsummary follows", {
  for (package in c("broom", "modelsummary")) skip_if_not_installed(package)
  d <- family_table()
  fits <- lapply(families, function(fit_with) fit_with(y ~ x, d))
  for (fit in fits) {
    table <- allowing(broom::tidy(fit, conf.int = TRUE, conf.level = 0.9), "approximation")
    limits <- allowing(confint(fit, level = 0.9), "approximation")
    expect_equal(table$term, names(coef(fit)))
    expect_near(
      table[c("estimate", "std.error", "conf.low", "conf.high")],
      c(coef(fit), standard_errors(fit), limits)
    )
    expect_near(broom::glance(fit)[c("AIC", "nobs")], c(AIC(fit), nobs(fit)))
    expect_near(broom::augment(fit, d)[c(".fitted", ".resid")], c(fitted(fit), residuals(fit)))
    last <- allowing(
      broom::augment(fit, newdata = d[180, ], se_fit = TRUE, interval = "prediction"),
      if (has_draws(fit)) "convergence"
    )
    expect_named(last[-seq_along(d)], c(".fitted", ".lower", ".upper", ".se.fit"))
  }
  expect_near(
    tidy(fits$hurdle, "zero", exponentiate = TRUE)$estimate, exp(coef(fits$hurdle, "zero"))
  )
  expect_near(
    tidy(fits$garma, exponentiate = TRUE)$estimate,
    c(exp(coef(fits$garma)[1:2]), coef(fits$garma)[3])
  )
  expect_equal(tidy(fits$stkalman, "all")$term, names(coef(fits$stkalman, "all")))
  expect_bad_input(tidy(fits$zip, conf.itn = TRUE), "conf.int")
  table <- modelsummary::modelsummary(fits, output = "data.frame")
  for (name in names(fits)) {
    expect_true(all(sprintf("%.3f", coef(fits[[name]])) %in% sub("\u2212", "-", table[[name]])))
  }
})

test_that("sandwich, lmtest and car give pscl's numbers", {
  for (package in c("sandwich", "lmtest", "car")) skip_if_not_installed(package)
  d <- biochemists()
  d$id <- rep_len(1:61, 915)
  f <- art ~ fem + kid5 + ment | mar + ment
  for (pair in list(
    list(zip(f, d), pscl::zeroinfl(f, d, reltol = 1e-15)),
    list(hurdle(f, d, weights = w), pscl::hurdle(f, d, weights = w, reltol = 1e-15))
  )) {
    same <- function(f, within = 1e-4) expect_near(f(pair[[1]]), f(pair[[2]]), within)
    same(sandwich::estfun, 1e-3)
    same(function(fit) sqrt(diag(sandwich::sandwich(fit))))
    same(function(fit) sqrt(diag(sandwich::vcovCL(fit, ~id))))
    same(function(fit) sqrt(diag(sandwich::vcovHAC(fit))))
    same(function(fit) lmtest::coeftest(fit, sandwich::sandwich)[, 1:2])
    smaller <- function(fit) eval(replace(fit$call, "formula", list(art ~ ment | ment)))
    same(function(fit) lmtest::lrtest(smaller(fit), fit)$Chisq)
    same(function(fit) lmtest::waldtest(smaller(fit), fit)$Chisq, 0.05)
    same(function(fit) car::linearHypothesis(fit, "count_kid5 = count_femWomen")$Chisq, 1e-3)
    fit <- pair[[1]]
    expect_equal(colnames(lmtest::coeftest(fit))[3], "z value")
    expect_near(
      coef(summary(fit, vcov = sandwich::vcovCL, cluster = d$id)),
      lmtest::coeftest(fit, sandwich::vcovCL(fit, d$id))
    )
    expect_near(sandwich::vcovHC(fit, "HC0"), sandwich::sandwich(fit), 1e-12)
    expect_near(car::Anova(fit, component = "zero")$Chisq, coef(summary(fit))[6:7, 3]^2)
    expect_near(car::Anova(fit, test.statistic = "LR")$Chisq, drop1(fit)$LRT[-1])
  }
})

test_that("count_glm gives glm's robust errors and type II tests", {
  for (package in c("sandwich", "car")) skip_if_not_installed(package)
  d <- inflated_data()
  ours <- count_glm(y ~ x * g + z, d)
  theirs <- glm(y ~ x * g + z, poisson, d, epsilon = 1e-13)
  for (type in paste0("HC", 0:3)) {
    expect_near(sandwich::vcovHC(ours, type), sandwich::vcovHC(theirs, type), 1e-8)
  }
  expect_near(car::Anova(ours)$Chisq, car::Anova(theirs, test.statistic = "Wald")$Chisq, 1e-5)
  expect_near(
    car::Anova(ours, 3, test.statistic = "LR")$Chisq, car::Anova(theirs, type = 3)[, 1], 1e-5
  )
  logistic <- glm(y > 0 ~ z, binomial, d, epsilon = 1e-13)
  expect_near(sandwich::vcovHC(hurdle(y ~ x | z, d))[3:4, 3:4], sandwich::vcovHC(logistic), 1e-7)
})

test_that("the scores cover the dispersion, in every family that has them", {
  for (package in c("sandwich", "numDeriv", "lmtest", "car")) skip_if_not_installed(package)
  d <- family_table()
  for (fit in list(
    count_glm(y ~ x, d, "negbin"), zinb(v ~ x | z, inflated_data()), hurdle(y ~ x, d, "negbin"),
    garma_nb(y ~ x, d), inar1(y ~ x, d, innovation = "negbin")
  )) {
    terms <- function(p) {
      logs <- predictive(with_parameters(fit, p))$log_density(response(fit))
      replace(logs, is.na(logs), 0)
    }
    scores <- sandwich::estfun(fit)
    expect_equal(tail(colnames(scores), 1), "log(dispersion)")
    expect_near(scores, numDeriv::jacobian(terms, all_parameters(fit)), 1e-5)
    robust <- lmtest::coeftest(fit, sandwich::vcovHAC)
    expect_equal(rownames(robust), names(coef(fit)))
    test <- car::linearHypothesis(fit, paste(names(coef(fit))[2], "= 0"), vcov. = sandwich::vcovHAC)
    expect_near(test$Chisq[2], robust[2, 3]^2)
  }
  for (fit in list(zip(y ~ x | 1, d, method = "moments"), inar1(y ~ 1, d, "cls"))) {
    expect_near(sandwich::sandwich(fit), vcov(fit), 1e-10)
  }
})

test_that("emmeans gives pscl's and glm's numbers", {
  skip_if_not_installed("emmeans")
  d <- biochemists()
  means <- function(fit, ...) {
    as.data.frame(summary(suppressMessages(emmeans::emmeans(fit, ...))))[2:3]
  }
  f <- art ~ fem + kid5 + log1p(ment) | mar + ment
  for (pair in list(
    list(zip(f, d), pscl::zeroinfl(f, d, reltol = 1e-15)),
    list(hurdle(f, d), pscl::hurdle(f, d, reltol = 1e-15))
  )) {
    same <- function(...) expect_near(means(pair[[1]], ...), means(pair[[2]], ..., data = d), 1e-4)
    same(~fem)
    same(~mar)
    same(~fem, mode = "count")
    same(~fem, mode = "count", lin.pred = TRUE, type = "response")
    if (inherits(pair[[1]], "tallyfit_zip")) same(~mar, mode = "zero")
    same(~mar, mode = "zero", lin.pred = TRUE)
    # For pscl, emmeans leaves a factor out of this standard error, so predict() is the reference.
    cell <- list(fem = "Men", kid5 = 1, ment = 4, mar = "Single")
    expect_near(
      means(pair[[1]], ~ment, at = cell, mode = "prob0"),
      predict(pair[[1]], cell, "prob_zero", se.fit = TRUE)
    )
  }
  f <- art ~ fem + factor(kid5) + poly(ment, 2) + offset(log(years))
  ours <- count_glm(f, d)
  theirs <- glm(f, poisson, d)
  rates <- function(fit, ...) means(fit, ~kid5, type = "response", ...)
  expect_near(rates(ours, offset = 0), rates(theirs, offset = 0), 1e-5)
  expect_near(rates(ours), rates(theirs), 1e-5)
  f <- art ~ fem + offset(log(years)) | mar
  counts <- function(fit, ...) means(fit, ~fem, mode = "count", lin.pred = TRUE, data = d, ...)
  theirs <- pscl::zeroinfl(f, d, reltol = 1e-15)
  expect_near(counts(zip(f, d)), counts(theirs), 1e-4)
  expect_near(counts(zip(f, d), offset = 0), counts(theirs, offset = 0), 1e-4)
})

test_that("emmeans sees interactions, and levels that have no weight", {
  skip_if_not_installed("emmeans")
  f <- breaks ~ wool * tension
  tests <- function(fit) emmeans::joint_tests(fit)[c("model term", "F.ratio")]
  expect_equal(tests(count_glm(f, warpbreaks)), tests(glm(f, poisson, warpbreaks)))
  fit <- count_glm(breaks ~ tension, warpbreaks, weights = as.numeric(tension != "M"))
  expect_equal(is.na(summary(emmeans::emmeans(fit, ~tension))$emmean), c(FALSE, TRUE, FALSE))
  expect_bad_input(predict(fit, data.frame(tension = "M")), "aliased")
})

test_that("under separation, other packages get the contrasts that are finite and no others", {
  for (package in c("sandwich", "car")) skip_if_not_installed(package)
  d <- data.frame(g = rep(c("a", "b", "c"), each = 6), y = c(rep(0, 6), 1:3, 2, 1:2, 8:10, 7:9))
  fit <- expect_noted(count_glm(y ~ g, d), "separation")
  without <- glm(y ~ g, poisson, d[-(1:6), ], epsilon = 1e-14)
  chisq <- function(...) car::linearHypothesis(...)$Chisq[2]
  expect_near(chisq(fit, "gb = gc"), chisq(without, "gc"), 1e-4)
  robust <- sandwich::sandwich
  expect_near(chisq(fit, "gb = gc", vcov. = robust), chisq(without, "gc", vcov. = robust), 1e-3)
  expect_lt(chisq(fit, "gb"), 0.01)
  d$g <- factor(d$g, c("b", "c", "a"))
  errors <- sqrt(diag(robust(expect_noted(count_glm(y ~ g, d), "separation"))))
  expect_near(errors, c(sqrt(diag(robust(without))), NA))
})

test_that("a series' robust covariances follow its rows, in any order", {
  skip_if_not_installed("sandwich")
  d <- data.frame(y = c(discoveries), t = 1:100, decade = rep(1:10, each = 10))
  shuffled <- d[withr::with_seed(1, sample(100)), ]
  fit <- garma_nb(y ~ t, shuffled, c(0, 0), dist = "poisson", time = ~t)
  theirs <- glm(y ~ t, poisson, d, epsilon = 1e-14)
  expect_near(sandwich::vcovHC(fit, "HC1"), sandwich::vcovHC(theirs, "HC1"), 1e-9)
  expect_near(sandwich::vcovCL(fit, shuffled$decade), sandwich::vcovCL(theirs, d$decade), 1e-9)
  hac <- function(fit) sandwich::NeweyWest(fit, 4, prewhite = FALSE)
  expect_near(hac(fit), hac(theirs), 1e-9)
  expect_bad_input(sandwich::vcovHC(fit, "HC3"), "HC0")
})

test_that("Anova's likelihood-ratio tests give an aliased term no degrees of freedom", {
  skip_if_not_installed("car")
  d <- transform(warpbreaks, high = tension == "H")
  ours <- car::Anova(count_glm(breaks ~ high + tension, d), test.statistic = "LR")
  reference <- drop1(glm(breaks ~ high + tension, poisson, d), test = "Chisq")[-1, ]
  expect_near(ours[1:2], reference[c("Df", "LRT")])
})

test_that("augment keeps the times and places of the rows", {
  d <- spatial_table(5, 20, 0.1)
  index <- c("station", "month", "lon", "lat")
  fit <- expect_noted(plane_fit(d), "boundary", "sigma2_eps")
  expect_equal(augment(fit)[index], d[index], ignore_attr = TRUE)
  expect_equal(augment(inar1(discoveries ~ 1))$.time, 1860:1959)
})

test_that("marginaleffects gives pscl's numbers", {
  for (package in c("marginaleffects", "sandwich")) skip_if_not_installed(package)
  d <- biochemists()
  f <- art ~ fem + kid5 + log1p(ment) | mar + ment
  local_base_default()
  numbers <- function(x) as.data.frame(x)[c("estimate", "std.error")]
  for (pair in list(
    list(zip(f, d), pscl::zeroinfl(f, d, reltol = 1e-15)),
    list(hurdle(f, d), pscl::hurdle(f, d, reltol = 1e-15))
  )) {
    ours <- marginaleffects::avg_slopes(pair[[1]])
    expect_setequal(ours$term, c("fem", "kid5", "mar", "ment"))
    theirs <- expecting_only(marginaleffects::avg_slopes(pair[[2]], newdata = d), "training data")
    expect_near(numbers(ours), numbers(theirs), 1e-4)
  }
  fit <- hurdle(f, d, "negbin")
  expect_near(
    numbers(marginaleffects::predictions(fit, d[1:4, ])), predict(fit, d[1:4, ], se.fit = TRUE),
    1e-5
  )
  zeros <- marginaleffects::predictions(fit, d[1:4, ], type = "prob_zero")
  expect_near(numbers(zeros), predict(fit, d[1:4, ], "prob_zero", se.fit = TRUE), 1e-5)
})
