# The values are from fits by glm() and pscl, and for the collinearity by lm().
test_that("the tests reproduce the diphtheria reference values", {
  poisson <- count_glm(diphtheria_formula, diphtheria)
  expect_near(overdispersion_test(poisson)$estimate[1], 4.496677)
  expect_near(collinearity(poisson), c(2.043054, 1.534880, 1.951231, 2.155523))
  overall <- lr_test(zip(diphtheria_formula, diphtheria))
  expect_near(overall[c("statistic", "parameter")], c(31.61192, 8), 1e-5)
  fit <- hurdle(diphtheria_formula, diphtheria)
  expect_near(lr_test(fit, "count")[c("statistic", "parameter")], c(26.97134, 4), 1e-5)
  expect_near(lr_test(fit, "zero")[c("statistic", "parameter")], c(4.37783, 4), 1e-5)
})

test_that("lr_test keeps the offset, and a factor's implicit intercept", {
  d <- inflated_data()
  theirs <- glm(y ~ g + offset(log(exposure)), poisson, d)
  ours <- lr_test(count_glm(y ~ 0 + g + offset(log(exposure)), d))
  expect_near(ours[c("statistic", "parameter")], c(theirs$null.deviance - theirs$deviance, 2))
})

test_that("anova and drop1 equal glm's, and refuse what is not nested", {
  d <- inflated_data()
  fit <- count_glm(plain ~ x * g + z, d)
  theirs <- glm(plain ~ x * g + z, poisson, d)
  expect_near(drop1(fit), drop1(theirs, test = "LRT")[-2])
  small <- update(fit, . ~ x)
  expect_near(anova(small, fit)$Chisq[2], anova(update(theirs, . ~ x), theirs)$Deviance[2])
  expect_bad_input(anova(small, update(fit, . ~ z + g)), "not nested")
  expect_bad_input(anova(small, update(fit, subset = z > 0)), "different rows")
  expect_bad_input(anova(small, zip(plain ~ x | 1, d)), "different families")

  inflated <- zip(v ~ x + g | z, d)
  expect_equal(rownames(drop1(inflated)), c("<none>", "count_x", "count_g", "zero_z"))
  expect_near(drop1(inflated, component = "zero")$LRT[2], lr_test(inflated, "zero")$statistic)
  poisson <- zip(y ~ x + g | z, d)
  boundary <- anova(poisson, update(poisson, dist = "negbin"))
  expect_near(boundary$`Pr(>Chisq)`[2] / pchisq(boundary$Chisq[2], 1, lower.tail = FALSE), 0.5)
})

test_that("profile limits are where the refitted likelihood has fallen", {
  d <- inflated_data(150)
  fit <- zinb(v ~ x | z, d)
  for (limit in confint(fit, "count_x", method = "profile")) {
    fixed <- zinb(v ~ offset(limit * x) | z, d)
    expect_near(2 * (fit$loglik - fixed$loglik), qchisq(0.95, 1), 1e-5)
  }
  expect_near(
    confint(count_glm(y ~ x, d)), confint.default(glm(y ~ x, poisson, d, epsilon = 1e-13))
  )
  expect_equal(rownames(confint(fit, component = "zero")), c("(Intercept)", "z"))
})

test_that("zero_test is van den Broek's statistic", {
  y <- diphtheria$deaths
  p0 <- exp(-mean(y))
  expected <- (sum(y == 0) - 34 * p0)^2 / (34 * p0 * (1 - p0) - 34 * mean(y) * p0^2)
  expect_near(zero_test(count_glm(y ~ 1))$statistic^2, expected, 1e-4)
  expect_equal(zero_test(zip(y ~ 1))$statistic, zero_test(count_glm(y ~ 1))$statistic)
})

