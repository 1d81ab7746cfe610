# Runs the tests of the installed package, a file at a time in each of two processes.
# TESTTHAT_CPUS sets another number, and TESTTHAT_PARALLEL=false runs them in this process.

# Quits with an error status if a test fails or warns or, with CI=true, is skipped. `filter` is a
# pattern for the files' names, without "test-" and ".R".
run_tests <- function(root, filter = ".") {
  folder <- normalizePath(file.path(root, "tests", "testthat"))
  files <- list.files(folder, "^test-.*[.]R$")
  files <- files[grepl(filter, gsub("^test-|[.]R$", "", files))]
  # A parallel run of testthat 3.1 passes over a file that does not parse, without a word.
  for (file in files) parse(file.path(folder, file), encoding = "UTF-8")

  set_test_variables()
  # It also empties any `_snaps` folder in the directory that it is started from.
  old <- setwd(tempdir())
  on.exit(setwd(old))
  results <- as.data.frame(testthat::test_dir(
    folder, package = "tallyfit", load_package = "installed", filter = filter, reporter = "check",
    stop_on_failure = FALSE
  ))

  # A file that is skipped as a whole has no results.
  silent <- setdiff(files, results$file)
  if (length(silent) > 0L) cat("No test ran in ", toString(silent), "\n", sep = "")
  failed <- sum(results$failed, results$error, results$warning)
  skipped <- sum(results$skipped) + length(silent)
  cat(sprintf("%d passed, %d failed, %d skipped\n", sum(results$passed), failed, skipped))
  if (failed > 0L || (skipped > 0L && Sys.getenv("CI") == "true")) quit(status = 1L)
}

# The environment variables that the test processes inherit.
set_test_variables <- function() {
  Sys.setenv(NOT_CRAN = "true")
  # Some tests fork and others use callr; this lets both collect their children.
  Sys.setenv(PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
  # The processes share the cores, so a thread that spins while it waits holds up one that works.
  Sys.setenv(OMP_WAIT_POLICY = "passive", OPENBLAS_NUM_THREADS = "1")
  # Some suggested packages ask for the time zone as they load, and warn if the system cannot tell.
  if (!nzchar(Sys.getenv("TZ"))) Sys.setenv(TZ = "UTC")
}
