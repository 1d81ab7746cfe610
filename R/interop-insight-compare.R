# Lists of models, through which performance's compare_performance() and test_*() read theirs.

ellipsis_info.tallyfit <- function(..., only_models = TRUE, verbose = TRUE) {
  given <- lapply(list(...), function(x) if (is_fit(x)) up_to_date(x) else x)
  given <- name_fits(given, substitute(list(...)))
  shared <- on_common_rows(given)
  models <- integrated_alike(shared)
  if (verbose && !identical(shared, given)) {
    inform("All models are fitted to the ", shared[[1L]]$nobs, " rows that they share.")
  }
  if (verbose && !identical(models, shared)) {
    inform("All models are fitted by Laplace's approximation, as some of them must be.")
  }
  arguments <- c(lapply(names(models), as.name), only_models = only_models, verbose = verbose)
  listed <- list2env(lapply(models, as_listed))
  info <- do.call(default_method("ellipsis_info", "insight"), arguments, envir = listed)
  if (!inherits(info, "ListRegressions")) return(info)
  info <- with_true_relations(info, models)
  # performance's tests dispatch on the list, so that our checks are made whichever model is first.
  class(info) <- c("ListTallyfit", class(info))
  info
}

# insight drops a model that it does not know, unless the first model's method sees to it. A list
# without any of our fits goes on to insight untouched.
ellipsis_info.lm <- function(...) {
  if (any(vapply(list(...), is_fit, NA))) ellipsis_info.tallyfit(...) else NextMethod()
}

ellipsis_info.merMod <- ellipsis_info.lm

ellipsis_info.glmmTMB <- ellipsis_info.lm

ellipsis_info.zeroinfl <- ellipsis_info.lm

ellipsis_info.hurdle <- ellipsis_info.lm

ellipsis_info.list <- function(objects, ..., only_models = TRUE, verbose = TRUE) {
  if (is.object(objects) || ...length() > 0L || !any(vapply(objects, is_fit, NA))) {
    return(NextMethod())
  }
  settings <- list(only_models = only_models, verbose = verbose)
  do.call(ellipsis_info.tallyfit, c(name_fits(objects, NULL), settings))
}

test_wald.tallyfit <- function(...) {
  check_have_deviances(list(...))
  NextMethod()
}

test_wald.ListTallyfit <- function(objects, ...) {
  check_have_deviances(objects)
  NextMethod()
}

# performance's test is an F test of deviances, which only a generalised linear model has.
check_have_deviances <- function(models) {
  for (fit in lapply(Filter(is_fit, models), up_to_date)) {
    if (!has_independent_rows(fit) || modifies_zeros(fit)) {
      abort_input(
        "`test_wald()` needs the deviance of a `count_glm()` without truncation or random ",
        "effects. Use `lmtest::waldtest()`, or `test_likelihoodratio()`."
      )
    }
  }
}

test_likelihoodratio.tallyfit <- function(...) {
  for (fit in Filter(is_fit, list(...))) check_unpenalised(up_to_date(fit))
  check_estimator(list(...)[["estimator"]])
  NextMethod()
}

test_likelihoodratio.ListTallyfit <- function(objects, ...) {
  for (fit in Filter(is_fit, objects)) check_unpenalised(fit)
  NextMethod()
}

# insight judges the `models` by their responses and the names of their count parts' coefficients.
# This corrects its `info` where their weights, lags, zero parts or random effects say otherwise.
with_true_relations <- function(info, models) {
  known <- Filter(has_known_rows, models)
  same_rows <- vapply(known[-1L], function(model) passes(check_same_rows(known[[1L]], model)), NA)
  fits <- Filter(is_fit, models)
  fits <- fits[order(vapply(fits, `[[`, 0, "df"))]
  if (all(same_rows) && each_within_next(fits)) return(info)
  attr(info, "same_response") <- attr(info, "same_response") && all(same_rows)
  attr(info, "is_nested") <- FALSE
  class(info) <- sub("^ListNested", "ListNonNested", class(info))
  info
}

each_within_next <- function(fits) {
  all(vapply(seq_along(fits)[-1L], function(i) lies_within(fits[[i - 1L]], fits[[i]]), NA))
}

# Whether one fit is nested in another. A plain regression lies within most other families, and
# there insight's own test of the coefficients is enough.
lies_within <- function(small, large) {
  plain <- has_independent_rows(small) && !modifies_zeros(small)
  if (plain && !same_family(small, large)) return(!truncates_counts(large))
  passes(check_nested(small, large))
}

# Whether a `check` of input finds nothing to refuse.
passes <- function(check) {
  tryCatch({
    force(check)
    TRUE
  }, tallyfit_error_input = function(e) FALSE)
}