test_that("the score statistics are standard normal under their nulls", {
  skip_on_cran()
  withr::local_seed(1)
  x <- rnorm(500)
  z <- replicate(400, {
    rare <- rpois(500, exp(-1.5 + x / 2))
    spread <- rnbinom(500, mu = exp(1 + x / 2), size = 3)
    inflated <- rpois(500, exp(0.7 + x / 3)) * (runif(500) > 0.3)
    truncated <- qpois(runif(500, exp(-1.5), 1), 1.5) * (runif(500) > 0.3)
    c(
      overdispersion_test(count_glm(rare ~ x))$statistic,
      overdispersion_test(zip(inflated ~ x | 1))$statistic,
      overdispersion_test(hurdle(truncated ~ x))$statistic,
      zero_test(count_glm(rare ~ x))$statistic,
      zero_test(count_glm(spread ~ x, dist = "negbin"))$statistic
    )
  })
  expect_near(rowMeans(z), 0, 0.25)
  expect_near(apply(z, 1, sd), 1, 0.12)
})

test_that("collinearity is infinite only for the columns that are determined", {
  d <- transform(inflated_data(), twice = 2 * x)
  vif <- collinearity(count_glm(y ~ x + z + twice, d))
  expect_equal(vif, c(x = Inf, z = 1 / (1 - cor(d$x, d$z)^2), twice = Inf))
})

test_that("profile intervals do not depend on a covariate's origin", {
  withr::local_seed(4)
  d <- data.frame(year = rep(2018:2020, each = 30))
  d$y <- rnbinom(90, mu = 3, size = 3) * rbinom(90, 1, 0.7)
  for (model in list(count_glm, zip, zinb, function(...) hurdle(..., dist = "negbin"))) {
    slopes <- function(fit) confint(fit, grep("year", names(coef(fit))), method = "profile")
    expect_near(slopes(model(y ~ year, d)), slopes(model(y ~ I(year - 2019), d)), 1e-5)
  }
})

test_that("profiles and deletions pass through fits that are on a boundary", {
  withr::local_seed(5)
  d <- data.frame(x = rnorm(100), z = rnorm(100))
  d$y <- rpois(100, exp(0.3 + 0.3 * d$x)) * rbinom(100, 1, 0.9)
  fit <- zip(y ~ x | z, d)
  smaller <- expect_noted(list(zip(y ~ 1 | z, d), zip(y ~ x | 1, d)), "boundary")
  expect_near(expect_noted(drop1(fit, . ~ .), "approximation")$AIC[-1], sapply(smaller, AIC))
  expect_equal(confint(fit, "zero_(Intercept)", method = "profile")[1], -Inf)
  d <- data.frame(g = rep(c("a", "b"), each = 6), y = c(rep(0, 6), 1:3, 2, 1:2))
  limits <- confint(expect_noted(count_glm(y ~ g, d), "separation"), "gb", method = "profile")
  # Given their total of 11, the counts are binomial.
  expect_near(11 * plogis(limits[1], log.p = TRUE), -qchisq(0.95, 1) / 2, 1e-5)
  expect_equal(limits[2], Inf)
})

test_that("the negative binomial zero test uses the expected information", {
  withr::local_seed(74)
  x <- rnorm(200)
  for (level in c(-0.7, 3)) {
    y <- rnbinom(200, mu = exp(level + 0.3 * x), size = 1)
    fit <- count_glm(y ~ x, dist = "negbin")
    mu <- fitted(fit)
    mass <- function(k, h = 0) dnbinom(k, exp(-h) / dispersion(fit), mu = mu, log = TRUE)
    score <- function(k) (mass(k, 1e-4) - mass(k, -1e-4)) / 2e-4
    information <- sum(sapply(0:2000, function(k) exp(mass(k)) * score(k)^2))
    w <- mu / (1 + dispersion(fit) * mu)
    slope <- colSums(w * cbind(1, x))
    variance <- sum(exp(-mass(0)) - 1) - sum(score(0))^2 / information -
      sum(slope * solve(crossprod(cbind(1, x), w * cbind(1, x)), slope))
    expect_near(zero_test(fit)$statistic, sum((y == 0) / exp(mass(0)) - 1) / sqrt(variance), 1e-3)
  }
  expect_match(zero_test(zip(deaths ~ 1, diphtheria))$method, "against plain Poisson")
})

