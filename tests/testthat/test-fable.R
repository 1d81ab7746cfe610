skip_without_fable()

belts <- tsibble::as_tsibble(Seatbelts[, c("DriversKilled", "VanKilled")])
belts$law <- rep(c(Seatbelts[, "law"]), 2)
vans <- belts[belts$key == "VanKilled", ]
ahead <- tsibble::new_data(vans, 3)
ahead$law <- c(1, 1, 0)
own_fit <- function(table, model = 1) table[[fabletools::mable_vars(table)[model]]][[1]]$fit$fit

test_that("each model is its own function's fit, with fable's specials as covariates", {
  fits <- expect_noted(type = "boundary", fabletools::model(
    vans, GARMA(value ~ law + trend(), order = c(1, 0)),
    INGARCH(value ~ fourier(K = 1), dist = "poisson"),
    INAR(value ~ season() + offset(log(1 + law))), INGARCH(value)
  ))
  table <- data.frame(value = vans$value, law = vans$law, t = 1:192)
  direct <- expect_noted(type = "boundary", list(
    garma_nb(value ~ law + t, table, c(1, 0)),
    ingarch(value ~ cospi(t / 6) + sinpi(t / 6), table, dist = "poisson"),
    inar1(value ~ factor(t %% 12) + offset(log(1 + law)), table), ingarch(value ~ 1, table)
  ))
  expect_near(
    glance(fits)[c("log_lik", "AIC")], c(sapply(direct, logLik), sapply(direct, AIC)), 1e-5
  )
  expect_near(tidy(fits)$estimate[1:4], coef(direct[[1]]), 1e-5)
  expect_near(augment(fits)$.fitted, lapply(direct, fitted), 1e-3)
  expect_near(augment(fits)$.innov, lapply(direct, residuals, "pearson"), 1e-3)
  future <- data.frame(law = ahead$law, t = 193:195)
  means <- forecast(fits[1:4][-2], ahead)$.mean
  expect_near(means, lapply(direct[2:3], predict, future), 1e-3)
  expect_match(printed(fits), "GARMA\\(1,0\\).*INGARCH\\(1,1\\)")
  expect_output(fabletools::report(fits[1:2]), "Series: value.*GARMA.*Log-likelihood")
})

test_that("a forecast is the count distribution of predict()", {
  fits <- fabletools::model(vans, INAR(value ~ law))
  counts <- forecast(fits, ahead)$value
  p <- predict(own_fit(fits), ahead, "prob", at = 0:60)
  expect_near(do.call(rbind, density(counts, 0:60)), p, 1e-9)
  expect_near(density(counts, 2.5), 0)
  expect_near(distributional::cdf(counts, 5.5), rowSums(p[, 1:6]), 1e-9)
  expect_near(distributional::variance(counts), p %*% (0:60)^2 - mean(counts)^2)
  limits <- distributional::hilo(counts, 90)
  expect_near(
    list(limits$lower, limits$upper),
    predict(own_fit(fits), ahead, interval = "prediction", level = 0.9)[-1]
  )
  expect_near(
    mean(withr::with_seed(1, generics::generate(counts, 4000))[[1]]), mean(counts)[1], 0.15
  )

  large <- fabletools::model(
    replace(vans, "value", list(vans$value * 1e4)), GARMA(value, order = c(1, 0))
  )
  expect_near(
    quantile(forecast(large, h = 1)$value, 0.975) /
      predict(own_fit(large), n_ahead = 1, interval = "prediction")$upr, 1, 1e-4
  )
})

test_that("generated paths have the forecast's law, and reconcile to counts", {
  withr::local_seed(1)
  fits <- fabletools::model(vans, INAR(value ~ law))
  paths <- matrix(generics::generate(fits, ahead, times = 2000)$.sim, 3)
  expect_near(rowMeans(paths), forecast(fits, ahead)$.mean, 0.25)
  expect_gt(cor(paths[1, ], paths[2, ]), 0.1)
  expect_equal(generics::generate(fits, vans[-3])$.sim[1], vans$value[1])
  expect_error(generics::generate(fits, ahead, bootstrap = TRUE), "no residuals to resample")

  tree <- fabletools::aggregate_key(belts, key, value = sum(value))
  fits <- fabletools::reconcile(
    fabletools::model(tree, own = GARMA(value, order = c(1, 0))), up = fabletools::bottom_up(own)
  )
  means <- forecast(fits, h = 1)
  up <- means[means$.model == "up", ]
  total <- fabletools::is_aggregated(up$key)
  expect_near(up$.mean[total], sum(up$.mean[!total]))
})

