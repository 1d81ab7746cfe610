#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' @importFrom generics augment
#' @export
generics::augment

#' Tidy tables of a fit
#'
#' The methods that broom and modelsummary use. For a Bayesian fit, the estimate and standard error
#' are the posterior mean and standard deviation, the interval is a credible one, and there is no
#' p-value.
#'
#' @inheritParams tallyfit-methods
#' @param x A tallyfit model.
#' @param conf.int A flag: add confidence intervals?
#' @param conf.level A number between 0 and 1: their coverage.
#' @param conf.method A string: `"wald"`, the default, or `"profile"`, as in [confint.tallyfit()].
#' @param exponentiate A flag: give rate and odds ratios? It applies to the estimates and intervals
#'   of the terms on a log or link scale, and leaves all else as it is.
#' @param vcov A covariance matrix or function, as in [summary.tallyfit()].
#' @param data A data frame of the rows that were fitted, to add columns to; by default, the model
#'   frame, with any time and site columns.
#' @param newdata A data frame to predict for instead.
#' @param se_fit A flag: add the predictions' standard errors?
#' @param interval A string: the kind of interval to add to the predictions.
#' @param ... For `augment()`, further arguments of `predict()`. Otherwise not used.
#'
#' @return A data frame. `tidy()` has a row per parameter, and `glance()` a single row. Its
#'   `pseudo.r.squared` is McFadden's, against the null model of [lr_test()]. `augment()` adds
#'   `.fitted`, and `.resid` for the fitted rows.
#' @examples
#' fit <- hurdle(deaths ~ malnutrition | poverty, data = diphtheria)
#' tidy(fit, conf.int = TRUE, exponentiate = TRUE)
#' glance(fit)
#' head(augment(fit))
#' @name tallyfit-broom
#' @export
tidy.tallyfit <- function(x, component = NULL, conf.int = FALSE, conf.level = 0.95,
                          exponentiate = FALSE, vcov = NULL, ..., conf.method = NULL) {
  x <- up_to_date(x)
  check_dots(lenient = TRUE)
  if (!is.null(vcov)) x <- with_covariance(x, vcov)
  index <- component_index(x, component)
  wald <- wald_table(x, component)
  parameters <- x$parameters[index, ]
  table <- data.frame(
    term = as.character(names(index)),
    estimate = wald[, "Estimate"],
    std.error = wald[, "Std. Error"],
    statistic = wald[, "z value"],
    p.value = wald[, "Pr(>|z|)"],
    row.names = NULL
  )
  table[!has_wald_test(x)[index], c("statistic", "p.value")] <- NA
  if (length(x$parts) > 1L) table <- cbind(table[1L], component = parameters$part, table[-1L])
  if (check_flag(conf.int)) {
    level <- check_level(conf.level, "conf.level")
    method <- check_choice(tolower(conf.method %||% "wald"), c("wald", "profile"), "conf.method")
    limits <- confint(x, level = level, component = component, method = method)
    table$conf.low <- unname(limits[, 1L])
    table$conf.high <- unname(limits[, 2L])
  }
  if (check_flag(exponentiate)) {
    rows <- parameters$scale == "link"
    columns <- intersect(c("estimate", "conf.low", "conf.high"), names(table))
    table[rows, columns] <- exp(table[rows, columns])
  }
  table
}

#' @rdname tallyfit-broom
#' @export
glance.tallyfit <- function(x, ...) {
  x <- up_to_date(x)
  check_dots(lenient = TRUE)
  data.frame(
    logLik = x$loglik, df = x$df, AIC = AIC(x), BIC = BIC(x), nobs = x$nobs,
    dispersion = if (reports_dispersion(x)) x$dispersion else NA_real_,
    converged = x$converged, pseudo.r.squared = 1 - x$loglik / baseline_loglik(x)
  )
}

glance_custom.tallyfit <- function(x, ...) {
  row <- glance(x)
  data.frame(
    dispersion = signif(row$dispersion, 3L), logLik = row$logLik,
    pseudo.r.squared = round(row$pseudo.r.squared, 3L)
  )
}

#' @rdname tallyfit-broom
#' @export
augment.tallyfit <- function(x, data = NULL, newdata = NULL, se_fit = FALSE,
                             interval = c("none", "confidence", "prediction"), conf.level = 0.95,
                             ...) {
  x <- up_to_date(x)
  if (!is.null(newdata) && !is.null(data)) warn_unused("data", "beside `newdata`")
  omitted <- x$na.action
  x$na.action <- NULL
  prediction <- predict(
    x, newdata, se.fit = se_fit, interval = check_choice(interval), level = conf.level, ...
  )
  columns <- prediction_columns(prediction, se_fit)
  if (is.null(newdata)) columns$.resid <- c(residuals(x))
  columns <- list2DF(lapply(columns, unname))

  table <- newdata %||% data %||% with_index_columns(x, plain_frame(x))
  if (is.matrix(table)) table <- as.data.frame(table)
  # The user's `data` may still have the rows that the fit left out.
  if (is.null(newdata) && length(omitted) > 0L && nrow(table) == nrow(columns) + length(omitted)) {
    rows <- seq_len(nrow(table))
    columns <- columns[match(rows, rows[-omitted]), , drop = FALSE]
  }
  if (nrow(table) != nrow(columns)) {
    abort_input("`data` has ", nrow(table), " rows, but there are ", nrow(columns), " predictions.")
  }
  for (name in names(columns)) table[[name]] <- columns[[name]]
  table
}

# What predict() returned, as a list of columns under broom's names.
prediction_columns <- function(prediction, se_fit) {
  values <- if (se_fit) prediction$fit else prediction
  columns <- if (is.null(dim(values))) list(values) else as.list(as.data.frame(values))
  names(columns) <- c(".fitted", ".lower", ".upper")[seq_along(columns)]
  if (se_fit) columns$.se.fit <- prediction$se.fit
  columns
}

# The model frame, with only the attributes of any data frame.
plain_frame <- function(fit) {
  frame <- fit$model
  attributes(frame) <- attributes(frame)[c("names", "row.names", "class")]
  frame
}
