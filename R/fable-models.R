#' Count series in fable
#'
#' [garma_nb()], [ingarch()] and [inar1()] as models for `fabletools::model()`, which fits, scores
#' and reconciles thousands of keyed series, on any `future` plan. They have `forecast()`,
#' `generate()`, `refit()`, `report()`, `tidy()`, `glance()` and `augment()`.
#'
#' The right-hand side is that of any R formula, with fable's `trend()`, `season()` and `fourier()`.
#' `lag(x)` is `x` in the row before, and shortens the series by the rows that have none. The
#' response must be counts, so it cannot be transformed, and its own past enters through `order`.
#' Missing counts and missing rows are gaps; see [tallyfit-time], also for closed days.
#'
#' A series that is all zeros, or constant, has the constant forecast, with a warning. Its residuals
#' are 0, so the default `min_trace()` keeps that forecast, and adjusts the other series. Since
#' fabletools refuses a variance of 0, it is given 1e-6, which moves the forecast by about as much,
#' to either side. `bottom_up()`, `"ols"` and `"wls_struct"` need no variance. `"mint_cov"` and
#' `"mint_shrink"` need correlations, which a constant series does not have, and fail.
#'
#' If one series cannot be forecast, it is `NA`, with a warning that names its key. On the workers
#' of a `future` plan the key is not known, and its last counts are named. fable shows the first of
#' a forecast's warnings; `dplyr::last_dplyr_warnings()` has them all.
#'
#' GARMA and INAR likelihoods leave out the first counts, so AICs compare only where `nobs` is
#' equal.
#'
#' A forecast is a distribution on the counts, as in [predict.tallyfit_series()], from `times` paths
#' where it is simulated. Its log probabilities stay finite far into the tails. fable reconciles
#' only the means of those; to keep whole distributions, use `forecast(simulate = TRUE)`. The
#' innovation residuals are Pearson's, and are not resampled, so `bootstrap = TRUE` is refused.
#' `refit()` keeps the estimates, unless `reestimate = TRUE`.
#'
#' @param formula The response, or a formula.
#' @param ... Further arguments of [garma_nb()], [ingarch()] or [inar1()], such as `order`.
#'
#' @return A model definition. Each fitted model holds tallyfit's own fit as `$fit$fit`.
#' @examplesIf requireNamespace("fabletools", quietly = TRUE)
#' deaths <- tsibble::as_tsibble(Seatbelts[, c("DriversKilled", "VanKilled")])
#' fits <- fabletools::model(deaths, INGARCH(value ~ fourier(K = 1)))
#' glance(fits)
#' forecast(fits, h = 2)
#' @name tallyfit-fable
#' @export
GARMA <- function(formula, ...) { # nolint: object_name_linter.
  fable_definition("GARMA", "garma_nb", substitute(formula), parent.frame(), ...)
}

#' @rdname tallyfit-fable
#' @export
INGARCH <- function(formula, ...) { # nolint: object_name_linter.
  fable_definition("INGARCH", "ingarch", substitute(formula), parent.frame(), ...)
}

#' @rdname tallyfit-fable
#' @export
INAR <- function(formula, ...) { # nolint: object_name_linter.
  fable_definition("INAR", "inar1", substitute(formula), parent.frame(), ...)
}

fable_definition <- function(name, fitter, formula, env, ...) {
  need_package("fabletools", paste0("to use `", name, "()`"))
  known <- setdiff(names(formals(fitter)), c("formula", "data", "time", "offset", "..."))
  check_dots(known, caller = as.function(c(formals(fitter)[c(known, "formula")], list(NULL))))
  # fable evaluates a special with the model as `self`. This one gets all the terms, so that the
  # fit's own code expands them, and keeps their bases and levels for new data.
  self <- NULL
  xreg <- function(...) {
    terms <- as.list(substitute(list(...)))[-1L]
    fable_data(if (length(terms) > 0L) sum_of(terms) else 1, self$data, self$specials)
  }
  specials <- fabletools::new_specials(
    fabletools::common_xregs, xreg = xreg, .required_specials = "xreg",
    .xreg_specials = names(fabletools::common_xregs)
  )
  class <- fabletools::new_model_class(
    name, train_series, specials, .env = topenv()
  )
  settings <- list(name = name, fitter = fitter, arguments = list(...))
  define <- as.call(
    list(fabletools::new_model_definition, class, formula, settings = settings, .env = env)
  )
  eval(define, env)
}

# fable's season() looks for this in the package that defines the model, and expands what it gets.
as_model_matrix <- function(seasons) as.data.frame(seasons)

# The right-hand `side` with a variable in place of each of fable's `specials`, the `table` with
# those, and the `env` of the user's formula.
fable_data <- function(side, data, specials) {
  table <- plain_data(data)
  taken <- all.vars(side)
  expand <- function(x) {
    if (!is.call(x)) return(x)
    if (!deparse1(x[[1L]]) %in% names(fabletools::common_xregs)) {
      return(as.call(c(x[[1L]], lapply(as.list(x)[-1L], expand))))
    }
    columns <- special_columns(x, eval(x, specials))
    names <- utils::tail(make.unique(c(taken, names(columns))), length(columns))
    taken <<- c(taken, names)
    table[names] <<- columns
    if (length(names) == 1L) as.name(names) else call("(", sum_of(lapply(names, as.name)))
  }
  side <- expand(side)
  list(side = side, table = table, env = with_fable_lag(parent.env(specials)))
}

