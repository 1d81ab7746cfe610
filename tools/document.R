# Regenerates RcppExports, NAMESPACE and man/. Run from the package's root.
# With --built, it uses the library already compiled in src/.
Rcpp::compileAttributes()
compile <- if ("--built" %in% commandArgs()) FALSE else NA
roxygen2::roxygenise(load_code = function(path) {
  pkgload::load_all(path, compile = compile, helpers = FALSE, attach_testthat = FALSE)$env
})
