test_that("the fits reproduce the reference values", {
  belts <- garma_nb(DriversKilled ~ law, Seatbelts)
  expect_named(coef(belts), c("(Intercept)", "law", "ar1", "ma1"))
  expect_near(c(nobs(belts), logLik(belts)), c(191, -827.98657), 1e-5)
  expect_near(
    c(coef(belts), dispersion(belts)), c(4.84565, -0.20804, 0.49971, 0.17433, 0.015260), 1e-5
  )
  found <- garma_nb(discoveries ~ 1)
  expect_near(c(nobs(found), logLik(found)), c(99, -203.42310), 1e-5)
  expect_near(c(coef(found), dispersion(found)), c(1.27637, 0.70062, -0.52426, 0.13770), 1e-5)
  # They are the maxima of the plain recursion.
  for (fit in list(belts, found)) {
    x <- model.matrix(fit)
    loglik <- function(p) {
      ends <- ncol(x) + 1:3
      plain_garma(response(fit), x %*% p[-ends], p[ends[1]], p[ends[2]], exp(p[ends[3]]))$loglik
    }
    expect_plain_maximum(fit, loglik)
  }
  expect_match(
    printed(summary(belts)), "alpha = 0.01526.*AR roots: 2 MA roots: -5.74.*191 of 192.*Ljung-Box"
  )
})

test_that("the likelihood, its derivatives and the zero score equal a plain recursion's", {
  skip_if_not_installed("numDeriv")
  d <- garma_data(150)
  d$y[150] <- NA
  fit <- garma_nb(
    y ~ x + offset(log(exposure)), d, ar_lags = c(1, 4), ma_lags = c(1, 3), threshold = 0.5,
    condition_on = 6
  )
  plain <- function(p) {
    plain_garma(
      d$y, p[1] + p[2] * d$x + log(d$exposure), p[3:4], p[5:6], exp(p[7]), c(1, 4), c(1, 3), 6, 0.5
    )
  }
  loglik <- function(p) plain(p)$loglik
  estimate <- all_parameters(fit)
  expect_near(logLik(fit), loglik(estimate), 1e-9)
  expect_near(fitted(fit)[-(1:6)], plain(estimate)$mu[-(1:6)], 1e-9)
  expect_near(numDeriv::grad(loglik, estimate), 0, 1e-5)

  away <- c(1.2, 0.2, 0.3, 0.2, -0.3, 0.2, -1)
  exact <- feedback_evaluate_cpp(feedback_series(fit), away, engine_settings())
  expect_equal(exact$gradient, numDeriv::grad(loglik, away), tolerance = 1e-7)
  expect_equal(exact$information, -numDeriv::hessian(loglik, away), tolerance = 1e-6)

  used <- which(!is.na(d$y) & d$t > 6)
  design <- numDeriv::jacobian(function(p) log(plain(c(p, 0))$mu[used]), coef(fit))
  mu <- fitted(fit)[used]
  expect_near(vcov(fit), solve(crossprod(design, mu / (1 + dispersion(fit) * mu) * design)), 1e-8)
})

test_that("order (0, 0) is count_glm, and a pure AR model is a glm on the lag", {
  d <- garma_data()
  for (dist in c("negbin", "poisson")) {
    expect_same_fit(garma_nb(y ~ x, d, c(0, 0), dist = dist), count_glm(y ~ x, d, dist))
  }
  ar <- garma_nb(y ~ 1, d, c(1, 0), dist = "poisson")
  lagged <- glm(d$y[-1] ~ log(pmax(d$y[-200], 0.1)), poisson)
  expect_near(c(logLik(ar), coef(ar) * c(1 - coef(ar)[2], 1)), c(logLik(lagged), coef(lagged)))
})

test_that("the dispersion can be fixed, and goes to 0 for underdispersed counts", {
  free <- garma_nb(discoveries ~ 1)
  fixed <- update(free, dispersion = dispersion(free))
  expect_near(c(coef(fixed), AIC(fixed)), c(coef(free), AIC(free) - 2), 1e-5)
  y <- withr::with_seed(1, rbinom(150, 12, plogis(sin(1:150 / 5) / 2)))
  narrow <- expect_noted(garma_nb(y ~ 1, order = c(1, 0)), "boundary", "dispersion")
  expect_identical(dispersion(narrow), 0)
  expect_same_fit(narrow, garma_nb(y ~ 1, order = c(1, 0), dist = "poisson"))
})

test_that("on short series no invertible maximum is higher", {
  withr::local_seed(2)
  for (i in 1:12) {
    y <- plain_garma(rep(5, 50), rep(1.8, 50), 0.3, 0.1, 0.2, draw = TRUE)$y
    fit <- allowing(garma_nb(y ~ 1), "roots")
    for (start in Map(c, 1.8, c(-0.8, 0.8, -0.3, 0.5), c(0.7, -0.7, 0.5, -0.2))) {
      other <- garma_nb(y ~ 1, start = start)
      expect_true(fit$loglik > other$loglik - 1e-5 || abs(coef(other)[["ma1"]]) > 1)
    }
  }
})

