#' Summarise a fit
#'
#' Every summary has the call, a Wald table for each part, the log-likelihood and information
#' criteria, and any warnings that the fit raised. Each family adds what is usual for it.
#'
#' The summary counts any aliased coefficients, and names the terms that cannot be told apart. For
#' Poisson and binomial counts it gives the Pearson chi-squared over its degrees of freedom, which
#' is near 1 if the counts vary as the model says. There is a caution if that is clearly above 1.25,
#' or if a regression's dispersion rests on fewer than 20 residual degrees of freedom.
#'
#' @param object A tallyfit model.
#' @param vcov A covariance matrix to use in place of the model's, or a function that computes one
#'   from the fit, such as `sandwich::sandwich`.
#' @param exponentiate A flag: show rate ratios, and odds ratios for a logit link, with their 95%
#'   intervals? `coefficients` then has them too, with delta-method standard errors.
#' @param x A tallyfit model, or its summary.
#' @param digits A whole number: the significant digits to print.
#' @param ... For `summary()`, arguments for a `vcov` function. For printing a summary, arguments
#'   for [printCoefmat()], such as `signif.stars`.
#'
#' @return A list of class `summary.tallyfit`. `coefficients` is the table for all of [coef()], and
#'   `tables` has it by part. It also holds `loglik`, `aic`, `bic`, `nobs` and `converged`.
#'   Regressions add `lr_test` and `zeros`; series add `ljung_box`; GARMA adds `roots` and INGARCH
#'   `persistence`; the space-time model adds `range`. Poisson and binomial fits add
#'   `pearson_ratio`.
#' @examples
#' fit <- zip(deaths ~ malnutrition | poverty, data = diphtheria)
#' fit
#' summary(fit, exponentiate = TRUE)
#' @export
summary.tallyfit <- function(object, vcov = NULL, ..., exponentiate = FALSE) {
  object <- up_to_date(object)
  if (!is.function(vcov)) check_dots()
  if (!is.null(vcov)) object <- with_covariance(object, vcov, ...)
  summary <- list(
    call = object$call,
    title = model_title(object),
    coefficients = wald_table(object),
    loglik = object$loglik,
    df = object$df,
    aic = -2 * object$loglik + 2 * object$df,
    bic = -2 * object$loglik + log(object$nobs) * object$df,
    nobs = object$nobs,
    converged = object$converged,
    notes = object$notes,
    omitted = naprint(object$na.action)
  )
  details <- summary_details(object)
  # A family that has done the work for its predictive distribution hands that on, as a function.
  distribution <- details$predictive %||% lazily(predictive(object))
  details$predictive <- NULL
  summary[names(details)] <- details

  robust <- !is.null(vcov) || is_by_moments(object)
  pearson <- pearson_details(object, robust, distribution())
  summary$pearson_ratio <- pearson$ratio
  summary$lines <- c(
    if (!is.null(vcov)) "Standard errors are from `vcov`.",
    aliasing_lines(object),
    summary$lines,
    pearson$lines
  )
  if (check_flag(exponentiate)) summary <- with_ratios(summary, object)
  structure(summary, class = "summary.tallyfit")
}

wald_table <- function(fit, component = NULL) {
  index <- component_index(fit, component)
  estimate <- setNames(all_parameters(fit)[index], names(index))
  se <- unname(parameter_errors(fit)[index])
  z <- estimate / se
  cbind(Estimate = estimate, `Std. Error` = se, `z value` = z, `Pr(>|z|)` = 2 * pnorm(-abs(z)))
}

