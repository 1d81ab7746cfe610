test_that("a backtest scores forecasts from fits to the past alone", {
  d <- garma_data(90)
  fit <- garma_nb(y ~ x, d, c(1, 0))
  result <- backtest(fit, 5)
  own <- subset(result$forecasts, model == "model")
  for (i in c(1, 5)) {
    origin <- 84 + i
    past <- garma_nb(y ~ x, d[1:origin, ], c(1, 0))
    p <- predict(past, d[origin + 1, ], type = "prob", at = 0:500)
    y <- d$y[origin + 1]
    expect_near(
      own[i, c("fit", "log_score", "rps")],
      c(sum(p * 0:500), -log(p[y + 1]), sum((cumsum(p) - (y <= 0:500))^2))
    )
    gaussian <- predict(
      arima(d$y[1:origin], c(1, 0, 0), xreg = d$x[1:origin]), newxreg = d$x[origin + 1]
    )
    arma <- subset(result$forecasts, model == "arma")[i, ]
    expect_near(arma$fit, gaussian$pred, 0.01)
    expect_near(
      arma$log_score, -log(diff(pnorm(y + c(-0.5, 0.5), gaussian$pred, gaussian$se))), 0.01
    )
  }
  expect_equal(subset(result$forecasts, model == "naive")$fit, d$y[85:89])
  expect_near(
    result$scores[1, c("rmse", "mae")],
    c(sqrt(mean((own$fit - d$y[86:90])^2)), mean(abs(own$fit - d$y[86:90])))
  )
  expect_match(printed(result), "rmse mae log_score rps coverage")
})

test_that("nothing from the future leaks in", {
  d <- family_table()
  changed <- transform(d, y = ifelse(seq_along(y) > 174, y + 30, y))
  for (name in c("garma", "inar", "inar_bayes", "stkalman")) {
    held <- if (name == "stkalman") 1 else 6
    extra <- if (name == "stkalman") list(loadings = 2)
    forecasts <- function(data) {
      fit <- do.call(families[[name]], c(list(y ~ x, data), extra))
      # The Bayesian chains are short.
      result <- allowing(backtest(fit, held, origin = "fixed", seed = 1), "convergence")
      result$forecasts[c("fit", "lwr", "upr")]
    }
    expect_equal(nrow(forecasts(d)), 18)
    expect_identical(forecasts(changed), forecasts(d))
  }
})

test_that("horizons, gaps and bad sizes are handled", {
  d <- garma_data(60)[-57, ]
  fit <- inar1(y ~ 1, d, time = ~t)
  result <- backtest(fit, 6, n_ahead = 2)
  expect_equal(subset(result$by_horizon, model == "model")$n, c(5, 4))
  after_gap <- subset(result$forecasts, model == "model" & time == 58)
  expect_equal(after_gap$fit[1], after_gap$fit[2])
  expect_bad_input(backtest(fit, 59), "`n_test`")
  expect_bad_input(backtest(fit), "`n_test` is missing")
  expect_bad_input(backtest(count_glm(y ~ 1, d), 5), "a model in time")
})

test_that("the ranked probability score equals its definition for wide and continuous laws", {
  wide <- count_predictive("negbin", c(3, 5000), 0.2)
  exact <- function(mu, y) sum((pnbinom(0:2e5, 5, mu = mu) - (y <= 0:2e5))^2)
  expect_equal(
    ranked_probability_score(wide, c(400, 3000)), c(exact(3, 400), exact(5000, 3000)),
    tolerance = 1e-3
  )
  area <- integrate(function(x) pnorm(x, 1, 2)^2, -Inf, 2)$value +
    integrate(function(x) pnorm(-x, -1, 2)^2, 2, Inf)$value
  expect_near(ranked_probability_score(normal_predictive(1, 2), 2), area)
})

test_that("text covariates and absent rows are backtested as factors and missing counts are", {
  d <- data.frame(y = c(discoveries), t = 1:100, g = c(rep(c("a", "c"), 45), rep(c("a", "b"), 5)))
  scores <- function(f) {
    expect_noted(backtest(garma_nb(f, d, c(1, 0)), 15, seed = 1), "convergence", "aliased")$scores
  }
  expect_equal(scores(y ~ g), scores(y ~ factor(g)))
  last <- function(d) {
    backtest(garma_nb(y ~ t, d, c(1, 0), time = ~t), 6, origin = "fixed", seed = 1)$forecasts$fit[1]
  }
  expect_near(last(d[-(95:99), ]), last(transform(d, y = replace(y, 95:99, NA))), 0.05)
})