test_that("refit() keeps the estimates and bases, or estimates them again", {
  early <- vans[1:180, ]
  early$t <- 1:180
  vans$t <- 1:192
  fits <- fabletools::model(early, GARMA(value ~ poly(t, 2), order = c(1, 0), dist = "poisson"))
  frozen <- generics::refit(fits, vans)
  expect_equal(tidy(frozen)$estimate, tidy(fits)$estimate)
  expect_near(
    augment(frozen)$.fitted[1:181], c(augment(fits)$.fitted, forecast(fits, vans[181, ])$.mean)
  )
  again <- generics::refit(fits, vans, reestimate = TRUE)
  expect_near(
    glance(again)$log_lik,
    logLik(garma_nb(value ~ poly(t, 2), vans, c(1, 0), dist = "poisson"))
  )
})

test_that("missing rows are gaps, and a series that cannot be fitted loses no other", {
  gapped <- fabletools::model(vans[-(50:52), ], INAR(value))
  expect_near(glance(gapped)$log_lik, logLik(inar1(replace(vans$value, 50:52, NA) ~ 1)))
  expect_equal(nrow(augment(gapped)), 189)
  belts$value[belts$key == "DriversKilled"] <- -1
  expect_warning(fits <- fabletools::model(belts, INAR(value)), "is negative")
  expect_equal(is.na(forecast(fits, h = 1)$.mean), c(TRUE, FALSE))
  expect_warning(fabletools::model(vans, INAR(log(value))), "must be a count")
  expect_bad_input(GARMA(value, ordr = 1), "Did you mean `order`")
})

test_that("specials work anywhere in a formula", {
  fits <- fabletools::model(
    vans, INAR(value ~ season()), INAR(value ~ 0 + season()), INAR(value ~ season() - 1),
    INAR(value ~ trend() * law)
  )
  loglik <- glance(fits)$log_lik
  expect_near(loglik[2:3], loglik[1])
  expect_near(loglik[4], logLik(inar1(value ~ t * law, cbind(as.data.frame(vans), t = 1:192))))
  means <- forecast(fits, ahead)$.mean
  expect_near(means[4:9], rep(means[1:3], 2), 1e-5)
})

test_that("a constant leaf has the constant forecast, and reconciles with the rest", {
  belts$value[belts$key == "DriversKilled"] <- 0
  tree <- fabletools::aggregate_key(belts, key, value = sum(value))
  models <- list(INAR(value ~ trend()), INGARCH(value, order = 1:0), GARMA(value, order = 1:0))
  for (model in models) {
    fits <- expect_noted(fabletools::model(tree, own = model), "constant", "always 0")
    fits <- fabletools::reconcile(
      fits, up = fabletools::bottom_up(own), ols = fabletools::min_trace(own, "ols")
    )
    counts <- forecast(fits, h = 1)
    empty <- format(counts$key) == "DriversKilled"
    expect_near(counts$.mean[empty], 0)
    expect_near(counts$.mean[!empty], counts$.mean[!empty][1])
    own <- counts$value[empty & counts$.model == "own"]
    expect_near(c(density(own, 0:1), quantile(own, c(0, 0.5, 1))), c(1, 0, 0, 0, 0))
  }
  paths <- forecast(fits[c("key", "own", "up")], h = 1, simulate = TRUE, times = 20)
  expect_false(anyNA(paths$.mean))
  fits <- expect_noted(fabletools::model(belts[1:20, ], INAR(value)), "constant")
  belts$value[21] <- 1
  expect_warning(generics::refit(fits, belts[1:21, ]), "reestimate = TRUE")
})

