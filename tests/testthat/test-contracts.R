# What other packages, and other front ends to R, expect of a model.

weekly <- data.frame(y = c(discoveries), date = as.Date("2019-01-07") + 7 * 0:99)

slow_pid <- function(i, data) {
  Sys.sleep(0.06)
  Sys.getpid()
}

test_that("tasks run here where a fork is unsafe, or fails", {
  withr::local_options(tallyfit.threads = 2)
  pids <- function() unique(unlist(run_tasks(6, slow_pid, NULL, 1, "Tasks")))
  expect_equal(withr::with_envvar(c(POSITRON = "1"), pids()), Sys.getpid())
  expect_equal(withr::with_options(list(parallelly.fork.enable = FALSE), pids()), Sys.getpid())
  skip_on_os("windows")
  parallel <- asNamespace("parallel")
  suppressMessages(trace("mcfork", quote(stop("No forks.")), print = FALSE, where = parallel))
  withr::defer(suppressMessages(untrace("mcfork", where = parallel)))
  expect_equal(pids(), Sys.getpid())
})

test_that("workers get the options, and one that dies loses its own tasks only", {
  skip_on_cran()
  skip_if_not_installed("future")
  withr::local_options(tallyfit.simd = FALSE)
  old <- future::plan("multisession", workers = 2)
  withr::defer(try(future::plan(old), silent = TRUE))
  task <- function(i, data) {
    if (i == 3 && Sys.getpid() != data) tools::pskill(Sys.getpid(), tools::SIGKILL)
    getOption("tallyfit.simd")
  }
  environment(task) <- baseenv()
  results <- expecting_only(run_tasks(8, task, Sys.getpid(), 1, "Tasks"), "[Ff]uture|[Cc]aught")
  expect_equal(which(is_failure(results)), 3)
  expect_identical(unlist(results[-3]), rep(FALSE, 7))
})

test_that("the forecast package gets the series in time order, with its dates", {
  for (package in c("forecast", "ggplot2")) skip_if_not_installed(package)
  fit <- inar1(y ~ 1, weekly, time = ~date)
  ahead <- forecast(fit, h = 2)
  errors <- weekly$y[-1] - coef(fit)[["alpha"]] * weekly$y[-100] - coef(fit)[["lambda"]]
  expect_near(forecast::accuracy(ahead)[, "MASE"], mean(abs(errors)) / mean(abs(diff(weekly$y))))
  expect_equal(rownames(as.data.frame(ahead)), c("2020-12-07", "2020-12-14"))
  expect_near(as.data.frame(ahead), as.data.frame(`class<-`(ahead, "forecast")))
  shuffled <- inar1(y ~ 1, weekly[c(100:51, 49:1), ], time = ~date)
  drawn <- allowing_deprecated(ggplot2::autoplot(forecast(shuffled, h = 2), include = 100))
  built <- ggplot2::ggplot_build(drawn)
  expect_near(built$data[[1]]$y, replace(weekly$y, 50, NA))
  expect_true("2019-01-07" %in% built$layout$panel_params[[1]]$x$get_labels())
  own <- ggplot2::autoplot(forecast(shuffled, h = 2))
  expect_equal(ggplot2::layer_data(own)$y, tail(replace(weekly$y, 50, NA), 60))
  expect_equal(own$data$time, as.Date(c("2020-12-07", "2020-12-14")))
})

test_that("stepAIC() is right, or refused", {
  skip_if_not_installed("MASS")
  f <- deaths ~ immunised + poverty + sanitation + malnutrition
  selected <- function(fit) attr(terms(MASS::stepAIC(fit, trace = 0)), "term.labels")
  expect_equal(selected(count_glm(f, diphtheria)), selected(glm(f, poisson, diphtheria)))
  shared <- hurdle(f, diphtheria)
  expect_near(MASS::dropterm(shared)["poverty", "AIC"], AIC(update(shared, . ~ . - poverty)))
  apart <- hurdle(deaths ~ sanitation | poverty + malnutrition, diphtheria)
  expect_bad_input(selected(apart), "two parts")
  expect_bad_input(add1(apart, ~ . + immunised), "two parts")
})

test_that("effects treats a count_glm as a glm", {
  skip_if_not_installed("effects")
  table <- function(fit) as.data.frame(effects::Effect("tension", fit))[-1]
  f <- breaks ~ wool + tension
  expect_near(table(count_glm(f, warpbreaks)), table(glm(f, poisson, warpbreaks, epsilon = 1e-14)))
  expect_bad_input(effects::Effect("x", zip(y ~ x, inflated_data())), "count_glm")
})
