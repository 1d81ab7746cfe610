#' Count series in fable
#'
#' [garma_nb()], [ingarch()] and [inar1()] as models for `fabletools::model()`, which fits, scores
#' and reconciles thousands of keyed series, on any `future` plan. They have `forecast()`,
#' `generate()`, `refit()`, `report()`, `tidy()`, `glance()` and `augment()`.
#'
#' The right-hand side is that of any R formula, with fable's `trend()`, `season()` and `fourier()`.
#' The response must be counts, so it cannot be transformed. Missing counts and missing rows are
#' gaps.
#'
#' GARMA and INAR likelihoods leave out the first counts, so AICs compare only where `nobs` is
#' equal.
#'
#' A forecast is a distribution on the counts, as in [predict.tallyfit_series()], from `times` paths
#' where it is simulated. fable reconciles only the means of those; to keep whole distributions, use
#' `forecast(simulate = TRUE)`. The innovation residuals are Pearson's, and are not resampled, so
#' `bootstrap = TRUE` is refused. `refit()` keeps the estimates, unless `reestimate = TRUE`.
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
  list(side = side, table = table, env = parent.env(specials))
}

# fable gives a season as indicators of all but its first level, which are no factor to a formula.
special_columns <- function(call, values) {
  if (!is_call_to(call, "season")) return(data.frame(values, row.names = NULL))
  list(season = factor(1 + c(values %*% seq_len(ncol(values))), seq_len(ncol(values) + 1L)))
}

# The table with the response of a tsibble that has that and its index alone.
with_fable_response <- function(table, .data) {
  name <- tsibble::measured_vars(.data)
  if (length(name) != 1L) {
    abort_input("A count series has one response, not ", backticked(name), ".")
  }
  replace(table, name, list(.data[[name]]))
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

#' @exportS3Method fabletools::model_sum
model_sum.tallyfit_fable <- function(x) {
  fit <- up_to_date(x$fit)
  lags <- vapply(lag_fields(fit), function(field) max(0L, fit[[field]]), 0L)
  paste0(x$settings$name, "(", paste(if (has_lags(fit)) lags else 1L, collapse = ","), ")")
}

#' @exportS3Method fabletools::report
report.tallyfit_fable <- function(object, ...) {
  cat("\n")
  print(summary(object$fit, ...))
  invisible(object)
}

#' @export
tidy.tallyfit_fable <- function(x, ...) tibble::as_tibble(tidy(x$fit, ...))

#' @export
glance.tallyfit_fable <- function(x, ...) {
  fit <- up_to_date(x$fit)
  tibble::new_tibble(list(
    log_lik = fit$loglik, AIC = AIC(fit), AICc = corrected_aic(fit), BIC = BIC(fit),
    nobs = fit$nobs,
    dispersion = if (reports_dispersion(fit)) fit$dispersion else NA_real_,
    converged = fit$converged,
    notes = length(fit$notes)
  ), nrow = 1L)
}

#' @export
fitted.tallyfit_fable <- function(object, ...) unname(fitted(object$fit))

#' @export
residuals.tallyfit_fable <- function(object, type = "innovation", ...) {
  unname(residuals(object$fit, if (type == "innovation") "pearson" else type, ...))
}

#' @exportS3Method generics::refit
refit.tallyfit_fable <- function(object, new_data, specials = NULL, reestimate = FALSE, ...) {
  check_dots()
  if (check_flag(reestimate)) return(train_series(new_data, specials, object$settings))
  table <- with_fable_response(specials$xreg[[1L]]$table, new_data)
  replace(object, "fit", list(on_new_series(up_to_date(object$fit), table)))
}

# The fit with its own estimates and bases, on another table.
on_new_series <- function(fit, table) {
  frame <- check_counts(model.frame(fit, data = table))
  index <- series_data(
    quote(refit()), with_rhs(fit$formula, 1), table, globalenv(), as.formula(call("~", fit$time)),
    fit$step, NULL, NULL
  )
  fit[c("model", "axis", "position")] <- list(frame, index$axis, index$position)
  fit$variables <- as.list(table[names(fit$variables)])
  logs <- predictive(fit)$log_density(response(fit))
  fit[c("nobs", "loglik")] <- list(sum(!is.na(logs)), sum(logs, na.rm = TRUE))
  fit
}

#' @export
forecast.tallyfit_fable <- function(object, new_data, specials = NULL, times = 5000,
                                    parameter_uncertainty = FALSE, ...) {
  check_dots()
  fit <- up_to_date(object$fit)
  future <- future_grid(fit, specials$xreg[[1L]]$table, NULL)
  uncertain <- check_flag(parameter_uncertainty)
  as_distributional(
    checked_forecast(fit, future, uncertain, check_whole(times), NULL, FALSE), future$steps
  )
}

#' @exportS3Method generics::generate
generate.tallyfit_fable <- function(x, new_data, specials = NULL, parameter_uncertainty = FALSE,
                                    ...) {
  check_dots()
  if (".innov" %in% names(new_data)) {
    abort_input(
      "Counts have no residuals to resample. Leave out `bootstrap`, or use `simulate = TRUE`."
    )
  }
  fit <- up_to_date(x$fit)
  table <- specials$xreg[[1L]]$table
  paths <- split(seq_len(nrow(table)), factor(table$.rep, unique(table$.rep)))
  # Paths with the same times and covariates are drawn together.
  used <- table[intersect(c(deparse1(fit$time), needed_columns(fit)), names(table))]
  keys <- do.call(paste, lapply(unname(used), function(column) match(column, unique(column))))
  counts <- numeric(nrow(table))
  for (alike in split(paths, vapply(paths, function(rows) paste(keys[rows], collapse = " "), ""))) {
    draws <- draw_paths(
      fit, table[alike[[1L]], , drop = FALSE], length(alike), check_flag(parameter_uncertainty)
    )
    counts[unlist(alike)] <- t(draws)
  }
  new_data$.sim <- counts
  new_data
}

# So many paths through the rows of `table`, which are the fit's own or else in the future.
draw_paths <- function(fit, table, count, uncertain) {
  position <- axis_positions(fit$axis, table[[deparse1(fit$time)]], deparse1(fit$time))
  if (all(position %in% fit$position) && !uncertain) {
    return(t(simulate(fit, count))[, match(position, fit$position), drop = FALSE])
  }
  repeat_doubts(fit)
  future <- future_grid(fit, table, NULL)
  forecast_paths(fit, future, uncertain, count)[seq_len(count), future$steps, drop = FALSE]
}
