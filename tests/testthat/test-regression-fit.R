# The values are those of glm(), pscl::zeroinfl() and pscl::hurdle().
test_that("the diphtheria fits reproduce the reference values", {
  poisson <- count_glm(diphtheria_formula, diphtheria)
  expect_near(logLik(poisson), -77.83022, 1e-5)
  expect_near(coef(poisson), c(9.433429, -0.035357, -0.069325, -0.022242, -0.231588))
  for (method in c("newton", "em", "bfgs")) {
    fit <- zip(diphtheria_formula, diphtheria, method = method)
    expect_true(fit$converged)
    expect_near(logLik(fit), -32.04959, 1e-5)
    expect_near(coef(fit, "count"), c(9.44438, -0.011849, 0.004108, -0.042037, -0.225937), 1e-4)
    expect_near(coef(fit, "zero"), c(1.35811, 0.032621, 0.136550, -0.049008, -0.052354), 1e-4)
  }
  for (method in c("newton", "bfgs")) {
    fit <- hurdle(diphtheria_formula, diphtheria, method = method)
    expect_near(logLik(fit), -32.18096, 1e-5)
    expect_near(coef(fit, "count"), c(8.62689, -0.005066, 0.019398, -0.044248, -0.209798), 1e-5)
    expect_near(coef(fit, "zero"), c(0.820453, -0.038620, -0.143029, 0.039478, -0.006523), 1e-5)
  }
})

test_that("count_glm agrees with glm and glm.nb", {
  skip_if_not_installed("MASS")
  d <- biochemists()
  f <- art ~ fem + mar + kid5 + ment + offset(log(years))
  tight <- glm.control(1e-13, 100)
  expect_same_fit(count_glm(f, d, weights = w), glm(f, poisson, d, weights = w, control = tight))
  negbin <- MASS::glm.nb(f, d, weights = w, control = glm.control(1e-11, 100))
  ours <- count_glm(f, d, "negbin", weights = w)
  expect_same_fit(ours, negbin)
  expect_near(1 / dispersion(ours), negbin$theta, 1e-5)
  geometric <- glm(f, MASS::negative.binomial(1), d, weights = w, control = tight)
  ours <- count_glm(f, d, "geometric", weights = w)
  expect_near(coef(ours), coef(geometric))
  expect_near(vcov(ours), vcov(geometric, dispersion = 1))
})

test_that("zip agrees with pscl for every distribution and link", {
  d <- biochemists()
  f <- art ~ fem + kid5 + ment + offset(log(years)) | ment
  # With weights, pscl stops short of the negative binomial maximum, so it gets repeated rows.
  repeated <- d[rep(seq_len(nrow(d)), d$w), ]
  for (link in c("logit", "probit", "cloglog", "cauchit")) {
    for (dist in c("poisson", "negbin", "geometric")) {
      theirs <- suppressWarnings(pscl::zeroinfl(
        f, repeated, dist = dist, link = link, reltol = 1e-15, maxit = 300,
        ndeps = rep(1e-5, 6 + (dist == "negbin"))
      ))
      if (dist == "geometric" && link == "cauchit") {
        ours <- expect_noted(zip(f, d, dist, link, weights = w), "boundary", "zero_ment")
        expect_gt(ours$loglik, theirs$loglik)
      } else {
        expect_same_fit(zip(f, d, dist, link, weights = w), theirs)
      }
    }
  }
})