test_that("the space-time yardstick knows the offset", {
  d <- spatial_table(5, 60, 0)
  d$known <- 5 * sin(seq_len(nrow(d)))
  rmse <- function(f) backtest(stkalman_em(f, d, distance = "euclidean"), 4)$scores$rmse
  expect_near(rmse(I(z + known) ~ x + offset(known))[1:2] / rmse(z ~ x)[1:2], 1, 0.1)
})

test_that("without refits, the first estimates only take in each new count", {
  y <- c(discoveries)
  result <- backtest(ingarch(y ~ 1), 20, refit = FALSE)
  first <- ingarch(y[1:80] ~ 1)
  p <- coef(first)
  own <- subset(result$forecasts, model == "model")
  expect_near(
    own$fit, plain_ingarch(y, exp(p[1]), p[2], p[3], dispersion(first))$mean[81:100], 1e-9
  )

  arma <- arima(y[1:80], c(1, 0, 1), method = "CSS-ML")
  expect_equal(result$yardstick$term, c("ar1", "ma1", "(Intercept)", "sigma2"))
  expect_near(result$yardstick$estimate, c(coef(arma), arma$sigma2), 2e-3)
  frozen <- function(n) {
    held <- arima(
      y[1:n], c(1, 0, 1), fixed = result$yardstick$estimate[1:3], transform.pars = FALSE
    )
    predict(held)$pred
  }
  expect_near(subset(result$forecasts, model == "arma")$fit, vapply(80:99, frozen, 0), 1e-8)
  expect_equal(unique(backtest(ingarch(y ~ 1), 3)$yardstick$origin), 97:99)
})

test_that("every model in time can be frozen, and agrees with a refit at the first origin", {
  d <- family_table()
  for (family in families[c("garma", "ingarch", "inar", "stkalman")]) {
    fit <- family(y ~ x, d)
    results <- lapply(c(TRUE, FALSE), function(refit) backtest(fit, 3, seed = 1, refit = refit))
    rows <- lapply(results, function(result) split(result$forecasts, result$forecasts$origin))
    expect_equal(rows[[1]][[1]], rows[[2]][[1]])
    moved <- abs(rows[[1]][[3]]$fit - rows[[2]][[3]]$fit)[rows[[1]][[3]]$model == "model"]
    expect_true(all(moved > 0 & moved < 1))
  }
  expect_setequal(results[[2]]$yardstick$site, rownames(fit$places))
  bayes <- inar1_bayes(discoveries ~ 1, seed = 1)
  expect_identical(
    backtest(bayes, 3, seed = 1, refit = FALSE), backtest(bayes, 3, seed = 1, refit = FALSE)
  )
})

test_that("the plot has each model's forecasts of one horizon and site", {
  result <- backtest(inar1(discoveries ~ 1), 6, n_ahead = 2)
  drawn <- on_null_device(plot(result, horizon = 2))
  expect_equal(drawn, subset(result$forecasts, horizon == 2))
  fixed <- backtest(inar1(discoveries ~ 1), 6, origin = "fixed")
  expect_equal(on_null_device(plot(fixed)), fixed$forecasts)
  expect_error(plot(result, horizon = 3), "horizon", class = "tallyfit_error_input")
  expect_error(plot(result, site = "a"), "in space", class = "tallyfit_error_input")
  fit <- families$stkalman(y ~ x, family_table())
  site <- rownames(fit$places)[2]
  expect_equal(unique(on_null_device(plot(backtest(fit, 3), site = site))$site), site)
  validated <- cross_validate(fit)
  expect_equal(on_null_device(plot(validated)), validated$forecasts)
})

test_that("frozen estimates do not forecast past a covariate that they never saw", {
  fit <- ingarch(DriversKilled ~ law, Seatbelts, c(1, 0))
  result <- expect_noted(backtest(fit, 30, refit = FALSE), "convergence", "`law`, which is aliased")
  expect_equal(c(sum(result$failures), result$scores$n), c(23, 7, 7, 7))
})

test_that("the ARMA yardstick does not depend on the size of the counts", {
  arma <- function(y) subset(backtest(ingarch(y ~ 1), 3)$forecasts, model == "arma")$fit
  small <- expect_noted(arma(discoveries + 5), "boundary", "dispersion")
  expect_near(arma(1e9 * (discoveries + 5)) / 1e9, small, 0.01)
})

