# Autocorrelations of a series with gaps, whose precision depends on the pairs at each lag.

# For each lag up to `lags`, how many pairs of values are both known.
complete_pairs <- function(x, lags) {
  known <- !is.na(x)
  pairs <- acf(as.double(known), lags, "covariance", plot = FALSE, demean = FALSE)$acf
  round(length(x) * c(pairs)[-1L])
}

# The Ljung-Box test, which is Box.test()'s when nothing is missing. acf() divides the sum at lag k
# by its pairs plus k. A lag without pairs takes no degree of freedom; NULL if none is left.
ljung_box <- function(residuals, lag, fitted_df) {
  pairs <- complete_pairs(residuals, lag)
  df <- lag - sum(pairs == 0) - fitted_df
  if (df < 1) return(NULL)
  n <- sum(!is.na(residuals))
  rho <- c(acf(residuals, lag, plot = FALSE, na.action = na.pass)$acf)[-1L]
  sums <- rho * (pairs + seq_len(lag))
  terms <- sums^2 / pairs
  statistic <- (n + 2) / n * sum(terms[pairs > 0])
  if (is.na(statistic)) return(NULL)
  new_htest(
    "residuals", "Box-Ljung test", c(`X-squared` = statistic),
    pchisq(statistic, df, lower.tail = FALSE), parameter = c(df = df)
  )
}
