# Records what the installed release answers to the script in tests/testthat/helper-release.R.
# Run from the package's root, once for each release. A release's record must never change.
library(tallyfit, warn.conflicts = FALSE)
`%||%` <- getFromNamespace("%||%", "tallyfit")
source("tests/testthat/helper-release.R")

file <- sprintf("tests/testthat/fixtures/release-%s.rds", packageVersion("tallyfit"))
if (file.exists(file)) stop(file, " exists already.", call. = FALSE)
saveRDS(record_release(), file, compress = "xz")