test_that("held-out counts do not reach a forecast through its covariates", {
  d <- data.frame(y = c(discoveries), t = 1:100)
  before <- function(x, n) c(rep(3, n), head(x, -n))
  fit <- ingarch(y ~ log1p(before(y, 1)), d, c(0, 0))
  expect_bad_input(backtest(fit, 10, origin = "fixed"), "response is among the covariates")
  expect_bad_input(backtest(fit, 10, n_ahead = 2), "response is among the covariates")
  made <- ingarch(y ~ made, transform(d, made = log1p(before(y, 1))), c(0, 0))
  expect_equal(backtest(fit, 5, seed = 1)$scores, backtest(made, 5, seed = 1)$scores)
  expect_bad_input(predict(fit, d[1:2, ]), "response is among the covariates")
  expect_near(predict(fit, data.frame(y = 99)), exp(sum(coef(fit) * c(1, log1p(d$y[100])))))
  expect_bad_input(predict(ingarch(y ~ I(y > 3), d, c(0, 0), dist = "poisson"), d[1, ]), "lacks")

  d$made <- log1p(before(d$y, 2))
  fit <- ingarch(y ~ t + made, d, c(0, 0))
  expect_noted(backtest(fit, 10, origin = "fixed"), "input", "`made` .* at lag 2")
  expect_silent(backtest(fit, 4, n_ahead = 2))
})

test_that("a frozen backtest loses only the origin whose row it cannot predict", {
  d <- family_table()
  for (family in families[c("garma", "ingarch", "inar", "stkalman", "stkalman_count")]) {
    whole <- family(y ~ x, d)
    first <- last_position(whole) - 4
    d$event <- as.double(whole$position == first + 1)
    fit <- family(y ~ x + event, d)
    result <- expect_noted(backtest(fit, 4, refit = FALSE, seed = 1), "convergence", "1 of 4")
    expect_equal(unique(result$forecasts$origin), axis_times(fit$axis, first + 1:3))
    expect_equal(result$yardstick, backtest(whole, 4, refit = FALSE, seed = 1)$yardstick)
  }
  # To a model that feeds back, that row's count is a gap.
  d <- data.frame(y = replace(c(discoveries), 97, 40), event = 1:100 == 97)
  result <- expect_noted(backtest(ingarch(y ~ event, d), 4, refit = FALSE), "convergence")
  gapped <- backtest(ingarch(replace(y, 97, NA) ~ 1, d), 4, refit = FALSE)
  expect_near(result$forecasts$fit[c(4, 7)], gapped$forecasts$fit[c(4, 7)], 1e-4)
})

test_that("a frozen backtest is estimated at the first origin that allows it", {
  fit <- ingarch(discoveries[1:60] ~ 1, order = c(2, 1))
  result <- allowing(backtest(fit, 57, refit = FALSE), "convergence")
  expect_equal(sum(result$failures), 2)
  later <- allowing(backtest(fit, 55, refit = FALSE), "convergence")
  expect_equal(result[c("forecasts", "yardstick")], later[c("forecasts", "yardstick")])
})

test_that("an origin whose past is constant has the constant forecast", {
  y <- c(numeric(20), 1, 1, 0, 2, 1, 1, 0, 0, 1, 2)
  for (refit in c(TRUE, FALSE)) {
    result <- expect_noted(
      backtest(inar1(y ~ 1), 12, refit = refit), "constant", "3 of the 12.*log score is Inf"
    )
    own <- subset(result$forecasts, model == "model")
    expect_near(own[1:3, c("fit", "rps")], c(0, 0, 0, 0, 0, 1))
    expect_true(all(own$fit[-(1:3)] > 0))
  }
})

test_that("the plot matches a site by value, and by default draws one that has cases", {
  d <- family_table()
  d$station <- 1e5 * as.integer(factor(d$station))
  d$y[d$station == 1e5] <- 0
  result <- backtest(families$stkalman_count(y ~ 1, d), 2, refit = FALSE)
  drawn <- function(...) unique(on_null_device(plot(result, ...))$site)
  expect_equal(drawn(), "200000")
  for (site in list(3e5, 300000L, "0300000")) expect_equal(drawn(site = site), "300000")
  expect_bad_input(drawn(site = 3), "`site` must be one of")
  result$sites <- NULL
  expect_equal(c(drawn(), drawn(site = 3e5)), c("100000", "300000"))
})
