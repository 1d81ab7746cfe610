# Some tests fork and others use callr; this lets both collect their children.
Sys.setenv(PROCESSX_NOTIFY_OLD_SIGCHLD = "true")
# A check may use two cores. So there are two test processes, each with one thread unless a test
# asks for more, and no thread spins while it waits. testthat reads `Ncpus` before TESTTHAT_CPUS.
options(Ncpus = 2L)
Sys.setenv(OMP_NUM_THREADS = "1", OPENBLAS_NUM_THREADS = "1", OMP_WAIT_POLICY = "passive")
library(testthat)
library(tallyfit)

# A parallel run of testthat 3.1 passes over a file that does not parse, without a word.
for (file in Sys.glob("testthat/test-*.R")) parse(file, encoding = "UTF-8")

test_check("tallyfit")
