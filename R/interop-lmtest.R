# lmtest's tests. Its own refits lose track of the rows when values are missing, so every model is
# fitted here, and it gets the fits.

lrtest.tallyfit <- function(object, ..., name = NULL) {
  fits <- tested_models(up_to_date(object), list(...), parent.frame())
  for (fit in Filter(is_fit, fits)) check_unpenalised(fit)
  fits <- integrated_alike(fits)
  do.call(default_method("lrtest", "lmtest"), c(fits, list(name = name)))
}

waldtest.tallyfit <- function(object, ..., vcov = NULL, test = c("Chisq", "F"), name = NULL) {
  object <- up_to_date(object)
  check_estimated(object, "estimates to test")
  fits <- tested_models(object, list(...), parent.frame())
  if (length(fits) > 2L && !is.null(vcov) && !is.function(vcov)) {
    abort_argument("vcov", "a function, to compare more than two models", vcov)
  }
  # lmtest finds a coefficient by its place among those that are not aliased.
  covariance <- function(fit) {
    if (!is.null(vcov)) fit <- with_covariance(fit, vcov)
    stats::vcov(fit, complete = FALSE)
  }
  settings <- list(vcov = covariance, test = check_choice(test), name = name)
  do.call(default_method("waldtest", "lmtest"), c(fits, settings))
}

# The `first` fit and those that the `others` stand for, all on the same rows. Each of the others is
# a fit, or a change to the one before it, to be evaluated in `env`.
tested_models <- function(first, others, env) {
  if (length(others) == 0L) others <- list(. ~ 1)
  fits <- list(first)
  for (other in others) {
    previous <- fits[[length(fits)]]
    if (is.numeric(other) || is.character(other)) other <- without_terms(previous, other)
    if (inherits(other, "formula")) other <- update_on_same_rows(previous, other, env)
    if (!is.object(other)) abort_argument("...", "fits, formulas or terms to drop", other)
    fits <- c(fits, list(if (is_fit(other)) up_to_date(other) else other))
  }
  fits <- on_common_rows(fits)
  for (i in seq_along(fits)[-1L]) {
    if (has_known_rows(fits[[i]])) check_same_rows(fits[[1L]], fits[[i]], paste("model", c(1L, i)))
  }
  fits
}

# The formula that drops the terms with these labels or numbers.
without_terms <- function(fit, dropped) {
  labels <- attr(terms(fit), "term.labels")
  known <- if (is.numeric(dropped)) seq_along(labels) else labels
  if (length(dropped) == 0L || !all(dropped %in% known)) {
    abort_input(
      "The terms to drop must be among ", backticked(labels), " or their numbers, not ",
      describe_value(dropped), "."
    )
  }
  labels <- labels[match(dropped, known)]
  as.formula(paste(". ~ . -", paste(labels, collapse = " - ")))
}

# update(), without the rows that `old` lost to missing values in the terms that are now gone.
update_on_same_rows <- function(old, changes, env) {
  # Warnings about the estimates wait until the rows are settled.
  new <- withCallingHandlers(
    do.call(update, list(old, changes), envir = env),
    tallyfit_warning = function(w) {
      if (!inherits(w, "tallyfit_warning_input")) invokeRestart("muffleWarning")
    }
  )
  rows <- match(rownames(old$model), rownames(new$model))
  if (anyNA(rows)) {
    abort_input(
      "`", deparse1(changes), "` adds terms that are missing in ",
      in_rows(rownames(old$model)[is.na(rows)]), ". Fit the larger model first, and drop them."
    )
  }
  # A series keeps such rows, but begins after them.
  begins_earlier <- in_time(old) && max(new$position[rows]) > max(old$position)
  if (length(rows) < nrow(new$model) || begins_earlier) {
    new <- with_rows(new, rows)
    index <- intersect(c("axis", "position", "site", "na.action"), names(old))
    new[index] <- old[index]
    new <- estimate(new)
  }
  signal_notes(Filter(function(note) !inherits(note, "tallyfit_warning_input"), new$notes))
  new
}

# The estimates are asymptotically normal, so df.residual() must not make these into t tests.
coeftest.tallyfit <- function(x, vcov. = NULL, df = Inf, ...) {
  default_method("coeftest", "lmtest")(up_to_date(x), vcov. = vcov., df = df, ...)
}

coefci.tallyfit <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = Inf, ...) {
  default_method("coefci", "lmtest")(up_to_date(x), parm, level, vcov. = vcov., df = df, ...)
}
