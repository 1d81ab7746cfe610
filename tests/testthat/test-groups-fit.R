# The likelihood with random effects, its derivatives and its maximum.

# Laplace's values are glmmTMB's. The exact ones are of the integral that plain R checks below.
test_that("both integrations reproduce the reference fits", {
  d <- salamanders()
  f <- count ~ mined + (1 | site)
  near <- function(fit, ...) {
    expect_near(grouped_values(fit), c(...), c(1e-5, rep(5e-5, length(c(...)) - 1)))
  }
  near(count_glm(f, d, integration = "laplace"), -1104.84931, -1.50533, 2.26441, 0.57586)
  near(count_glm(f, d), -1104.83056, -1.50559, 2.26462, 0.57737)
  laplace <- zinb(count ~ mined + (1 | site) | mined, d, integration = "laplace")
  near(laplace, -864.71077, -0.55725, 1.46739, 0.24043, -2.25606, 0.36584)
  exact <- update(laplace, integration = "auto")
  near(exact, -864.65698, -0.56607, 1.47555, 0.23073, -2.24994, 0.37250)
  both <- zinb(f, d)
  near(both, -856.64222, -0.16007, 1.11455, 0.85059, -3.13607, 0.17847, 1.22640)
  expect_near(
    1 / sapply(list(laplace, exact, both), dispersion), c(0.96517, 0.96438, 1.02225), 5e-5
  )
  near(hurdle(f, d), -941.91811, 0.27925, 0.95980, -1.83465, 2.35214, 0.21266, 0.64047)
  near(
    count_glm(count ~ mined + (1 | site) + (1 | spp), d), -988.19830, -1.70449, 2.27436, 0.59436,
    0.68592
  )
  epil <- transform(MASS::epil, visit = (period - 2.5) / 5)
  slopes <- count_glm(
    y ~ lbase * trt + lage + visit + (1 + visit | subject), epil, integration = "laplace"
  )
  expect_near(
    grouped_values(slopes)[1:9],
    c(-655.40967, 1.77796, 0.88395, -0.33011, 0.47323, -0.26909, 0.33882, 0.49933, 0.73617), 2e-5
  )
})

test_that("Laplace's approximation warns where it is far off, and the default is right there", {
  withr::local_seed(2)
  g <- rep(1:200, each = 3)
  x <- rep(c(0, 1, 0), 200)
  y <- rpois(600, exp(1 + 0.5 * x + rnorm(200, 0, 1.5)[g])) * rbinom(600, 1, 0.4)
  exact <- expect_silent(zip(y ~ x + (1 | g) | 1))
  expect_near(grouped_values(exact), c(-939.74218, 0.81969, 0.48634, 0.35332, 1.65075), 2e-5)
  rough <- expect_noted(update(exact, integration = "laplace"), "approximation", "quadrature")
  expect_near(grouped_values(rough), c(-955.77711, 0.19751, 0.48815, 0.04709, 1.93314), 2e-5)
})

test_that("a group with two modes is integrated over both, however far apart", {
  d <- data.frame(y = rep(0:1, c(10, 1)), g = rep(1:2, c(10, 1)), w = rep(1:0, c(10, 1)))
  fit <- expect_noted(
    zip(y ~ 1 + (1 | g) | 1, transform(d, y = c(0, 3, y[-(1:2)]), w = 1)), "boundary"
  )
  at <- function(size, eta) {
    fit$model <- setNames(data.frame(d$y, factor(d$g), size / 10 * d$w), c("y", "g", "(weights)"))
    part <- grouped_parts(fit, regression_parts(fit), fit$parameters)$count
    grouped_evaluate_cpp(part, FALSE, c(eta, 0, 1), engine_settings())$value
  }
  expect_near(at(10, 2), -5.72948, 1e-5)
  u <- seq(-15, 8, 0.002)
  for (size in c(60, 75, 200)) {
    expect_near(at(size, 6), log(sum(0.002 * dnorm(u) * (0.5 + exp(-exp(6 + u)) / 2)^size)), 1e-8)
  }
})