test_that("min_trace() holds constant leaves fixed, and weights the rest by their variances", {
  counts <- cbind(a = 0, b = 4, c = vans$value[1:60], d = vans$value[61:120])
  leaves <- tsibble::as_tsibble(ts(counts))
  tree <- fabletools::aggregate_key(leaves, key, value = sum(value))
  fits <- expect_noted(fabletools::model(tree, own = INAR(value)), "constant", also = "boundary")
  errors <- matrix(residuals(fits, type = "response")$.resid, 60)[-1, ]
  expect_equal(errors[, 1:2], matrix(0, 59, 2))
  own <- forecast(fits, h = 1)$.mean
  # Weighted least squares under the one constraint, that the leaves sum to the total.
  signs <- c(1, 1, 1, 1, -1)
  variances <- colMeans(errors^2)
  expected <- own - signs * variances / sum(variances) * sum(signs * own)
  expect_gt(max(abs(expected - own)), 0.01)
  for (sparse in c(TRUE, FALSE)) {
    reconciled <- fabletools::reconcile(fits, own = fabletools::min_trace(own, sparse = sparse))
    expect_near(forecast(reconciled, h = 1)$.mean, expected, 1e-6)
    expect_identical(fitted(reconciled)$.fitted[2:60], numeric(59))
  }
})

test_that("lag() is found, shortens the series, and reaches into the forecast", {
  vans$x <- sin(1:192)
  ahead$x <- c(0.5, -1, 0)
  table <- data.frame(value = vans$value, before = c(NA, NA, vans$x[1:190]))
  future <- data.frame(before = c(vans$x[191:192], 0.5))
  fits <- fabletools::model(
    vans, INGARCH(value ~ lag(x, 2), order = 1:0), GARMA(value ~ lag(x, 2), order = 1:0),
    INAR(value ~ lag(x, 2))
  )
  direct <- list(
    ingarch(value ~ before, table[-(1:2), ], 1:0), garma_nb(value ~ before, table[-(1:2), ], 1:0),
    inar1(value ~ before, table[-1, ])
  )
  expect_near(glance(fits)$log_lik, lapply(direct, logLik))
  means <- matrix(withr::with_seed(1, forecast(fits, ahead))$.mean, 3)
  expect_near(means[, -2], lapply(direct[-2], predict, future))
  expect_near(means[1, 2], predict(direct[[2]], future[1, , drop = FALSE]))
  expect_false(anyNA(generics::generate(fits, ahead, times = 2)$.sim))
  shorter <- generics::refit(fits, vans[1:100, ])
  expect_near(fitted(shorter)$.fitted, matrix(fitted(fits)$.fitted, 192)[1:100, ])
})

test_that("no spelling of the response gives a forecast the counts that it is to predict", {
  extra <- 1
  ahead$value <- c(5, 50, 500)
  plain <- function(formula) do.call(INGARCH, list(formula, order = c(0, 0), dist = "poisson"))
  formulas <- c(
    value ~ lag(value), resp(round(value)) ~ lag(value), resp(value + extra) ~ lag(value),
    value + 1 ~ lag(value), value ~ offset(log(lag(value))), value ~ trend():lag(value, 2)
  )
  for (formula in formulas) {
    fits <- fabletools::model(vans, plain(formula))
    expect_error(generics::generate(fits, ahead), "response is among the covariates")
    expect_error(forecast(fits, ahead), "response is among the covariates")
  }
})

test_that("a forecast crosses a closed day", {
  shop <- tsibble::tsibble(day = as.Date("2023-01-02") + 0:99, y = c(discoveries), index = day)
  open <- shop[0:99 %% 7 != 6, ]
  fits <- fabletools::model(open, INAR(y ~ weekdays(day)), INGARCH(y ~ weekdays(day)))
  sunday <- rep(1:7 == 5, 2)
  expect_equal(is.na(forecast(fits, h = 7)$.mean), sunday)
  expect_equal(is.na(generics::generate(fits, h = 7)$.sim), sunday)
})