test_that("hurdle agrees with pscl for every distribution and link", {
  d <- biochemists()
  f <- art ~ fem + kid5 + ment + offset(log(years)) | kid5 + ment + offset(years / 10)
  control <- pscl::hurdle.control(reltol = 1e-15)
  for (dist in c("poisson", "negbin", "geometric")) {
    for (link in c("logit", "probit", "cloglog", "cauchit")) {
      expect_same_fit(
        hurdle(f, d, dist, link = link, weights = w),
        pscl::hurdle(f, d, dist = dist, link = link, weights = w, control = control)
      )
    }
  }
  # A zero part's dispersion shows only in the shape of its curve, which takes many rows to see.
  d <- withr::with_seed(
    1, transform(data.frame(x = rnorm(5000, 0, 2)), y = rnbinom(5000, 1, mu = exp(x / 2)))
  )
  for (dist in c("poisson", "negbin", "geometric")) {
    ours <- hurdle(y ~ x, d, zero_dist = dist)
    theirs <- pscl::hurdle(y ~ x, d, zero.dist = dist, control = control)
    expect_gt(ours$loglik, theirs$loglik - 1e-6)
    expect_near(coef(ours), coef(theirs), 1e-4)
    expect_near(fitted(ours), fitted(theirs), 1e-4)
  }
})

test_that("EM and BFGS reach Newton's maximum, and EM climbs at every step", {
  d <- inflated_data()
  for (link in c("logit", "cloglog")) {
    newton <- zinb(v ~ x + g | z, d, link = link, weights = w)
    expect_same_fit(update(newton, method = "em"), newton)
    expect_same_fit(update(newton, method = "bfgs"), newton)
  }
  path <- vapply(0:8, function(steps) {
    control <- list(maxit = steps)
    expect_noted(
      zip(y ~ x | z, d, method = "em", start = numeric(4), control = control), "convergence"
    )$loglik
  }, 0)
  expect_true(all(diff(path) > 0))
})

test_that("one EM step is the two weighted regressions", {
  d <- inflated_data()
  structural <- ifelse(d$y == 0, 0.5 / (0.5 + 0.5 * exp(-1)), 0)
  tight <- glm.control(1e-13)
  count <- glm(y ~ x, poisson, d, weights = 1 - structural, control = tight)
  zero <- glm(structural ~ z, quasibinomial, d, control = tight)
  step <- expect_noted(
    zip(y ~ x | z, d, method = "em", start = numeric(4), control = list(maxit = 1)), "convergence"
  )
  expect_near(coef(step), c(coef(count), coef(zero)))
  expect_match(printed(step), "did not converge")
})

test_that("a likelihood and a Newton step worked out on paper", {
  d <- data.frame(y = c(0, 1, 2, 3))
  at_start <- expect_noted(zip(y ~ 1, d, start = c(0, 0), control = list(maxit = 0)), "convergence")
  expect_near(at_start$loglik, log(0.5 + 0.5 / exp(1)) + 3 * (log(0.5) - 1) - log(12), 1e-12)
  # From beta = 0 the score is 6 - 4 and the information 4.
  stepped <- expect_noted(count_glm(y ~ 1, d, start = 0, control = list(maxit = 1)), "convergence")
  expect_near(coef(stepped), 0.5, 1e-12)
})

test_that("the moment estimator solves its equations, with sandwich errors", {
  skip_if_not_installed("numDeriv")
  fit <- zip(diphtheria_formula, diphtheria, method = "moments")
  expect_near(coef(fit, "count"), c(12.91514, -0.042117, -0.071219, -0.044485, -0.230419), 1e-5)
  expect_near(coef(fit, "zero"), c(3.875185, -0.008469, -0.004017, -0.030727, 0.003250), 1e-5)
  plain <- coef(zip(deaths ~ 1, diphtheria, method = "moments"))
  expect_near(c(exp(plain[1]), plogis(plain[2])), c(8.772727, 0.852484))

  d <- inflated_data()
  fit <- zip(y ~ x | z, d, link = "probit", method = "moments", weights = w)
  equations <- function(b) {
    mu <- exp(b[1] + b[2] * d$x)
    cbind(
      d$y * (d$y - 1 - mu) * cbind(1, d$x), (d$y - pnorm(-b[3] - b[4] * d$z) * mu) * cbind(1, d$z)
    )
  }
  total <- function(b) colSums(d$w * equations(b))
  expect_near(total(coef(fit)), 0, 1e-4)
  bread <- solve(numDeriv::jacobian(total, coef(fit)))
  expect_near(vcov(fit), bread %*% crossprod(sqrt(d$w) * equations(coef(fit))) %*% t(bread), 1e-8)
})

