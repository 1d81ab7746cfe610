# A backtest takes held-out covariates as known. One that is made from the response would tell its
# forecasts what they are to predict.

# The longest lag that is looked for, and how many of the last rows are looked at.
leak_search <- c(lags = 60L, rows = 300L)

# Warns of a covariate that is the response at a lag below `n_ahead`, or rises or falls with it
# exactly, as its log does.
warn_if_covariate_leaks <- function(fit, n_ahead) {
  site <- fit[["site"]] %||% integer(length(fit$position))
  rows <- utils::tail(order(site, fit$position), leak_search[["rows"]])
  site <- site[rows]
  y <- response(fit)[rows]
  # Counts that only rise, or only fall, go with any trend.
  monotone <- !is.unsorted(y, na.rm = TRUE) || !is.unsorted(-y, na.rm = TRUE)
  if (monotone) return(invisible())
  covariates <- Filter(is_plain_numeric, c(fitted_variables(fit), fit$model[-1L]))
  covariates <- covariates[!names(covariates) %in% all.vars(fit$formula[[2L]])]
  longest <- min(n_ahead - 1L, leak_search[["lags"]])
  for (lag in 0:longest) {
    same_site <- lagged(site, lag) == site
    earlier <- ifelse(same_site, lagged(y, lag), NA)
    leaks <- vapply(covariates, function(x) has_same_order(x[rows], earlier), NA)
    if (any(leaks)) return(warn_of_leak(fit, names(which(leaks))[1L], lag))
  }
}

warn_of_leak <- function(fit, name, lag) {
  warn(
    "input", backticked(name), " looks made from `", response_name(fit), "`",
    if (lag > 0L) paste(" at lag", lag), ", so it gives held-out values to the forecasts",
    if (lag > 0L) paste(" beyond horizon", lag), ", whose scores are too good. Leave it out",
    if (lag > 0L) paste0(", or use `origin = \"rolling\"` with `n_ahead = ", lag, "`"), "."
  )
}

# Whether `x` and `y` put their rows in the same or the opposite order, ties included, on enough
# rows for that to be no accident.
has_same_order <- function(x, y) {
  known <- !is.na(x + y)
  x <- x[known]
  y <- y[known]
  if (length(y) < 20L || length(unique(y)) < 3L) return(FALSE)
  all(rank(x) == rank(y)) || all(rank(-x) == rank(y))
}

# Refuses a term made from the response, unless no count after an origin changes it in the `n_ahead`
# steps that are forecast from there, as with a lag of that many.
check_terms_do_not_leak <- function(fit, origins, n_ahead) {
  columns <- columns_from_response(fit)
  if (length(columns) == 0L) return(invisible())
  name <- response_name(fit)
  variables <- fitted_variables(fit)
  y <- response(fit)
  # The terms up to the last step from an `origin`, if all the counts after that were `later`.
  terms_given <- function(origin, later) {
    data <- variables
    data[[name]] <- replace(y, fit$position > origin, later)
    terms <- lapply(frame_expressions(fit)[columns], evaluate_term, fit = fit, data = data)
    take_rows(terms, fit$position <= origin + n_ahead)
  }
  leaks <- function(origin) {
    low <- terms_given(origin, 0)
    high <- terms_given(origin, 2 * max(y, na.rm = TRUE) + 1)
    !all(mapply(same_column, low, high))
  }
  if (!name %in% names(variables) || !is.null(Find(leaks, origins))) {
    check_response_is_no_covariate(fit, "A backtest")
  }
}
