# What the state-space model adds to the checks before cross-validation.

#' @export
check_sites_can_hide.tallyfit_stkalman <- function(fit) {
  if (estimates_loadings(fit)) {
    abort_input(
      "The `loadings` were estimated from each site's own measurements, so a hidden site has ",
      "none. Give them as a matrix made without the response, or use `backtest()`."
    )
  }
  NextMethod()
}