# In fable's formulas, lag() moves the rows whether or not dplyr is attached.
with_fable_lag <- function(env) {
  if (!identical(get0("lag", env, mode = "function"), stats::lag)) return(env)
  list2env(list(lag = lagged), parent = env)
}

# fable gives a season as indicators of all but its first level, which are no factor to a formula.
special_columns <- function(call, values) {
  if (!is_call_to(call, "season")) return(data.frame(values, row.names = NULL))
  later_levels <- seq_len(ncol(values))
  level <- 1 + c(values %*% later_levels)
  list(season = factor(level, c(1L, later_levels + 1L)))
}

# The table with the response of a tsibble that has that and its index alone.
with_fable_response <- function(table, .data) {
  name <- tsibble::measured_vars(.data)
  if (length(name) != 1L) {
    abort_input("A count series has one response, not ", backticked(name), ".")
  }
  table[name] <- list(.data[[name]])
  table
}

train_series <- function(.data, specials, settings) {
  data <- specials$xreg[[1L]]
  formula <- call("~", as.name(tsibble::measured_vars(.data)[1L]), data$side)
  call <- as.call(c(
    as.name(settings$fitter), formula, data = quote(.series), time = tsibble::index_var(.data),
    settings$arguments
  ))
  env <- list2env(list(.series = with_fable_response(data$table, .data)), parent = data$env)
  env[[settings$fitter]] <- get(settings$fitter)
  structure(list(fit = eval(call, env), settings = settings), class = "tallyfit_fable")
}

model_sum.tallyfit_fable <- function(x) {
  order <- model_order(up_to_date(x$fit))
  paste0(x$settings$name, "(", paste(order, collapse = ","), ")")
}

report.tallyfit_fable <- function(object, ...) {
  cat("\n")
  print(summary(object$fit, ...))
  invisible(object)
}

#' @export
tidy.tallyfit_fable <- function(x, ...) tibble::as_tibble(tidy(x$fit, ...))

#' @export
glance.tallyfit_fable <- function(x, ...) {
  check_dots()
  fit <- up_to_date(x$fit)
  columns <- list(
    log_lik = fit$loglik,
    AIC = AIC(fit),
    AICc = corrected_aic(fit),
    BIC = BIC(fit),
    nobs = fit$nobs,
    dispersion = if (reports_dispersion(fit)) fit$dispersion else NA_real_,
    converged = fit$converged,
    notes = length(fit$notes)
  )
  tibble::new_tibble(columns, nrow = 1L)
}

#' @export
fitted.tallyfit_fable <- function(object, ...) {
  unname(fitted(object$fit, ...)) + fitted_shift(object$fit)
}

#' @export
residuals.tallyfit_fable <- function(object, type = "innovation", ...) {
  if (identical(type, "innovation")) type <- "pearson"
  unname(residuals(object$fit, type, ...))
}

#' @exportS3Method generics::refit
refit.tallyfit_fable <- function(object, new_data, specials = NULL, reestimate = FALSE, ...) {
  check_dots()
  if (check_flag(reestimate)) return(train_series(new_data, specials, object$settings))
  table <- with_fable_response(specials$xreg[[1L]]$table, new_data)
  object$fit <- on_new_series(up_to_date(object$fit), table)
  object
}

# The fit with its own estimates and bases, on another table.
on_new_series <- function(fit, table) {
  frame <- series_counts(fit, new_series_frame(fit, table))
  name <- deparse1(fit$time)
  times <- time_column(fit$time, table, globalenv(), fit$step)
  index <- time_index(times, name, fit$step)
  check_distinct_times(index, name, "")
  index <- from_first_count(index, frame, lead_in_times(fit))
  check_predictable(fit, frame_rows(frame, complete.cases(frame)), "`new_data`")
  warn_if_unsuited(fit, frame[[1L]])
  fit <- with_fields(fit, list(
    model = frame,
    variables = as.list(table[names(fit$variables)]),
    position = index$position,
    axis = index$axis
  ))
  logs <- predictive(fit)$log_density(response(fit))
  fit$nobs <- sum(!is.na(logs))
  fit$loglik <- sum(logs, na.rm = TRUE)
  fit
}

# The frame of a table that takes the place of the fit's data. New rows are otherwise taken to
# follow those, which would give a lag in the first row the value of the fit's last.
new_series_frame <- function(fit, table) {
  frame <- model.frame(fit, data = table)
  expressions <- frame_expressions(fit)
  for (name in names(expressions)) {
    if (!any(c("lag", "cumsum") %in% all.names(expressions[[name]]))) next
    value <- evaluate_term(fit, expressions[[name]], table)
    frame[[name]] <- match_column(value, fit$model[[name]], name)
  }
  frame
}
