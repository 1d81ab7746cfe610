skip_without_fable()

belts <- tsibble::as_tsibble(Seatbelts[, c("DriversKilled", "VanKilled")])
belts$law <- rep(c(Seatbelts[, "law"]), 2)
vans <- belts[belts$key == "VanKilled", ]
ahead <- tsibble::new_data(vans, 3)
ahead$law <- c(1, 1, 0)
own_fit <- function(table, model = 1) table[[fabletools::mable_vars(table)[model]]][[1]]$fit$fit

test_that("each model is its own function's fit, with fable's specials as covariates", {
  fits <- quietly(fabletools::model(
    vans, GARMA(value ~ law + trend(), order = c(1, 0)),
    INGARCH(value ~ fourier(K = 1), dist = "poisson"),
    INAR(value ~ season() + offset(log(1 + law))), INGARCH(value)
  ))
  table <- data.frame(value = vans$value, law = vans$law, t = 1:192)
  direct <- quietly(list(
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
  means <- quietly(forecast(fits[1:4][-2], ahead))$.mean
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
  fits <- quietly(
    fabletools::model(early, GARMA(value ~ poly(t, 2), order = c(1, 0), dist = "poisson"))
  )
  frozen <- generics::refit(fits, vans)
  expect_equal(tidy(frozen)$estimate, tidy(fits)$estimate)
  expect_near(
    augment(frozen)$.fitted[1:181], c(augment(fits)$.fitted, forecast(fits, vans[181, ])$.mean)
  )
  again <- generics::refit(fits, vans, reestimate = TRUE)
  expect_near(
    glance(again)$log_lik,
    logLik(quietly(garma_nb(value ~ poly(t, 2), vans, c(1, 0), dist = "poisson")))
  )
})

test_that("missing rows are gaps, and a series that cannot be fitted loses no other", {
  gapped <- fabletools::model(vans[-(50:52), ], INAR(value))
  expect_near(glance(gapped)$log_lik, logLik(inar1(replace(vans$value, 50:52, NA) ~ 1)))
  expect_equal(nrow(augment(gapped)), 189)
  belts$value[belts$key == "DriversKilled"] <- 0
  expect_warning(fits <- fabletools::model(belts, INAR(value)), "is 0 in every row")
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
