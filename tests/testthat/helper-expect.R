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

is_warning_of <- function(condition, types) inherits(condition, paste0("tallyfit_warning_", types))

# Expects a warning of the subclass `type` that matches `pattern`, and returns the value. Only
# warnings of that subclass, and of those in `also`, are muffled.
expect_noted <- function(code, type, pattern = "", also = NULL) {
  found <- FALSE
  value <- withCallingHandlers(code, tallyfit_warning = function(w) {
    found <<- found || is_warning_of(w, type) && grepl(pattern, conditionMessage(w))
    if (is_warning_of(w, c(type, also))) invokeRestart("muffleWarning")
  })
  expect(found, paste0("No ", type, " warning matched '", pattern, "'."))
  invisible(value)
}

# For a series of cases, some of which rightly give warnings of these subclasses.
allowing <- function(code, types) {
  suppressWarnings(code, classes = paste0("tallyfit_warning_", types))
}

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

# The seeds of so many random cases, or of TALLYFIT_STRESS times as many.
stress_seeds <- function(usual) seq_len(usual * as.integer(Sys.getenv("TALLYFIT_STRESS", "1")))