# The line on the dispersion that is the field `part` of the fit, under the label `what`.
dispersion_line <- function(fit, part = "dispersion", what = "Dispersion") {
  if (part == "dispersion" && !reports_dispersion(fit)) return(NULL)
  alpha <- fit[[part]]
  distribution <- distribution_of(fit, part)
  if (is.na(alpha)) {
    ends <- short_number(range(dispersion(fit), na.rm = TRUE))
    return(paste0(what, ": ", distribution$symbol, " from ", ends[1L], " to ", ends[2L]))
  }
  # What is estimated is its log.
  position <- which(fit$parameters$part == part)
  se <- if (length(position) == 1L) alpha * parameter_errors(fit)[[position]]
  # In an INAR model, alpha is the survival probability.
  symbol <- if ("alpha" %in% fit$parameters$part) "k" else distribution$symbol
  also <- distribution$also(alpha, symbol)
  paste0(
    what, ": ", symbol, " = ", short_number(alpha),
    if (!is.null(se)) paste0(" (SE ", short_number(se, 3L), ")"),
    if (part == "dispersion" && !is.null(fit$fixed_dispersion)) " (fixed)",
    ", ", names(also), " = ", short_number(also)
  )
}

test_line <- function(label, test) {
  p_value <- format.pval(test$p.value, 3L)
  if (!startsWith(p_value, "<")) p_value <- paste("=", p_value)
  paste0(label, ": ", short_number(test$statistic), " on ", test$parameter, " df, p ", p_value)
}

zeros_line <- function(zeros) {
  sprintf("Zeros: %s observed, %.1f expected", big_number(zeros[[1L]]), zeros[[2L]])
}

print_heading <- function(title, call) {
  # do.call() puts the data themselves in the call.
  for (i in seq_along(call)[-1L]) {
    held <- !is.language(call[[i]]) && (is.data.frame(call[[i]]) || length(call[[i]]) > 20L)
    if (held) call[[i]] <- as.name(paste0("<", class(call[[i]])[1L], ">"))
  }
  text <- deparse(call, width.cutoff = 70L, nlines = 6L)
  cat(title, "\n\nCall:\n", paste(text, collapse = "\n"), "\n", sep = "")
}

# The fit's formulas, on one line.
formula_text <- function(fit) {
  dispersion <- if (has_dispersion_part(fit)) {
    paste(", dispersion ~", deparse1(fit$parts$dispersion[[3L]]))
  }
  paste0(deparse1(fit$formula), dispersion)
}

print_lines <- function(lines) writeLines(strwrap(lines, getOption("width"), exdent = 2L))

print_notes <- function(notes) {
  if (length(notes) == 0L) return(invisible())
  messages <- vapply(notes, conditionMessage, "")
  print_lines(c("", paste("Note:", messages)))
}

criteria_line <- function(loglik, df, nobs) {
  aic <- 2 * (df - loglik)
  bic <- log(nobs) * df - 2 * loglik
  sprintf(
    "Log-likelihood: %.2f on %d df, AIC: %.2f, BIC: %.2f, n = %s",
    loglik, as.integer(df), aic, bic, big_number(nobs)
  )
}

#' @rdname summary.tallyfit
#' @export
print.tallyfit <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  x <- up_to_date(x)
  print_heading(model_title(x), x$call)
  headings <- part_titles
  if (!has_zero_part(x) || in_time(x)) headings[["count"]] <- "Coefficients"
  parts <- if (in_time(x)) "count" else active_parts(x)
  for (part in parts) {
    cat("\n", headings[[part]], ":\n", sep = "")
    print(coef(x, printed_component(x, part)), digits = digits)
  }
  print_effects(x, digits)
  criteria <- criteria_line(x$loglik, x$df, x$nobs)
  print_lines(c("", group_lines(x), penalty_line(x), dispersion_line(x), criteria))
  print_notes(x$notes)
  invisible(x)
}

#' @rdname summary.tallyfit
#' @export
print.summary.tallyfit <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  print_heading(x$title, x$call)
  for (i in seq_along(x$tables)) {
    table <- x$tables[[i]]
    cat("\n", x$headings[i], ":\n", sep = "")
    if (nrow(table) == 0L) {
      cat("(none)\n")
    } else if ("Pr(>|z|)" %in% colnames(table)) {
      printCoefmat(table, digits = digits, signif.legend = FALSE, na.print = "NA", ...)
    } else {
      print(table, digits = digits)
    }
  }
  omitted <- if (nzchar(x$omitted)) paste0("(", x$omitted, ")")
  print_lines(c("", x$lines, criteria_line(x$loglik, x$df, x$nobs), omitted))
  print_notes(x$notes)
  invisible(x)
}
