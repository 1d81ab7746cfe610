test_that("the classical estimators reproduce the reference values", {
  y <- c(discoveries)
  best <- optim(
    c(0.3, 2), function(p) direct_inar(y, p[1], p[2]), control = list(fnscale = -1, reltol = 1e-14)
  )
  # The values are those of acf(), lm() and the maximum of the likelihood in plain R.
  expect_near(acf(y, plot = FALSE)$acf[2], 0.274135)
  expect_near(rev(coef(lm(y[-1] ~ y[-100]))), c(0.279650, 2.205136))
  expect_near(best[c("par", "value")], c(0.196657, 2.465014, -210.45061), 1e-5)
  expect_near(coef(inar1(discoveries ~ 1, method = "yw"))[1], 0.274135)
  expect_near(coef(inar1(discoveries ~ 1, method = "cls")), c(0.279650, 2.205136))
  fit <- inar1(discoveries ~ 1)
  expect_named(coef(fit), c("alpha", "lambda"))
  expect_near(c(coef(fit), logLik(fit)), c(0.196657, 2.465014, -210.45061), 1e-5)
})

test_that("standard errors are the sandwich's, or the observed information's", {
  for (package in c("sandwich", "numDeriv")) skip_if_not_installed(package)
  y <- c(discoveries)
  robust <- sandwich::vcovHC(lm(y[-1] ~ y[-100]), "HC0")[2:1, 2:1]
  expect_near(vcov(inar1(y ~ 1, method = "cls")), robust)
  expect_equal(c(vcov(inar1(y ~ 1, method = "yw"))), c(robust), tolerance = 0.02)
  fit <- inar1(y ~ 1)
  expect_near(
    vcov(fit), solve(-numDeriv::hessian(function(p) direct_inar(y, p[1], p[2]), coef(fit))), 1e-5
  )
})

test_that("gaps, covariates, offsets and negative binomial arrivals are exact", {
  skip_if_not_installed("numDeriv")
  withr::local_seed(1)
  d <- data.frame(x = rnorm(60), exposure = runif(60, 1, 2))
  for (size in c(3, 0.6)) {
    d$y <- replace(inar_path(60, 0.5, d$exposure * exp(0.3 * d$x), size), c(5, 20:23), NA)
    for (innovation in c("poisson", "negbin")) {
      fit <- inar1(y ~ x + offset(log(exposure)), d, innovation = innovation)
      loglik <- function(p) {
        plain_inar(d$y, p[1], d$exposure * exp(p[2] + p[3] * d$x), exp(-c(p, -Inf)[4]), top = 60)
      }
      expect_near(logLik(fit), loglik(all_parameters(fit)), 1e-8)
      expect_near(numDeriv::grad(loglik, all_parameters(fit), method.args = list(r = 2)), 0, 1e-3)
    }
  }
  gapped <- inar1(y ~ 1, d, method = "cls")
  seen <- which(!is.na(d$y))
  h <- diff(seen)
  from <- d$y[seen[-length(seen)]]
  to <- d$y[seen[-1]]
  squares <- function(p) sum((to - p[1]^h * from - p[2] * (1 - p[1]^h) / (1 - p[1]))^2)
  expect_near(numDeriv::grad(squares, coef(gapped)), 0, 1e-3)
})

test_that("large counts neither overflow nor lose digits", {
  withr::local_seed(1)
  for (level in c(100, 3000, 5e5)) {
    y <- inar_path(25, 0.6, 0.4 * level)
    fit <- inar1(y ~ 1)
    b <- coef(fit)
    terms <- mapply(function(from, to) {
      k <- 0:min(from, to)
      log(sum(dbinom(k, from, b[1]) * dpois(to - k, b[2])))
    }, y[-25], y[-1])
    expect_true(fit$converged)
    expect_near(logLik(fit), sum(terms))
    ahead <- predict(fit, n_ahead = 1, interval = "prediction")
    expect_near(ahead$upr - ahead$fit, 1.96 * sqrt(b[1] * (1 - b[1]) * y[25] + b[2]), 2)
  }
  expect_error(inar1(c(y, 2e6) ~ 1), "1e6", class = "tallyfit_error_limit")
})

test_that("negative autocorrelation is a boundary warning", {
  y <- rep(c(1, 6, 0, 5), 10)
  for (method in c("cml", "cls", "yw")) {
    fit <- expect_noted(inar1(y ~ 1, method = method), "boundary", "autocorrelation")
    expect_near(coef(fit), c(0, if (method == "yw") mean(y) else mean(y[-1])))
    expect_equal(is.na(standard_errors(fit)), c(alpha = TRUE, lambda = FALSE))
    expect_near(predict(fit, n_ahead = 2), coef(fit)[[2]])
  }
  expect_noted(inar1_bayes(y ~ 1, seed = 1), "boundary", "autocorrelation")
  expect_noted(inar1(cumsum(rep(2:3, 20)) ~ 1), "boundary", "never falls")
  expect_bad_input(inar1(y ~ seq_along(y), method = "yw"), "cml")
})

test_that("lr_test allows for alpha's boundary", {
  test <- lr_test(inar1(discoveries ~ 1))
  statistic <- 2 * (-210.45061 - sum(dpois(discoveries[-1], mean(discoveries[-1]), log = TRUE)))
  expect_near(test[c("statistic", "p.value")], c(statistic, pnorm(-sqrt(statistic))), 1e-4)
})

test_that("Yule-Walker's covariance holds with many gaps", {
  withr::local_seed(1)
  runs <- replicate(300, {
    y <- replace(inar_path(500, 0.5, 2), runif(500) < 0.6, NA)
    fit <- inar1(y ~ 1, method = "yw")
    level <- coef(fit)[[2]] / (1 - coef(fit)[[1]])
    slope <- c(level, 1) / (1 - coef(fit)[[1]])
    c(level, sqrt(slope %*% vcov(fit) %*% slope))
  })
  expect_near(median(runs[2, ]) / sd(runs[1, ]), 1, 0.15)
})

test_that("Wald limits stay in range, and parameters keep their names to themselves", {
  expect_equal(confint(inar1(discoveries[1:25] ~ 1))[1, 1], 0)
  d <- data.frame(y = c(discoveries), alpha = 1:100, ar1 = 1:100)
  expect_bad_input(inar1(y ~ alpha, d), "I\\(alpha\\)")
  expect_bad_input(garma_nb(y ~ ar1, d), "I\\(ar1\\)")
})

test_that("a rootogram expects the transition probabilities' sums, across gaps too", {
  set.seed(4)
  y <- replace(inar_path(80, 0.5, 1.5), c(10, 30, 31), NA)
  fit <- inar1(y ~ 1)
  one_step <- inar_matrix(coef(fit)[["alpha"]], coef(fit)[["lambda"]], Inf, 60)
  seen <- which(!is.na(y))
  rows <- Map(function(from, steps) {
    Reduce(`%*%`, rep(list(one_step), steps))[from + 1, ]
  }, y[seen[-length(seen)]], diff(seen))
  drawn <- on_null_device(plot(fit, "rootogram"))
  expect_near(drawn$expected, Reduce(`+`, rows)[drawn$count + 1], 1e-8)
})