test_that("the default maximises the likelihood of plain-R quadrature", {
  skip_on_cran()
  skip_if_not_installed("numDeriv")
  # Thinned, so that no group's integrand is too narrow for the grid.
  d <- withr::with_seed(3, transform(grouped_data(12, 8), y = rbinom(96, y, 0.4)))
  mu <- function(p, b) d$exposure * exp(p[1] + p[2] * d$x + b)
  root <- function(p) t(chol(outer(p[1:2], p[1:2]) * matrix(c(1, p[3], p[3], 1), 2)))
  cases <- list(
    list(count_glm(v ~ x + (1 | g), d, "negbin1", w, log(exposure)), function(p) {
      mass <- function(b) plain_mass("negbin1", d$v, mu(p, b), exp(p[3]))
      plain_integral(mass, d$g, p[4], d$w)
    }),
    list(count_glm(plain ~ x + (x | g), d, offset = log(exposure)), function(p) {
      plain_integral(
        function(b) dpois(d$plain, mu(p, b[1] + b[2] * d$x)), d$g, root(p[3:5]), step = 0.15
      )
    }),
    list(zip(y ~ x + (1 | g) | 1 + (1 | g), d, offset = log(exposure)), function(p) {
      mass <- function(b) {
        (d$y == 0) * plogis(p[3] + b[2]) + plogis(-p[3] - b[2]) * dpois(d$y, mu(p, b[1]))
      }
      plain_integral(mass, d$g, diag(p[4:5]), step = 0.15)
    })
  )
  for (case in cases) {
    fit <- case[[1]]
    p <- all_parameters(fit)
    expect_near(logLik(fit), case[[2]](p), 2e-5)
    # Along directions of one standard error each, the slope is 0 and the curvature 1.
    ends <- function(size) {
      apply(size * covariance_root(fit), 2, function(h) c(case[[2]](p + h), case[[2]](p - h)))
    }
    expect_near(diff(ends(1e-3)) / 2e-3, 0, 1e-4)
    expect_near(colSums(ends(0.01) - case[[2]](p)) / 1e-4, -1, 2e-3)
  }
})

test_that("Laplace's approximation equals glmmTMB's, for every structure", {
  skip_on_cran()
  d <- transform(grouped_data(), f = gl(3, 1, 240))
  same <- function(ours, theirs, sign = 1) {
    expect_near(logLik(ours), logLik(theirs), 1e-6)
    fixed <- glmmTMB::fixef(theirs)
    expect_near(coef(ours), c(fixed$cond, sign * fixed$zi), 2e-4)
    expect_near(
      standard_errors(ours), sqrt(unlist(lapply(vcov(theirs)[c("cond", "zi")], diag))), 2e-4
    )
    sds <- function(terms) sort(unlist(lapply(terms, attr, "stddev")))
    expect_near(sds(VarCorr(ours)), sds(do.call(c, unname(glmmTMB::VarCorr(theirs)))), 2e-4)
  }
  laplace <- function(model, ...) model(..., data = d, integration = "laplace")
  structures <- c(
    "(x | g)", "(x || g)", "(1 | g / part)", "(x | g) + (1 | h)", "(1 | g) + (1 | h) + (1 | g:part)"
  )
  for (effects in structures) {
    f <- as.formula(paste("plain ~ x + offset(log(exposure)) +", effects))
    same(laplace(count_glm, f), tmb_fit(f, d, "poisson"))
  }
  same(
    count_glm(v ~ x + (1 | g), d, "negbin", w, dispersion = ~z, integration = "laplace"),
    tmb_fit(v ~ x + (1 | g), d, "nbinom2", dispformula = ~z, weights = w)
  )
  same(laplace(count_glm, plain ~ x + (f || g)), tmb_fit(plain ~ x + diag(f | g), d, "poisson"))
  same(
    laplace(zip, y ~ x + (1 | g) + (1 | h) | z + (1 | g)),
    tmb_fit(y ~ x + (1 | g) + (1 | h), d, "poisson", ~ z + (1 | g))
  )
  same(
    laplace(hurdle, v ~ x + (1 | g) | z + (1 | g), dist = "negbin1"),
    tmb_fit(v ~ x + (1 | g), d, "truncated_nbinom1", ~ z + (1 | g)), -1
  )
  d <- grouped_data(8, 6)
  same(
    laplace(count_glm, plain ~ x + (1 | g), dist = "compois"),
    tmb_fit(plain ~ x + (1 | g), d, "compois")
  )
})

