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
