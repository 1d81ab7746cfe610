# Other packages' comparisons of models are made on the same rows, and of the same likelihood.
for (package in c("lmtest", "performance", "sandwich")) skip_if_not_installed(package)

d <- exposed_groups()
d$z[c(3, 40, 41)] <- NA
d$x[c(7, 40)] <- NA
complete <- d[!is.na(d$x + d$z), ]
chisq <- function(table) table$Chisq[-1]

test_that("lmtest drops terms on the larger model's rows, wherever the data are", {
  theirs <- function(f) glm(f, poisson, complete, epsilon = 1e-13)
  large <- theirs(v ~ f + x + z)
  fits <- list(
    count_glm(v ~ f + x + z, d), count_glm(v ~ f + x + z, d, na.action = na.exclude),
    (function(gone) count_glm(v ~ f + x + z, gone))(d)
  )
  for (test in c(lmtest::lrtest, function(...) lmtest::waldtest(..., test = "Chisq"))) {
    for (fit in fits) {
      expect_near(chisq(test(fit)), chisq(test(large, theirs(v ~ 1))), 1e-4)
      steps <- chisq(test(large, theirs(v ~ f + x), theirs(v ~ f)))
      expect_near(chisq(test(fit, . ~ . - z, . ~ . - x)), steps, 1e-4)
      expect_near(chisq(test(fit, "z", 2)), steps, 1e-4)
    }
    expect_bad_input(test(fits[[1]], count_glm(v ~ f, d)), "different rows")
    expect_bad_input(test(count_glm(v ~ f, d), . ~ . + z), "missing in rows 3, 40, 41")
    expect_bad_input(test(fits[[1]], "w"), "terms to drop")
  }
})

test_that("lmtest keeps a subset, weights, a zero part and random effects in step", {
  fitters <- list(
    function(data) zip(y ~ x + z | f, data, subset = E > 1.2, weights = as.integer(f)),
    function(data) count_glm(v ~ x + z + (1 | g), data)
  )
  for (fit_to in fitters) {
    gapped <- fit_to(d)
    whole <- fit_to(complete)
    expect_near(chisq(lmtest::lrtest(gapped, "z")), drop1(whole, "z")$LRT[2], 1e-4)
    expect_near(chisq(lmtest::waldtest(gapped, "z")), coef(summary(whole))[3, 3]^2, 1e-4)
  }
})

test_that("a Wald test finds its coefficient after an aliased one", {
  fit <- count_glm(v ~ x + I(2 * x) + z, complete)
  plain <- count_glm(v ~ x + z, complete)
  for (vcov in list(NULL, sandwich::sandwich)) {
    expect_near(
      chisq(lmtest::waldtest(fit, "z", vcov = vcov)), lmtest::coeftest(plain, vcov)["z", 3]^2
    )
  }
})

test_that("series are tested on the times that both models use", {
  series <- data.frame(y = c(discoveries), x = c(NA, NA, sin(3:100)), t = 1:100)
  # INAR needs no covariate at the time that it is conditioned on.
  for (model in list(list(fit_with = garma_nb, first = 3), list(fit_with = inar1, first = 2))) {
    fit_with <- model$fit_with
    fit <- fit_with(y ~ t + x, series, time = ~t)
    late <- series[model$first:100, ]
    whole <- fit_with(y ~ t + x, late, time = ~t)
    expected <- 2 * (logLik(whole) - logLik(fit_with(y ~ t, late, time = ~t)))
    expect_near(chisq(lmtest::lrtest(fit, . ~ . - x)), expected, 1e-5)
    expect_near(chisq(lmtest::waldtest(fit, "x")), coef(summary(whole))["x", 3]^2, 1e-5)
  }
  short <- garma_nb(discoveries ~ 1, order = c(1, 0))
  long <- garma_nb(discoveries ~ 1, order = c(4, 0))
  table <- anova(short, long)
  expect_near(chisq(lmtest::lrtest(short, long)), chisq(table))
  expect_message(test <- performance::test_likelihoodratio(short, long), "96 rows")
  expect_near(test$Chi2[2], 9.31, 0.005)
  expect_near(test$Chi2[2], chisq(table))
  expect_message(indices <- performance::compare_performance(short, long, metrics = "AIC"), "96")
  expect_near(indices$AIC, table$AIC)
})

