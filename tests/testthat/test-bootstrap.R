test_that("bootstrap standard errors match the model's where the model holds", {
  d <- inflated_data(600)
  inar <- withr::with_seed(1, inar_path(300, 0.5, 2))
  regression <- zinb(v ~ x + g + offset(log(exposure)) | z, d)
  spatial <- plane_fit(spatial_table(15, 150), initial = "stationary")
  cases <- list(
    list(regression, "parametric"), list(regression, "cases"),
    list(count_glm(plain ~ x, d, weights = w), "parametric"),
    list(garma_nb(y ~ x + offset(log(exposure)), garma_data(400)), "parametric"),
    list(inar1(inar ~ 1), "parametric"), list(inar1(inar ~ 1, method = "cls"), "parametric"),
    list(spatial, "parametric"), list(spatial, "residual")
  )
  for (case in cases) {
    boot <- boot_fit(case[[1]], 300, case[[2]], seed = 1)
    expect_equal(colnames(boot$estimates), names(coef(case[[1]], "all")))
    expect_near(sqrt(diag(vcov(boot))) / standard_errors(case[[1]], "all"), 1, 0.25)
  }
  table <- summary(boot)
  expect_near(confint(boot, "G", 0.9), quantile(boot$estimates[, "G"], c(0.05, 0.95)))
  expect_near(table$normal_upr, coef(boot) + qnorm(0.975) * table$se)
  expect_near(table["G", "shapiro_p"], shapiro.test(boot$estimates[, "G"])$p.value)
  expect_named(on_null_device(plot(boot)), c("interval", "qq"))
})

test_that("the residual bootstrap centres on the fit when sites have levels of their own", {
  for (times in c(12, 60)) {
    d <- spatial_table(10, times, 0.05)
    d$z <- d$z + 2 * sin(3 * d$lon)
    fit <- expect_noted(stkalman_em(z ~ x + lat, d, distance = "euclidean"), "boundary")
    boot <- allowing(boot_fit(fit, 200, "residual", seed = 1), "convergence")
    table <- summary(boot)[c("x", "lat"), ]
    expect_near(table$bias / table$se, 0, 3 / sqrt(200))
  }
})

test_that("the cluster bootstrap matches the clustered sandwich", {
  skip_if_not_installed("sandwich")
  twins <- inflated_data(150)[rep(1:150, 3), ]
  twins$id <- rep(1:150, 3)
  fit <- count_glm(y ~ x, twins)
  boot <- boot_fit(fit, 400, cluster = ~id, seed = 1)
  expect_near(sqrt(diag(vcov(boot)) / diag(sandwich::vcovCL(fit, twins$id))), 1, 0.15)
  expect_equal(boot_fit(fit, 400, cluster = twins$id, seed = 1), boot)
  expect_bad_input(boot_fit(fit, type = "cluster"), "`cluster`")
  expect_bad_input(boot_fit(inar1(discoveries ~ 1), type = "cases"), "a regression")
  expect_bad_input(boot_fit(fit, type = "residual"), "space-time")
})

test_that("failed replicates are counted and shown", {
  boot <- expect_noted(
    boot_fit(hurdle(diphtheria_formula, diphtheria), 60, "cases", seed = 1), "convergence", "of 60"
  )
  expect_gt(boot$failed, 0)
  expect_equal(sum(!complete.cases(boot$estimates)), boot$failed)
  expect_match(printed(boot), paste(boot$failed, "failed.*no finite estimate"))
})

test_that("a seed gives the same answer on any number of cores, and leaves the stream alone", {
  fit <- rain_fit()
  withr::local_seed(1)
  before <- .Random.seed
  on_cores <- function(n) {
    withr::with_options(list(tallyfit.threads = n), boot_fit(fit, 60, seed = 3))
  }
  expect_identical(on_cores(1), on_cores(2))
  expect_identical(.Random.seed, before)
  unseeded <- function() boot_fit(fit, 2)$estimates
  expect_identical(withr::with_seed(1, unseeded()), withr::with_seed(1, unseeded()))
  expect_false(identical(unseeded(), unseeded()))
  expect_equal(RNGkind()[1], "Mersenne-Twister")
})

test_that("a two-worker cluster gives the sequential answers", {
  skip_on_cran()
  skip_if_not_installed("future")
  fit <- garma_nb(discoveries ~ 1)
  spatial <- plane_fit()
  run <- function() {
    list(
      boot_fit(fit, 20, seed = 1), boot_fit(spatial, 10, "residual", seed = 1),
      backtest(fit, 6, 2, seed = 1), select_order(fit, c(1, 1))$table
    )
  }
  sequential <- run()
  cluster <- parallel::makePSOCKcluster(2, master = "127.0.0.1")
  withr::defer(parallel::stopCluster(cluster))
  old <- future::plan(future::cluster, workers = cluster)
  withr::defer(future::plan(old))
  expect_identical(run(), sequential)
  where <- function(i, data) c(Sys.getpid(), getOption("tallyfit.threads"))
  environment(where) <- baseenv()
  seen <- do.call(rbind, run_tasks(8, where, NULL, 1, ""))
  expect_setequal(seen[, 1], unlist(parallel::clusterCall(cluster, Sys.getpid)))
  expect_true(all(seen[, 2] == 1))
})

test_that("the bootstrap likelihood ratio has the boundary's mixture law, and finds real effects", {
  d <- inflated_data(600)
  null <- count_glm(plain ~ x + g + offset(log(exposure)), d)
  inflated <- plain ~ x + g + offset(log(exposure)) | 1
  alternatives <- expect_noted(list(update(null, dist = "negbin"), zip(inflated, d)), "boundary")
  for (alternative in alternatives) {
    test <- boot_lr_test(null, alternative, 300, seed = 1)
    # Half in the limit, and more in a finite sample, as the score is skewed.
    expect_gt(mean(test$replicates < 1e-6), 0.45)
    expect_near(mean(test$replicates > qchisq(0.9, 1)), 0.05, 0.035)
    expect_gt(test$p.value, 0.05)
  }
  expect_equal(boot_lr_test(count_glm(y ~ x, d), zip(y ~ x | 1, d), 99, seed = 1)$p.value, 0.01)
  expect_bad_input(boot_lr_test(null, zip(y ~ x + g, d)), "different responses")
})

test_that("progress is shown when asked for, and never in a knitted report", {
  skip_if_not_installed("knitr")
  withr::local_options(tallyfit.progress = TRUE, cli.progress_show_after = 0, cli.num_colors = 256)
  slow <- function(i, data) Sys.sleep(0.3)
  expect_match(
    paste(capture_messages(run_tasks(4, slow, NULL, 1, "Work")), collapse = ""), "time left"
  )
  report <- knitr::knit(quiet = TRUE, envir = new.env(), text = c(
    "```{r}", "boot_fit(inar1(discoveries ~ 1), 300)", "inar1_bayes(discoveries ~ 1, draws = 1e5)",
    "zip(y ~ 1, list(y = c(0, 2, 2, 3, 1, 1, 2, 1)))", "```"
  ))
  expect_match(report, "excess of zeros")
  expect_false(grepl("\033|\r|time left", report))
})

test_that("fractional weights are sampling weights in the bootstrap, with a warning", {
  w <- rep(c(2.5, 10.25), 27)
  fit <- count_glm(breaks ~ 1, warpbreaks, weights = w)
  boot <- expect_noted(boot_fit(fit, 400, seed = 1), "input", "not whole numbers")
  expect_near(tidy(boot)$std.error / sqrt(sum(w^2) / sum(w)^2 / exp(coef(fit))), 1, 0.15)
})
