# Some tests fork and others use callr; this lets both collect their children.
Sys.setenv(PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
library(testthat)
library(tallyfit)

test_check("tallyfit")