test_that("a sparse remainder gives glmmTMB's fit too", {
  skip_on_cran()
  d <- transform(grouped_data(120, 6), school = (g - 1) %/% 3)
  f <- plain ~ x + (1 | g:part) + (1 + x | g) + (1 | school) + (1 | h)
  ours <- expect_noted(count_glm(f, d), "boundary", "school")
  theirs <- tmb_fit(f, transform(d, g = factor(g), part = factor(part)), "poisson")
  expect_near(logLik(ours), logLik(theirs), 1e-5)
  expect_near(predict(ours, type = "link", se.fit = TRUE), predict(theirs, se.fit = TRUE), 1e-3)
})

test_that("gradients and Hessians equal numerical ones", {
  skip_on_cran()
  skip_if_not_installed("numDeriv")
  d <- grouped_data(10, 6)
  fits <- allowing(types = "boundary", list(
    zinb(v ~ x + (1 | g) | z + (1 | g), d, weights = w, dispersion = ~z),
    hurdle(v ~ x + (x | g) | z + (1 | g), d, "compois", link = "cloglog"),
    zip(v ~ x + (x | g) + (1 | h) | z + (1 | h), d, "negbin1")
  ))
  for (fit in fits) {
    design <- regression_design(fit)
    parameters <- regression_parameters(fit, design)
    for (part in grouped_parts(fit, regression_parts(fit, design), parameters)) {
      for (laplace in unique(c(TRUE, part$method == "laplace"))) {
        at <- function(theta) grouped_evaluate_cpp(part, laplace, theta, engine_settings())
        theta <- 0.3 + cos(seq_along(part$index)) / 5
        exact <- at(theta)
        both <- function(x) with(at(x), c(value, gradient))
        slopes <- numDeriv::jacobian(both, theta, method.args = list(d = 1e-3, r = 2))
        expect_equal(exact$gradient, slopes[1, ], tolerance = 1e-7)
        # Laplace's Hessian is itself from differences.
        expect_equal(exact$information, -slopes[-1, ], tolerance = if (laplace) 1e-5 else 1e-6)
      }
    }
  }
})

test_that("a variance of 0 gives the fixed-effects fit, with a warning", {
  d <- inflated_data(200)
  d <- transform(d[rep(1:200, 3), ], copy = rep(1:3, each = 200))
  fixed <- list(count_glm(plain ~ x, d), zinb(v ~ x | z, d), hurdle(y ~ x | z, d))
  for (fit in fixed) for (integration in c("auto", "laplace")) {
    changes <- if (has_zero_part(fit)) . ~ . + (1 | copy) | . + (1 | copy) else . ~ . + (x | copy)
    grouped <- expect_noted(update(fit, changes, integration = integration), "boundary", "sd_.*, 0")
    expect_true(grouped$converged && !has_note(grouped, "separation"))
    expect_identical(unique(unname(part_values(grouped, "random"))), 0)
    answers <- function(fit) c(logLik(fit), coef(fit), vcov(fit), predict(fit, se.fit = TRUE))
    expect_near(answers(grouped), answers(fit), 1e-5)
    expect_equal(anova(fit, grouped)[2, "Pr(>Chisq)"], 1)
  }
})

test_that("a term's independent effects share one warning for their variances of 0", {
  d <- data.frame(g = rep(1:10, each = 6), f = gl(3, 2), y = c(2, 4))
  warnings <- capture_warnings(count_glm(y ~ (0 + f || g), d))
  expect_length(warnings, 1)
  expect_match(warnings, "sd_f1.*sd_f2.*sd_f3.* are estimated at the boundary, 0")
})

