test_that("broom's verbs work for every family, and modelsummary follows", {
  for (package in c("broom", "modelsummary")) skip_if_not_installed(package)
  d <- family_table()
  fits <- lapply(families, function(fit_with) fit_with(y ~ x, d))
  for (fit in fits) {
    table <- broom::tidy(fit, conf.int = TRUE, conf.level = 0.9)
    expect_equal(table$term, names(coef(fit)))
    expect_near(
      table[c("estimate", "std.error", "conf.low", "conf.high")],
      c(coef(fit), standard_errors(fit), confint(fit, level = 0.9))
    )
    expect_near(broom::glance(fit)[c("AIC", "nobs")], c(AIC(fit), nobs(fit)))
    expect_near(broom::augment(fit, d)[c(".fitted", ".resid")], c(fitted(fit), residuals(fit)))
    last <- broom::augment(fit, newdata = d[180, ], se_fit = TRUE, interval = "prediction")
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
  for (fit in quietly(list(
    count_glm(y ~ x, d, "negbin"), zinb(v ~ x | z, inflated_data()), hurdle(y ~ x, d, "negbin"),
    garma_nb(y ~ x, d), inar1(y ~ x, d, innovation = "negbin")
  ))) {
    terms <- function(p) c(na.omit(predictive(with_parameters(fit, p))$log_density(response(fit))))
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
  expect_near(rates(ours), mean(d$years) * rates(ours, offset = 0))
})

test_that("marginaleffects gives pscl's numbers", {
  for (package in c("marginaleffects", "sandwich")) skip_if_not_installed(package)
  d <- biochemists()
  f <- art ~ fem + kid5 + log1p(ment) | mar + ment
  # marginaleffects 1.0 calls `%||%`, which base R has only from 4.4.
  if (!exists("%||%", baseenv())) withr::local_environment(list2env(list(`%||%` = `%||%`)))
  numbers <- function(x) as.data.frame(x)[c("estimate", "std.error")]
  for (pair in list(
    list(zip(f, d), pscl::zeroinfl(f, d, reltol = 1e-15)),
    list(hurdle(f, d), pscl::hurdle(f, d, reltol = 1e-15))
  )) {
    ours <- marginaleffects::avg_slopes(pair[[1]])
    expect_setequal(ours$term, c("fem", "kid5", "mar", "ment"))
    theirs <- suppressWarnings(marginaleffects::avg_slopes(pair[[2]], newdata = d))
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
