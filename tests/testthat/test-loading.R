# The package loads beside any version of a suggested one.

# A library with a mock of each package, which has only the `generics` that are named for it.
mock_library <- function(generics, env = parent.frame()) {
  library <- withr::local_tempdir(.local_envir = env)
  sources <- file.path(withr::local_tempdir(), names(generics))
  for (source in sources) {
    package <- basename(source)
    dir.create(file.path(source, "R"), recursive = TRUE)
    fields <- list(
      Package = package, Version = "0.0.1", Title = "A Mock", Description = "A mock.",
      License = "GPL-2", Author = "Nobody", Maintainer = "Nobody <nobody@example.org>"
    )
    write.dcf(fields, file.path(source, "DESCRIPTION"))
    own <- generics[[package]]
    writeLines(sprintf("export(%s)", own), file.path(source, "NAMESPACE"))
    code <- sprintf("%s <- function(x, ...) UseMethod(\"%s\")", own, own)
    writeLines(code, file.path(source, "R", "mock.R"))
  }
  options <- c("--no-test-load", "--no-docs", "--no-byte-compile", paste0("--library=", library))
  callr::rcmd("INSTALL", c(options, sources), fail_on_status = TRUE)
  library
}

test_that("a package that lacks some generics gets the other methods, loaded before or after", {
  skip_on_cran()
  skip_if_not_installed("callr")
  library <- mock_library(list(insight = "n_parameters", distributional = "unrelated"))
  session <- function(order) {
    options(warn = 2)
    for (package in order) loadNamespace(package)
    insight::n_parameters(tallyfit::count_glm(breaks ~ wool, datasets::warpbreaks))
  }
  packages <- c("insight", "distributional", "tallyfit")
  for (order in list(packages, rev(packages))) {
    output <- withr::local_tempfile()
    found <- callr::r(session, list(order), libpath = c(library, .libPaths()), stderr = output)
    expect_equal(found, 2)
    expect_length(readLines(output), 0)
  }
})

test_that("unloading leaves no hook or method behind, and loading again brings them back", {
  skip_on_cran()
  for (package in c("callr", "insight")) skip_if_not_installed(package)
  session <- function() {
    insight <- loadNamespace("insight")
    traces <- function() {
      method <- utils::getS3method("ellipsis_info", "lm", optional = TRUE, envir = insight)
      c(length(getHook(packageEvent("insight", "onLoad"))), length(method))
    }
    before <- traces()
    loadNamespace("tallyfit")
    unloadNamespace("tallyfit")
    unloaded <- traces()
    loadNamespace("tallyfit")
    list(unloaded = unloaded - before, reloaded = traces() - before)
  }
  expect_equal(callr::r(session), list(unloaded = c(0, 0), reloaded = c(1, 1)))
})

test_that("NAMESPACE declares no method for a package that is only suggested", {
  folder <- system.file(package = "tallyfit")
  declared <- parseNamespaceFile(basename(folder), dirname(folder))$S3methods[, 4]
  imports <- trimws(strsplit(utils::packageDescription("tallyfit")$Imports, ",")[[1]])
  expect_equal(setdiff(declared, c(NA, imports)), character())
})