test_that("a correlation of 1 gives the fit with one effect", {
  d <- withr::with_seed(
    3, transform(grouped_data(), y = rpois(240, exp(1 + rnorm(30)[g] * (1 + z / 2) / 2)))
  )
  fit <- expect_noted(
    count_glm(y ~ z + (z | g), d, integration = "laplace"), "boundary", "cor_.*boundary, 1"
  )
  sd <- part_values(fit, "random")
  reduced <- update(fit, y ~ z + (0 + I(sd[1] + sd[2] * z) | g))
  expect_near(grouped_values(reduced), c(logLik(fit), coef(fit), 1), 1e-5)
  expect_equal(is.na(standard_errors(fit, "random")), c(FALSE, FALSE, TRUE), ignore_attr = TRUE)
})

test_that("effects can account for all the dispersion", {
  d <- withr::with_seed(1, transform(grouped_data(), y = rbinom(240, 12, plogis(rnorm(30, -1)[g]))))
  for (integration in c("auto", "laplace")) {
    fit <- expect_noted(
      count_glm(y ~ x + (1 | g), d, "negbin", integration = integration), "boundary", "Poisson"
    )
    expect_near(grouped_values(fit), grouped_values(update(fit, dist = "poisson")), 1e-5)
  }
})

test_that("weights repeat rows, and the units of a slope change nothing", {
  d <- grouped_data()
  for (f in c(y ~ x + (1 | g) | z, y ~ x + (1 | g) + (1 | h) | z)) {
    answers <- function(fit) c(grouped_values(fit), standard_errors(fit, "all"), BIC(fit))
    expect_near(answers(zip(f, d, weights = w)), answers(zip(f, d[rep(1:240, d$w), ])), 1e-5)
  }
  fit <- count_glm(plain ~ x + (x | g), d)
  years <- count_glm(plain ~ year + (year | g), transform(d, year = 1e3 * (2000 + x)))
  expect_near(c(logLik(years), fitted(years)), c(logLik(fit), fitted(fit)), 1e-5)
  expect_near(predict(years, se.fit = TRUE)$se.fit, predict(fit, se.fit = TRUE)$se.fit, 1e-3)
})

test_that("large counts and large groups keep their standard errors", {
  withr::local_seed(1)
  d <- data.frame(g = rep(1:12, each = 400))
  d$y <- rpois(4800, exp(14 + rnorm(12, 0, 0.5))[d$g])
  means <- log(tapply(d$y, d$g, mean))
  sd <- sqrt(mean((means - mean(means))^2))
  for (integration in c("auto", "laplace")) {
    fit <- expect_silent(count_glm(y ~ 1 + (1 | g), d, integration = integration))
    expect_near(
      c(all_parameters(fit), standard_errors(fit, "all")), c(mean(means), sd, sd / sqrt(c(12, 24))),
      1e-4
    )
  }
})

test_that("any number of threads gives the same bits, and the portable kernels the same fit", {
  d <- grouped_data(400, 8)
  for (f in c(v ~ x + (1 | g) | z, v ~ x + (1 | g) + (1 | h) | z)) {
    under <- function(...) {
      withr::local_options(...)
      zinb(f, d)[c("coefficients", "covariance", "loglik", "effects")]
    }
    expect_identical(under(tallyfit.threads = 1), under(tallyfit.threads = 2))
    expect_near(under(tallyfit.simd = FALSE), under(tallyfit.threads = 2), 1e-5)
  }
})

test_that("where Laplace's approximation has only spikes, the fit says so", {
  f <- y ~ x + (x | g) + (1 | h) | z + (1 | g)
  fit <- expect_noted(zip(f, grouped_data()), "convergence", "two modes")
  expect_length(fit$notes, 1)
})