test_that("a forecast is right far into its tails, in a saved copy too", {
  fits <- fabletools::model(belts, INGARCH(value, order = 1:0, dist = "poisson"))
  counts <- unserialize(serialize(forecast(fits, h = 1), NULL))
  for (i in 1:2) {
    mu <- counts$.mean[i]
    at <- c(-1, 0, 3, 20, 60, 120, 1000, Inf)
    expect_equal(density(counts$value[i], at, log = TRUE)[[1]], dpois(at, mu, log = TRUE))
    logs <- distributional::cdf(counts$value[i], at, log = TRUE)[[1]]
    expect_equal(logs, ppois(at, mu, log.p = TRUE))
    p <- c(0, 1e-40, 1e-12, 0.3, 1 - 1e-12, 1, NA)
    expect_equal(quantile(counts$value[i], p)[[1]], qpois(p, mu))
  }

  fits <- fabletools::model(belts[1:192, ], GARMA(value, order = 1:0), INAR(value))
  counts <- withr::with_seed(1, forecast(fits, h = 2, times = 300))$value
  p <- rbind(
    predict(own_fit(fits), NULL, "prob", 2, at = c(0:3, 900), n_paths = 300, seed = 1),
    predict(own_fit(fits, 2), NULL, "prob", 2, at = c(0:3, 500))
  )
  withr::local_seed(2)
  state <- .Random.seed
  expect_near(density(counts[1:2], 900, log = TRUE), log(p[1:2, 5]))
  expect_near(density(counts[3:4], 500, log = TRUE), log(p[3:4, 5]))
  expect_near(distributional::cdf(counts, 3, log = TRUE), log(rowSums(p[, 1:4])))
  expect_identical(.Random.seed, state)
})

test_that("a series whose forecast fails is NA and is named, and loses no other", {
  fits <- fabletools::model(belts, INAR(value ~ law))
  future <- tsibble::new_data(belts, 2)
  future$law <- c(1, 1, 1, NA)
  named <- "INAR\\(1\\) of key = VanKilled failed.*lacks time"
  # Here fabletools passes a warning on as one of dplyr's.
  expect_warning(means <- forecast(fits, future)$.mean, named)
  expect_near(means, c(predict(own_fit(fits), future[1:2, ]), NA, NA))
  paths <- expect_noted(generics::generate(fits, future), "failure", named)
  expect_equal(is.na(paths$.sim), is.na(means))
  alone <- fits[[2]][[2]]
  expect_noted(forecast(alone, future[3:4, -2]), "failure", "`value` \\(ending 7, 7, 4, 7\\)")
  expect_error(forecast(fits, h = 2), "no column `law`")
})

test_that("arguments that come through fabletools and distributional are heeded or refused", {
  fits <- fabletools::model(vans, INAR(value ~ law))
  counts <- forecast(fits, ahead)$value
  expect_bad_input(distributional::cdf(counts, 3, lower.tail = FALSE), "lower.tail")
  expect_bad_input(quantile(counts, 0.1, lower.tail = FALSE), "lower.tail")
  expect_bad_input(mean(counts, trim = 0.1), "trim")
  expect_equal(quantile(counts, 0.5, type = "marginal", na.rm = TRUE), median(counts))
  expect_error(fitted(fits, type = "link"), "Unknown argument `type`")
  expect_error(forecast(fits, ahead, times = 0), "`times` must be")
  vans$law <- 1
  expect_noted(generics::generate(fits, vans[-3]), "failure", "other values of `law`")
})

test_that("simulated forecasts warn of absurd means, but not of one high path", {
  withr::local_seed(1)
  y <- replace(numeric(39), c(1, 3, 6, 8, 10, 38, 39), c(2, 1, 1, 1, 1, 2, 1))
  sparse <- tsibble::tsibble(t = 1:39, y = y, index = "t")
  fits <- allowing(fabletools::model(sparse, INGARCH(y ~ trend()), INAR(y)), "boundary")
  expect_noted(generics::generate(fits[1], h = 12, times = 20), "forecast", "a mean of 230")
  expect_silent(paths <- generics::generate(fits[2], h = 50, times = 1))
  expect_gt(max(paths$.sim), 2 * mean(y))
})
