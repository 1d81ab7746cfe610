# Jeffreys's penalty.

jeffreys <- function(model, ...) {
  call <- match.call()[-2]
  call[[1]] <- substitute(model)
  call$penalty <- "jeffreys"
  eval(call, parent.frame())
}

# Level "b" has only zeros and level "c" none.
separated_data <- function(n = 60) {
  d <- inflated_data(n)
  transform(d, y = ifelse(d$g == "b", 0, pmax(d$y, d$g == "c")))
}

test_that("it reproduces the reference fit, and brglm2's", {
  d <- data.frame(y = c(0, 0, 0, 0, 2, 1, 4, 3), g = rep(0:1, each = 4), x = rep(1:4, 2))
  fit <- expect_silent(jeffreys(count_glm, y ~ g + x, d))
  expect_near(coef(fit), c(-2.637581, 3.044522, 0.228121))
  expect_near(standard_errors(fit), c(1.573255, 1.415677, 0.269586))
  expect_near(logLik(fit), sum(dpois(d$y, fitted(fit), log = TRUE)))
  expect_snapshot(summary(fit))

  skip_if_not_installed("brglm2")
  d <- separated_data()
  theirs <- function(formula, family) {
    environment(formula) <- environment()
    glm(
      formula, family, d, weights = w, method = brglm2::brglmFit, type = "MPL_Jeffreys",
      epsilon = 1e-12, maxit = 5000, slowit = 0.2
    )
  }
  f <- y ~ x + g + offset(log(exposure))
  ours <- jeffreys(count_glm, f, d, weights = w)
  expect_near(c(coef(ours), vcov(ours)), c(coef(theirs(f, poisson)), vcov(theirs(f, poisson))))
  for (link in c("logit", "probit", "cloglog", "cauchit")) {
    ours <- jeffreys(hurdle, y ~ x | g + z, d, link = link, weights = w)
    binary <- theirs(I(y > 0) ~ g + z, binomial(link))
    expect_near(c(coef(ours, "zero"), vcov(ours, "zero")), c(coef(binary), vcov(binary)), 1e-5)
  }
})

test_that("each model maximises its likelihood plus half the log determinant, in plain R", {
  skip_if_not_installed("numDeriv")
  d <- dispersed_data(40)
  # The information from the probabilities alone, summed over the counts.
  objective <- function(fit, p) {
    at <- function(q) {
      predict(with_parameters(fit, replace(p, seq_along(q), q)), type = "prob", at = 0:90)
    }
    own <- p[seq_along(coef(fit))]
    mass <- at(own)
    slopes <- numDeriv::jacobian(function(q) c(at(q)), own, method.args = list(r = 2))
    scaled <- slopes * sqrt(prior_weights(fit) / pmax(c(mass), 1e-200))
    observed <- mass[cbind(seq_len(nrow(mass)), response(fit) + 1)]
    sum(prior_weights(fit) * log(observed)) + determinant(crossprod(scaled))$modulus[[1]] / 2
  }
  fits <- list(
    jeffreys(count_glm, linear ~ x, d, "negbin1"),
    jeffreys(count_glm, narrow ~ x, d, "compois", dispersion = ~z),
    jeffreys(count_glm, linear ~ x, d, "negbin", subset = linear > 0, truncated = TRUE),
    jeffreys(zip, y ~ x | z, d, link = "probit", weights = w),
    jeffreys(zip, linear_zeros ~ x | z, d, "negbin", method = "bfgs")
  )
  for (fit in fits) {
    p <- all_parameters(fit)
    expect_near(fit$penalised_loglik, objective(fit, p))
    moves <- diag(1e-3, length(p))
    slopes <- apply(moves, 1, function(h) objective(fit, p + h) - objective(fit, p - h)) / 2e-3
    expect_near(slopes, 0, 1e-3)
  }
})

test_that("its derivatives equal numerical ones", {
  skip_if_not_installed("numDeriv")
  d <- dispersed_data(50)
  fits <- expect_noted(list(
    jeffreys(zip, linear_zeros ~ x | z, d, "negbin1", weights = w, dispersion = ~z),
    jeffreys(hurdle, linear_zeros ~ x | z, d, "compois", "negbin")
  ), "boundary")
  kinds <- c("expected", "complete")
  for (fit in fits) for (information in kinds) for (part in regression_parts(fit)) {
    part <- with_penalty(part, penalty_of(fit, information = information))
    at <- function(theta) regression_evaluate_cpp(part, theta, engine_settings())
    theta <- cos(seq_along(part$names)) / 2
    exact <- at(theta)
    expect_equal(exact$gradient, numDeriv::grad(function(x) at(x)$value, theta), tolerance = 1e-7)
    slopes <- numDeriv::jacobian(function(x) at(x)$gradient, theta)
    expect_equal(exact$information, -slopes, tolerance = 1e-4)
  }
})

