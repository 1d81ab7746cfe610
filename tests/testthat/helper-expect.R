# Every element within an absolute distance, whatever the names.
expect_near <- function(object, expected, within = 1e-6) {
  object <- as.numeric(unlist(object))
  expected <- as.numeric(unlist(expected))
  comparable <- length(object) > 0 && length(expected) %in% c(1, length(object)) &&
    all(is.na(object) == is.na(expected))
  gap <- if (comparable) max(0, (abs(object - expected) / within)[!is.na(object)]) else Inf
  expect(
    isTRUE(gap <= 1),
    sprintf(
      "Off by %.3g times the distance allowed.\n  actual: %s\nexpected: %s", gap,
      toString(signif(head(object, 8), 9)), toString(signif(head(expected, 8), 9))
    )
  )
}

expect_bad_input <- function(code, pattern = NULL) {
  expect_error(code, pattern, class = "tallyfit_error_input")
}

# Expects a warning of the given subclass, lets no tallyfit warning out, and returns the value.
expect_noted <- function(code, type, pattern = "") {
  found <- FALSE
  value <- withCallingHandlers(code, tallyfit_warning = function(w) {
    found <<- found ||
      inherits(w, paste0("tallyfit_warning_", type)) && grepl(pattern, conditionMessage(w))
    invokeRestart("muffleWarning")
  })
  expect(found, paste0("No ", type, " warning matched '", pattern, "'."))
  invisible(value)
}

quietly <- function(code) suppressWarnings(code, classes = "tallyfit_warning")

standard_errors <- function(fit, ...) sqrt(diag(vcov(fit, ...)))

printed <- function(x) gsub("\\s+", " ", paste(utils::capture.output(print(x)), collapse = " "))

on_null_device <- function(code) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  code
}

# marginaleffects 1.0 calls `%||%`, which base R has only from 4.4.
local_base_default <- function(env = parent.frame()) {
  if (exists("%||%", baseenv())) return(invisible())
  withr::local_environment(list2env(list(`%||%` = `%||%`)), .local_envir = env)
}

# Loading tsibble's dependencies asks the system for its time zone, which not every one can tell.
skip_without_fable <- function() {
  withr::local_timezone("UTC")
  for (package in c("fabletools", "tsibble", "distributional")) skip_if_not_installed(package)
}

# Older releases of other packages use what ggplot2 has since deprecated.
allowing_deprecated <- function(code) {
  suppressWarnings(code, classes = "lifecycle_warning_deprecated")
}
