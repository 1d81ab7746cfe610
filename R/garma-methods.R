# Where a GARMA fit departs from the shared defaults.

#' @export
dependence_nested.tallyfit_garma <- function(small, large) {
  identical(small$threshold, large$threshold) &&
    all(small$ar_lags %in% large$ar_lags) &&
    all(small$ma_lags %in% large$ma_lags)
}

#' @export
unidentified_dynamics.tallyfit_garma <- function(small, large) {
  adds_ar <- length(large$ar_lags) > length(small$ar_lags)
  adds_ma <- length(large$ma_lags) > length(small$ma_lags)
  if (adds_ar && adds_ma) "AR and MA terms that are added together can cancel"
}

# Version 1 filled the gaps with their predictions. Its estimates stay, with a note.
#' @export
family_from_version_1.tallyfit_garma <- function(fit) {
  fit["gap_sum"] <- list(NULL)
  if (length(c(fit$ar_lags, fit$ma_lags)) == 0L || !anyNA(feedback_series(fit)$y)) return(fit)
  fit$notes <- c(fit$notes, new_note(
    "outdated", "This fit was saved by tallyfit 0.1.0, whose GARMA estimates are biased by gaps. ",
    "`update()` fits it again with the missing counts summed out."
  ))
  fit
}

#' @export
possible_orders.tallyfit_garma <- function(fit, orders) orders

# All the orders are conditioned on the same initial times.
#' @export
with_order.tallyfit_garma <- function(fit, order, max_order) {
  fit <- with_all_lags(fit, order)
  fit$condition_on <- max(max_order, fit$condition_on)
  fit$call$condition_on <- as.double(fit$condition_on)
  fit
}

#' @export
yardstick_lags.tallyfit_garma <- function(fit) list(ar = fit$ar_lags, ma = fit$ma_lags)

#' @export
narrowness.tallyfit_garma <- function(fit, index) {
  short <- length(fit$ma_lags) > 0L && fit$nobs < 20 * fit$df
  if (short) "there are fewer than 20 counts for each parameter"
}

#' @export
model_title.tallyfit_garma <- function(fit) title_with_lags(fit, "GARMA")

#' @export
summary_details.tallyfit_garma <- function(fit) {
  roots <- garma_roots(fit)
  details <- series_details(fit, length(arma_coefficients(fit)))
  details$lines <- c(
    dispersion_line(fit),
    if (length(roots$ar) > 0L) paste("AR roots:", format_roots(roots$ar)),
    if (length(roots$ma) > 0L) paste("MA roots:", format_roots(roots$ma)),
    paste("Threshold for zero counts:", fit$threshold),
    details$lines,
    gap_line(fit)
  )
  c(details, list(
    tables = list(wald_table(fit)),
    headings = "Coefficients (log link)",
    roots = roots,
    dispersion = fit$dispersion
  ))
}