test_that("anova knows which dispersions and links are nested, and which are on a boundary", {
  ar1 <- function(...) garma_nb(discoveries ~ 1, order = c(1, 0), ...)
  both <- garma_nb(discoveries ~ 1, dispersion = 0.15)
  expect_bad_input(anova(ar1(dispersion = 2), both), "not nested")
  expect_bad_input(anova(ar1(dist = "poisson"), both), "not nested")
  test <- anova(ar1(dispersion = 0), ar1())
  expect_near(test[2, 6], pchisq(test$Chisq[2], 1, lower.tail = FALSE) / 2, 1e-12)
  longer <- garma_nb(discoveries ~ 1, order = c(2, 0))
  expect_near(anova(ar1(), longer)$Chisq[2], 2 * (longer$loglik - ar1(condition_on = 2)$loglik))
  d <- inflated_data()
  free <- hurdle(v ~ x | z, d, zero_dist = "negbin")
  expect_bad_input(anova(hurdle(v ~ x | z, d, link = "cauchit"), free), "not nested")
  expect_equal(anova(hurdle(v ~ x | z, d), free)$Df[2], 1)
  others <- count_glm(y ~ z + g, d, weights = rep(0:1, c(1, 399)))
  expect_bad_input(anova(count_glm(y ~ x, d[-1, ]), others), "not nested")
  expect_equal(anova(count_glm(y ~ z, d[400:2, ]), others)$Df[2], 2)
})

test_that("a count regression has glm's link, deviance residuals and stepwise choice", {
  d <- inflated_data()
  ours <- count_glm(plain ~ x + z + g, d, offset = log(exposure))
  theirs <- glm(plain ~ x + z + g, poisson, d, offset = log(exposure), epsilon = 1e-14)
  link <- function(fit) predict(fit, d[1:5, ], type = "link", se.fit = TRUE)[1:2]
  expect_near(link(ours), link(theirs))
  expect_near(residuals(ours, "deviance"), residuals(theirs))
  expect_near(coef(step(ours, trace = 0, k = 6)), coef(step(theirs, trace = 0, k = 6)))
  both <- function(fit) coef(step(update(fit, . ~ z), ~ x + z + g, trace = 0))
  expect_near(both(ours), both(theirs))
  expect_bad_input(step(zip(y ~ x + z, d), trace = 0), "two parts")
})

test_that("on many rows, the null model is still the fit without covariates", {
  d <- inflated_data(2500)
  for (fit in list(zinb(v ~ x | z, d, weights = w), hurdle(v ~ x | z, d, "negbin"))) {
    expect_near(lr_test(fit)$estimate[2], logLik(update(fit, . ~ 1 | 1)))
  }
})

test_that("the dispersion test looks to either side, with the deviance's p-value beside it", {
  fit <- count_glm(carb ~ hp, mtcars)
  theirs <- glm(carb ~ hp, poisson, mtcars, epsilon = 1e-13)
  mu <- fitted(theirs)
  z <- sum((mtcars$carb - mu)^2 - mtcars$carb + hatvalues(theirs) * mu) / sqrt(2 * sum(mu^2))
  below <- c(pnorm(z), pchisq(deviance(theirs), 30))
  p_values <- function(side) with(overdispersion_test(fit, side), c(p.value, deviance[["p.value"]]))
  expect_near(lapply(c("less", "greater", "two"), p_values), c(below, 1 - below, 2 * below))
  expect_snapshot(overdispersion_test(fit, "less"))
  expect_false(grepl("not valid", printed(overdispersion_test(count_glm(carb + 9 ~ hp, mtcars)))))
  expect_lt(overdispersion_test(zip(narrow_zeros ~ x, dispersed_data()), "less")$p.value, 0.01)
  expect_bad_input(overdispersion_test(fit, "under"), "alternative")
})

test_that("a few rows with large means do not blind the test for zeros", {
  withr::local_seed(1)
  for (largest in c(100, 3000)) {
    mean <- c(runif(290, 1.5, 2.5), seq(50, largest, length.out = 10))
    p_value <- function(zeroed) {
      y <- rpois(300, mean) * c(runif(290) > zeroed, rep(1, 10))
      zero_test(count_glm(y ~ offset(log(mean))))$p.value
    }
    expect_lt(p_value(0.4), 1e-4)
  }
  skip_on_cran()
  expect_gt(ks.test(replicate(40, p_value(0)) + runif(40, 0, 1e-9), "punif")$p.value, 0.01)
})
