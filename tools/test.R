# Installs what is missing, installs the package, and runs the tests.
# A test is skipped when a suggested package is not to be had; with CI=true that is a failure.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1L])
root <- dirname(dirname(normalizePath(gsub("~+~", " ", script, fixed = TRUE))))
source(file.path(root, "tools", "dependencies.R"))
source(file.path(root, "tools", "run-tests.R"))

missing <- install_missing(requirements(root, c("Imports", "LinkingTo", "Suggests")))
if (length(missing) > 0L) message("Could not install: ", toString(missing))
install_tallyfit(root)
run_tests(root)