test_that("moment equations without a root are an error", {
  for (y in list(c(0, 1, 1, 0, 1, 0), c(0, 2, 2, 2, 2, 2))) {
    expect_error(zip(y ~ 1, method = "moments"), "no root", class = "tallyfit_error_estimation")
  }
  expect_bad_input(zinb(deaths ~ 1, diphtheria, method = "moments"), "poisson")
})

test_that("weights are the same as repeated rows", {
  d <- inflated_data(150)
  long <- d[rep(seq_len(150), d$w), ]
  for (fit in list(
    count_glm(v ~ x, d, "negbin", weights = w), zinb(v ~ x | z, d, weights = w),
    hurdle(v ~ x | z, d, "negbin", weights = w)
  )) {
    repeated <- update(fit, data = long, weights = NULL)
    expect_near(
      c(coef(fit), vcov(fit), BIC(fit)), c(coef(repeated), vcov(repeated), BIC(repeated)), 1e-5
    )
    expect_equal(nobs(fit), nrow(long))
    expect_near(summary(fit)$zeros, summary(repeated)$zeros, 1e-4)
  }
  expect_near(coef(zip(y ~ x, d, weights = 1 * (z > 0))), coef(zip(y ~ x, d, subset = z > 0)))
  expect_bad_input(zip(y ~ x, d, weights = z), "`weights` is negative")
})

test_that("starting values are used, checked and survived", {
  d <- inflated_data()
  fit <- zinb(v ~ x | z, d)
  start <- list(count = coef(fit, "count"), zero = coef(fit, "zero"), dispersion = dispersion(fit))
  expect_equal(update(fit, start = start)$iterations, 0)
  expect_near(coef(update(fit, start = c(40, -20, -50, 0))), coef(fit), 1e-5)
  expect_bad_input(update(fit, start = 1:3), "4 finite numbers")
})

test_that("utils::zip calls still work", {
  skip_on_os("windows")
  withr::local_dir(withr::local_tempdir())
  # A stand-in for the archiver, which records its arguments.
  writeLines(c("#!/bin/sh", "echo \"$@\" > seen"), "archiver")
  Sys.chmod("archiver")
  withr::local_envvar(R_ZIPCMD = "./archiver")
  seen <- function(status) if (status == 0) readLines("seen")
  expect_equal(seen(zip("a.zip", c("p", "q"))), "-r9X a.zip p q")
  expect_equal(seen(zip(files = "p", zipfile = "b")), "-r9X b p")
  expect_equal(seen(zip("p", zipfile = "c", zip = "./archiver")), "-r9X c p")
  expect_equal(seen(zip("C:/PROGRA~1/a", "p", "-j", "-x")), "-j C:/PROGRA~1/a p -x")
  expect_s3_class(zip("deaths ~ 1", diphtheria), "tallyfit_zip")
  expect_bad_input(zip(data = diphtheria), "`formula` is missing")
})

test_that("a wide model, with its fewer starts and damped steps, reaches pscl's maximum", {
  skip_if_not_installed("pscl")
  withr::local_seed(1)
  d <- data.frame(x = rnorm(400), g = gl(20, 1, 400))
  d$y <- rnbinom(400, 2, mu = exp(1 + d$x / 2 + rnorm(20, 0, 0.3)[d$g])) * rbinom(400, 1, 0.7)
  for (dist in c("poisson", "negbin")) {
    ours <- zip(y ~ x + g, d, dist)
    expect_true(ours$converged)
    theirs <- suppressWarnings(pscl::zeroinfl(y ~ x + g, d, dist = dist))
    expect_gt(ours$loglik, theirs$loglik - 1e-6)
    far <- zip(y ~ x + g, d, dist, start = rep(c(3, -2), 21))
    expect_near(far$loglik, ours$loglik)
  }
})