test_that("estimates and forecasts cover as they should", {
  covered <- vapply(1:300, function(seed) {
    d <- garma_data(303, seed)
    fit <- garma_nb(y ~ x + offset(log(exposure)), d[1:300, ])
    limits <- confint(fit)
    ahead <- allowing(predict(
      fit, d[301:303, ], interval = "prediction", level = 0.9, n_paths = 300, seed = 1
    ), "approximation")
    truth <- c(1.5, 0.3, 0.5, 0.25)
    c(
      limits[, 1] < truth & truth < limits[, 2],
      ahead$lwr <= d$y[301:303] & d$y[301:303] <= ahead$upr, coef(fit) - truth,
      dispersion(fit) - 0.15
    )
  }, numeric(12))
  expect_near(rowMeans(covered[1:4, ]), 0.95, 0.04)
  expect_near(rowMeans(covered[5:7, ]), 0.93, 0.05)
  expect_near(rowMeans(covered[8:12, ]), 0, 0.02)
})

test_that("explosive and cancelling roots are warnings, and forecasts never overflow in silence", {
  y <- round(exp(1 + 0.4 * 1.1^(1:35)))
  fit <- expect_noted(
    garma_nb(y ~ 1, order = c(1, 0)), "roots", "not stationary.*root 0.9", also = "boundary"
  )
  expect_error(
    allowing(predict(fit, n_ahead = 100), "roots"), "overflow", class = "tallyfit_error_estimation"
  )
  noise <- withr::with_seed(1, rnbinom(500, 5, mu = 10))
  expect_noted(garma_nb(noise ~ 1), "roots", "nearly cancel")
  fit <- garma_nb(discoveries ~ 1)
  fit$coefficients[["ma1"]] <- -1.25
  expect_match(conditionMessage(roots_note(fit)[[1]]), "not invertible.*root 0.8")
})

test_that("select_order compares every order on the same rows", {
  fit <- garma_nb(discoveries ~ 1)
  orders <- select_order(fit, c(2, 1))
  expect_equal(nrow(orders$table), 6)
  for (i in 1:6) {
    row <- orders$table[i, ]
    direct <- update(fit, order = c(row$p, row$q), condition_on = 2)
    expect_near(row[c("AIC", "BIC")], c(AIC(direct), BIC(direct)))
  }
  expect_equal(AIC(orders$best), min(orders$table$AIC))
  expect_equal(coef(update(orders$best)), coef(orders$best))
  expect_match(printed(orders), "Best by AIC")
})

test_that("bad settings are named", {
  expect_bad_input(garma_nb(discoveries ~ 1, order = 1), "`order` must be 2 whole numbers")
  expect_bad_input(garma_nb(discoveries ~ 1, ar_lags = c(1, 1)), "`ar_lags`")
  expect_bad_input(garma_nb(discoveries ~ 1, ar_lags = 200), "fewer than")
  expect_bad_input(garma_nb(discoveries ~ 1, order = c(2, 0), condition_on = 1), "at least 2")
  expect_bad_input(garma_nb(discoveries ~ 1, threshold = 0), "`threshold`")
  expect_bad_input(garma_nb(discoveries ~ 1 | 1), "one part")
})

test_that("a search that leaves the invertible region is not told to go on", {
  fit <- expect_noted(
    garma_nb(VanKilled ~ law, Seatbelts), "convergence", also = c("boundary", "roots")
  )
  expect_false(fit$converged)
  expect_match(printed(fit), "may have no maximum.*not invertible")
})

test_that("select_order starts from the nested fits, and ranks unstable ones last", {
  y <- withr::with_seed(8, rnbinom(200, mu = 5, size = 5))
  orders <- select_order(allowing(garma_nb(y ~ 1), "roots"), c(2, 2))
  sound <- orders$table[orders$table$converged & orders$table$stable, ]
  expect_equal(orders$table[seq_len(nrow(sound)), ], sound)
  expect_equal(AIC(orders$best), min(sound$AIC))
  y <- withr::with_seed(29, rnbinom(150, 10, mu = exp(2 + 0.3 * arima.sim(list(ar = 0.6), 150))))
  table <- subset(select_order(allowing(garma_nb(y ~ 1), "roots"))$table, pmax(p, q) == 3)
  nested <- outer(table$p, table$p, `<=`) & outer(table$q, table$q, `<=`) & table$stable
  expect_true(all(outer(table$logLik, table$logLik + 1e-6, `<`)[nested]))
})

test_that("a mixed model that ends below its AR or MA part says so", {
  y <- c(1, 1, 1, 2, 8, 1, 10, 5, 3, 3, 3, 0, 0, 1, rep(0, 15), 1, 0, 0, 1, 1, rep(0, 7), 4)
  warned <- vapply(seq(-0.6, 0.6, 0.2), function(phase) {
    wave <- sin(2 * pi * seq_along(y) / 28 + phase)
    fit <- function(order) allowing(garma_nb(y ~ wave, order = order), c("roots", "convergence"))
    mixed <- fit(c(1, 1))
    below <- mixed$loglik < max(fit(c(1, 0))$loglik, fit(c(0, 1))$loglik)
    expect_equal(grepl("only a local maximum", printed(mixed)), below)
    if (below) expect_gt(select_order(mixed, c(1, 1))$best$loglik, mixed$loglik)
    below
  }, NA)
  expect_true(any(warned) && !all(warned))
})
