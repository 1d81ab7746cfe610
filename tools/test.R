# Installs what is missing, installs the package, and runs the tests.
# A test is skipped when a suggested package is not to be had; with CI=true that is a failure.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
root <- dirname(dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE))))
source(file.path(root, "tools", "dependencies.R"))

missing <- install_missing(requirements(root, c("Imports", "LinkingTo", "Suggests")))
if (length(missing) > 0L) message("Could not install: ", toString(missing))
install_tallyfit(root)

# Some tests fork and others use callr; the second setting lets both collect their children.
Sys.setenv(NOT_CRAN = "true", PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
results <- as.data.frame(testthat::test_dir(
  file.path(root, "tests", "testthat"), package = "tallyfit", load_package = "installed",
  reporter = "check", stop_on_failure = FALSE
))
failed <- sum(results$failed, results$error, results$warning)
skipped <- sum(results$skipped)
cat(sprintf("%d passed, %d failed, %d skipped\n", sum(results$passed), failed, skipped))
if (failed > 0L || (skipped > 0L && Sys.getenv("CI") == "true")) quit(status = 1L)