test_that("a group of zeros among high counts does not trap a zero-inflated fit, however large", {
  withr::local_seed(1)
  u <- seq(-12, 12, by = 0.01)
  # The likelihood of rows whose log mean is `level` + `sd` * u, by the trapezoid rule.
  exact <- function(y, g, level, zeta, sd) {
    mu <- exp(level + sd * u)
    sum(tapply(y, g, function(y) {
      logs <- sum(y == 0) * log(plogis(zeta) + plogis(-zeta) * exp(-mu)) + sum(y) * log(mu) +
        sum(y > 0) * (log(plogis(-zeta)) - mu) - sum(lfactorial(y)) + dnorm(u, log = TRUE)
      max(logs) + log(0.01 * sum(exp(logs - max(logs))))
    }))
  }
  d <- data.frame(g = rep(1:40, each = 60))
  d$y <- rpois(2400, exp(3.5 + rnorm(40, 0, 0.2)[d$g])) * rbinom(2400, 1, 0.9) * (d$g > 1)
  fit <- zip(y ~ 1 + (1 | g) | 1, d)
  p <- unname(all_parameters(fit))
  expect_near(c(fit$loglik, p[3]), c(-7652.46, 0.901), 0.01)
  expect_near(fit$loglik, exact(d$y, d$g, p[1], p[2], p[3]), 1e-3)

  # With a slope, the counts at x = 0 say nothing of the effect.
  both <- rbind(cbind(d, x = 1), transform(d, x = 0, y = rpois(2400, 30) * rbinom(2400, 1, 0.9)))
  fit <- zip(y ~ x + (0 + x | g) | 1, both)
  p <- unname(all_parameters(fit))
  rest <- both$y[both$x == 0]
  rest <- sum(log(plogis(p[3]) * (rest == 0) + plogis(-p[3]) * dpois(rest, exp(p[1]))))
  expect_gt(p[4], 0.8)
  expect_near(fit$loglik, rest + exact(d$y, d$g, p[1] + p[2], p[3], p[4]), 1e-3)
})

test_that("a zero part that sorts the groups is said to", {
  skip_on_cran()
  withr::local_seed(6)
  d <- data.frame(g = rep(1:70, each = 30), y = rpois(2100, 1) * (1:2100 > 30))
  fit <- expect_noted(zip(y ~ 1 | 1 + (1 | g), d), "boundary", also = "approximation")
  notes <- vapply(fit$notes, conditionMessage, "")
  expect_match(notes[1], "effects for `g` are too wide to estimate")
  expect_false(any(grepl("Separation|excess", notes)))
})

test_that("groups with huge Poisson counts get Laplace's approximation", {
  withr::local_seed(1)
  d <- data.frame(g = rep(1:30, each = 20))
  d$y <- rpois(600, exp(19 + rnorm(30)[d$g]))
  fit <- count_glm(y ~ 1 + (1 | g), d)
  expect_near(standard_errors(fit, "all") / coef(fit, "all")[2], 1 / sqrt(c(30, 60)), 1e-3)
  expect_error(update(fit, integration = "quadrature"), class = "tallyfit_error_limit")
})

test_that("effects in both parts do as well as those in the zero part alone", {
  skip_on_cran()
  withr::local_seed(3)
  d <- data.frame(g = gl(20, 5))
  d$y <- rpois(100, 2.5) * rbinom(100, 1, plogis(rnorm(20, 0, 5))[d$g])
  fits <- lapply(c(y ~ (1 | g), y ~ 1 | (1 | g)), function(f) {
    expect_noted(zip(f, d), "boundary", "too wide", also = "approximation")
  })
  errors <- vapply(fits, function(fit) fit$integrals$count$error, 0)
  expect_gt(fits[[1]]$loglik, fits[[2]]$loglik - sum(errors))
  expect_near(coef(fits[[1]])[1], log(2.5), 0.1)
  expect_false(has_note(fits[[1]], "separation"))
})

test_that("variances that the design cannot tell apart are named", {
  skip_if_not_installed("MASS")
  d <- transform(MASS::epil, twin = -subject)
  for (formula in c(y ~ trt + (trt | subject), y ~ trt + (1 | subject) + (1 | twin))) {
    expect_warning(fit <- count_glm(formula, d), "do not determine")
    expect_true(all(is.na(standard_errors(fit, "random"))))
    expect_false(anyNA(standard_errors(fit)))
  }
  weak <- count_glm(y ~ trt + (I(period + 2000) | subject), d)
  weak$covariance <- 1e6 * weak$covariance
  expect_length(mark_unidentified(weak)$unbounded, 0)
})
