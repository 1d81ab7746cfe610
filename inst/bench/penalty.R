# What Jeffreys's penalty does to bias and coverage on 34 rows, the covariates of `diphtheria`.
# An argument sets the number of replicates, 1,000 by default.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
source(file.path(dirname(script), "timing.R"))
source(file.path(dirname(script), "cases", "penalty.R"))
options(tallyfit.threads = 1L)
replicates <- as.integer(c(commandArgs(TRUE), 1000L)[1L])

on_cores <- function(...) {
  parallel::mclapply(..., mc.cores = if (.Platform$OS.type == "unix") 2L else 1L)
}

title <- "Bias, RMSE and Wald coverage are over the finite estimates. The rest are percentages."
report(title, lapply(cases$replicates, function(case) {
  runs <- case$call(seq_len(replicates), on_cores)
  if (!is.numeric(runs)) stop(runs[1L])
  percent <- 100 * colMeans(runs, na.rm = TRUE)
  data.frame(
    case = case$model, penalty = case$penalty, infinite = 100 * mean(is.na(runs[, 1L])),
    bias = mean(runs[, 1L], na.rm = TRUE), rmse = sqrt(mean(runs[, 1L]^2, na.rm = TRUE)),
    wald = percent[2L], profile = percent[3L], finite_profile = percent[4L], converged = percent[5L]
  )
}))
