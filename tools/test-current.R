# Runs the tests of the ties to other packages against their current CRAN versions. Those go in a
# library of their own: TALLYFIT_CURRENT_LIB or, by default, R's cache folder for this package.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
root <- dirname(dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE))))
source(file.path(root, "tools", "dependencies.R"))
source(file.path(root, "tools", "run-tests.R"))

invisible(install_missing(requirements(root, c("Imports", "LinkingTo", "Suggests"))))
own <- file.path(tools::R_user_dir("tallyfit", "cache"), "current")
own <- Sys.getenv("TALLYFIT_CURRENT_LIB", own)
dir.create(own, recursive = TRUE, showWarnings = FALSE)
.libPaths(c(own, .libPaths()))

ties <- c(
  "broom", "car", "effects", "emmeans", "fabletools", "forecast", "future", "ggeffects", "ggplot2",
  "insight", "lmtest", "marginaleffects", "multcomp", "parallelly", "parameters", "performance",
  "sandwich", "tsibble"
)
choose_mirror()
available <- utils::available.packages()
outdated <- unmet(available[intersect(ties, rownames(available)), "Version"])
if (length(outdated) > 0L) utils::install.packages(outdated, lib = own, Ncpus = 2L)
print(noquote(vapply(ties, function(name) format(utils::packageVersion(name)), "")))

install_tallyfit(root)
tests <- "arguments|contracts|easystats|fable|formula-meaning|interop|loading|other-packages|time"
run_tests(root, tests)
