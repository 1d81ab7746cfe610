library(testthat)
library(tallyfit)

test_check("tallyfit")