test_that("performance tests only what is nested, on the same cases", {
  test <- function(...) suppressMessages(performance::test_likelihoodratio(...))
  expect_error(test(zip(y ~ x | f, complete), zip(y ~ x | z + E, complete)), "not nested")
  expect_error(test(zip(y ~ x | f, complete), hurdle(y ~ x | f + z, complete)), "not nested")
  weighted <- count_glm(v ~ f, d, weights = as.integer(f))
  expect_error(test(count_glm(v ~ 1, d), weighted), "same data")
  penalised <- count_glm(v ~ f, d, penalty = "jeffreys")
  expect_bad_input(test(update(penalised, . ~ 1), penalised), "penal")
  one <- count_glm(v ~ f + (1 | g), d)
  two <- allowing(count_glm(v ~ f + (1 | g) + (1 | h), cbind(d, h = gl(5, 1, 300))), "boundary")
  expect_near(c(test(one, two)$Chi2[2], chisq(lmtest::lrtest(one, two))), chisq(anova(one, two)))
})

test_that("our fits may follow another package's, whose own lists stay as they were", {
  theirs <- glm(v ~ f, poisson, d)
  ours <- count_glm(v ~ f, d, "negbin")
  table <- performance::compare_performance(theirs, ours, metrics = "AIC")
  expect_equal(table$Name, c("theirs", "ours"))
  expect_near(table$AIC, c(AIC(theirs), AIC(ours)))
  listed <- performance::compare_performance(list(a = theirs, b = ours), metrics = "AIC")
  expect_equal(as.list(listed)[c("Name", "AIC")], list(Name = c("a", "b"), AIC = table$AIC))
  null <- glm(v ~ 1, poisson, d)
  default <- default_method("ellipsis_info", "insight")
  expect_identical(insight::ellipsis_info(list(null, theirs)), default(list(null, theirs)))
  expect_identical(insight::ellipsis_info(null, theirs), default(null, theirs))
})

test_that("performance's F test is glm's, or is refused", {
  statistic <- function(fit) performance::test_wald(update(fit, . ~ 1), fit)$F
  expect_near(statistic(count_glm(v ~ f, d)), statistic(glm(v ~ f, poisson, d)), 1e-4)
  expect_bad_input(statistic(zip(y ~ f, d)), "waldtest")
})

test_that("performance's tests refuse the same fits in a list, or after a glm", {
  null <- glm(v ~ 1, poisson, d)
  plain <- count_glm(v ~ f, d)
  theirs <- glm(v ~ f, poisson, d)
  statistic <- function(fit) performance::test_wald(null, fit)$F[2]
  expect_near(statistic(plain), statistic(theirs), 1e-4)
  expect_bad_input(performance::test_wald(list(zip(y ~ 1, d), zip(y ~ f, d))), "waldtest")
  expect_bad_input(performance::test_wald(null, count_glm(v ~ f + (1 | g), d)), "waldtest")
  test <- performance::test_likelihoodratio
  expect_near(test(null, plain)$Chi2[2], deviance(null) - deviance(theirs), 1e-4)
  penalised <- update(plain, penalty = "jeffreys")
  expect_bad_input(test(null, penalised), "penal")
  expect_bad_input(test(list(update(penalised, . ~ 1), penalised)), "penal")
})

test_that("AICc is infinite unless the rows exceed the parameters by more than one", {
  few <- data.frame(y = c(2, 5, 3, 9), x = 1:4)
  for (degree in 1:3) {
    fit <- count_glm(y ~ poly(x, degree), few)
    expected <- if (degree == 1) AIC(fit) + 12 else Inf
    expect_equal(performance::model_performance(fit, "AICc")$AICc, expected)
    expect_equal(performance::performance_aicc(fit), expected)
  }
})

test_that("Wald tests and simulations of a constant series say that it has no estimates", {
  for (package in c("car", "parameters")) skip_if_not_installed(package)
  flat <- data.frame(y = 3, x = sin(1:30))
  fit <- allowing(ingarch(y ~ x, flat), "constant")
  expect_bad_input(lmtest::waldtest(fit, "x"), "is constant")
  expect_bad_input(car::linearHypothesis(fit, "x = 0"), "is constant")
  expect_bad_input(parameters::simulate_parameters(fit), "is constant")
})