test_that("estimates and profile intervals are finite under separation, in every model", {
  d <- separated_data()
  calls <- alist(
    count_glm(y ~ g + x, d), count_glm(y ~ g, d, "negbin"), hurdle(y ~ x | g, d),
    zip(y ~ x | g, d), zip(y ~ g | 1, d), zip(y ~ g + x, d), zinb(y ~ g, d),
    count_glm(pmax(y, 1) ~ g, d, truncated = TRUE)
  )
  for (call in calls) {
    plain <- expect_noted(eval(call), "separation", "jeffreys", also = "boundary")
    fit <- update(plain, penalty = "jeffreys")
    expect_true(fit$converged && !has_note(fit, "separation"))
    expect_lt(max(abs(c(coef(fit), confint(fit, method = "profile")))), 20)
    expect_false(anyNA(vcov(fit)))
  }
})

test_that("a count level with only zeros gets the complete-data penalty", {
  skip_if_not_installed("numDeriv")
  d <- separated_data()
  fit <- jeffreys(zip, y ~ g, d)
  expect_match(printed(summary(fit)), "complete-data")
  x <- model.matrix(fit)
  objective <- function(p) {
    mu <- exp(c(x %*% p[1:3]))
    pi <- plogis(c(x %*% p[4:6]))
    counted <- (1 - pi) * dpois(d$y, mu)
    mass <- counted + pi * (d$y == 0)
    half <- function(w) determinant(crossprod(x, w * x))$modulus[[1]] / 2
    sum(log(mass)) + half(counted / mass * mu) + half(pi * (1 - pi))
  }
  expect_near(fit$penalised_loglik, objective(coef(fit)))
  expect_near(numDeriv::grad(objective, coef(fit)), 0, 1e-5)
})

test_that("profiles and tests hold the whole model's penalty", {
  d <- separated_data()
  fit <- jeffreys(count_glm, y ~ g + x, d)
  x <- model.matrix(fit)
  held <- function(at, values) {
    objective <- function(free) {
      mu <- exp(c(x[, -at, drop = FALSE] %*% free + x[, at, drop = FALSE] %*% values))
      -sum(dpois(d$y, mu, log = TRUE)) - determinant(crossprod(x, mu * x))$modulus / 2
    }
    2 * (fit$penalised_loglik + nlminb(coef(fit)[-at], objective)$objective)
  }
  for (limit in confint(fit, "gb", method = "profile")) {
    expect_near(held(2, limit), qchisq(0.95, 1), 1e-4)
  }
  expect_near(lr_test(fit)$statistic, held(2:4, numeric(3)))
  expect_near(drop1(fit)["g", "LRT"], held(2:3, c(0, 0)))
  shuffled <- jeffreys(count_glm, y ~ x, d[60:1, ])
  expect_near(anova(shuffled, fit)$Chisq[2], held(2:3, c(0, 0)))
  expect_bad_input(anova(count_glm(y ~ x, d), fit), "has a `penalty`")
  plain <- expect_noted(count_glm(y ~ g + x, d), "separation")
  expect_equal(overdispersion_test(fit)$statistic, overdispersion_test(plain)$statistic)
  expect_equal(zero_test(fit)$statistic, zero_test(plain)$statistic)
})

test_that("weights are frequencies, and units and aliased columns change nothing", {
  d <- separated_data()
  fit <- jeffreys(zip, y ~ x | g, d, weights = w)
  repeated <- jeffreys(zip, y ~ I(1e6 * x) + I(2 * x) | g, d[rep(1:60, d$w), ])
  expect_near(coef(repeated, complete = FALSE) * c(1, 1e6, 1, 1, 1), coef(fit))
  expect_near(repeated$penalised_loglik, fit$penalised_loglik + log(1e6))
})

test_that("a large fit, which leaves out the penalty's curvature, reaches the same maximum", {
  d <- transform(inflated_data(21000), g = factor(replace(as.character(g), 1:2, c("d", "e"))))
  fit <- jeffreys(hurdle, y ~ x | g, d)
  expect_true(fit$converged)
  # With a factor alone, the penalty adds a half to each level's zeros and to its other counts.
  odds <- tapply(d$y > 0, d$g, function(y) log((sum(y) + 0.5) / (sum(!y) + 0.5)))
  expect_near(coef(fit, "zero"), c(odds[1], odds[-1] - odds[1]), 1e-5)
})

test_that("methods that have no penalised form are refused", {
  d <- separated_data()
  for (method in c("em", "moments")) {
    expect_bad_input(jeffreys(zip, y ~ x, d, method = method), method)
  }
  expect_bad_input(count_glm(y ~ x, d, penalty = "lasso"), "`penalty` must be one of")
})

test_that("what would leave the penalty out warns, or refuses", {
  skip_if_not_installed("sandwich")
  skip_if_not_installed("lmtest")
  fit <- jeffreys(count_glm, y ~ g, separated_data())
  expect_noted(sandwich::vcovHC(fit), "approximation", "too small")
  expect_silent(sandwich::sandwich(jeffreys(count_glm, plain ~ g, separated_data())))
  small <- update(fit, . ~ 1)
  expect_bad_input(add1(small, ~g, test = "Chisq"), "leave out")
  expect_bad_input(MASS::dropterm(fit, test = "Chisq"), "leave out")
  expect_bad_input(lmtest::lrtest(small, fit), "leave out")
})

test_that("a penalty that drives a dispersion to 0 says so, and its advice helps", {
  fit <- expect_noted(jeffreys(count_glm, gear ~ am + wt, mtcars, "compois"), "convergence", "fix")
  expect_silent(update(fit, dispersion = 0.1))
})
