# The weight of a constant series in fable's min_trace().
#
# By default that shares out the disagreement among forecasts in proportion to their residual
# variances. A constant series has none, so it keeps its forecast and the others take up the whole.
# That limit exists, but fabletools refuses a variance under 1e-8. It takes the residuals from
# fitted(), so that is where it is given a negligible one. Every other caller gets exact values.

# Its square stays over 1e-8 if just 1% of the times have a residual in every series.
negligible_residual <- 1e-3

# Whether fabletools is weighting forecasts by their variances alone. The methods that use
# covariances would take the negligible residuals for evidence of correlation.
is_weighting_by_variance <- function() {
  reconciler <- asNamespace("fabletools")[["forecast.lst_mint_mdl"]]
  for (i in rev(seq_len(sys.nframe()))) {
    if (!identical(sys.function(i), reconciler)) next
    return(identical(attr(sys.frame(i)[["object"]], "method"), "wls_var"))
  }
  FALSE
}
