# Code that the families share names no field of one of them, and tests the class of none. What
# differs between them is a method; see "Adding a family" in CONTRIBUTING.md.

space <- asNamespace("tallyfit")
functions <- Filter(is.function, as.list(space))
methods <- getNamespaceInfo(space, "S3methods")
method_names <- paste(methods[, 1], methods[, 2], sep = ".")

# The groups of fields that several families have, or that describe the observation, as a hurdle's
# do. Any other belongs to one family.
shared_groups <- paste0(c(
  "model", "row", "observation", "setting", "estimate", "search", "assessment", "time", "series",
  "space", "map", "hurdle", "supremum", "penalty", "random_effect", "special"
), "_fields")
family_fields <- names(unlist(unname(field_groups[!names(field_groups) %in% shared_groups])))
family_classes <- paste0("tallyfit_", c(
  "count_glm", "zip", "hurdle", "garma", "ingarch", "inar", "inar_bayes", "constant", "stkalman",
  "stkalman_count"
))

# The functions that a `name` stands for in shared code. For a generic, those are its methods for
# classes that are not one family's.
shared_definitions <- function(name) {
  shared <- methods[, 1] == name & !methods[, 2] %in% family_classes
  intersect(c(name, method_names[shared]), names(functions))
}

# The names in a function's body, but for those of its arguments.
names_used <- function(f) setdiff(all.names(body(f)), names(formals(f)))

# Every function that can be reached from the `roots` without going through a family's method.
reachable <- function(roots) {
  found <- character()
  while (length(roots) > 0) {
    found <- c(found, roots)
    used <- unique(unlist(lapply(functions[roots], names_used)))
    used <- intersect(used, c(names(functions), methods[, 1]))
    roots <- setdiff(unlist(lapply(used, shared_definitions)), found)
  }
  found
}

# The calls within an expression.
calls_within <- function(x) {
  if (!is.call(x)) return(list())
  inner <- lapply(Filter(is.call, as.list(x)), calls_within)
  c(list(x), unlist(inner, recursive = FALSE))
}

# The families' fields that a function reads from a fit, and the families' classes that it tests.
trespasses <- function(f) {
  fit_names <- c("fit", "object", "model", "small", "large", "trained", "old", "new")
  unlist(lapply(calls_within(body(f)), function(call) {
    # To assign a class, as when a regression loses its zero part, is not to test it.
    strings <- if (!is_call_to(call, "<-")) unlist(Filter(is.character, as.list(call)))
    takes_field <- deparse1(call[[1]]) %in% c("$", "[[", "[", ".subset2") &&
      deparse1(call[[2]]) %in% fit_names
    fields <- if (takes_field) unlist(lapply(as.list(call)[-(1:2)], as.character))
    c(intersect(fields, family_fields), intersect(strings, family_classes))
  }))
}

test_that("the search finds a family's field or class in a function", {
  expect_equal(trespasses(function(fit) if (TRUE) length(fit$obs_lags)), "obs_lags")
  expect_equal(trespasses(function(object) is.null(object[["draws"]])), "draws")
  expect_equal(trespasses(function(x) inherits(x, c("lm", "tallyfit_inar"))), "tallyfit_inar")
  expect_equal(trespasses(function(x) class(x)[1] == "tallyfit_zip"), "tallyfit_zip")
  expect_length(trespasses(function(fit, request) fit$axis[request$threshold]), 0)
})

test_that("shared functions name no field of a single family, and test no family's class", {
  skip_on_cran()
  for_any_fit <- grep("[.]tallyfit(_series|_fable)?$", names(functions), value = TRUE)
  takes_any_fit <- c(
    "backtest", "boot_fit", "boot_lr_test", "compare_models", "cross_validate", "lr_test",
    "select_order"
  )
  shared <- reachable(c(for_any_fit, takes_any_fit))
  expect_gt(length(shared), 300)
  found <- Filter(length, lapply(functions[shared], trespasses))
  expect_identical(sprintf("%s: %s", names(found), vapply(found, toString, "")), character())
})

test_that("no field is stated in two groups", {
  expect_identical(names(fit_fields)[duplicated(names(fit_fields))], character())
})
