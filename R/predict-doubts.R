# The warning that all forecasts and predicted totals share.

# A mean that passes this many times the largest value seen is more often a fault of the model than
# news about the future.
implausible_ratio <- 3

# `means` are the forecasts, and `largest` the largest value seen: one number, or one for each.
# `labels` say when or where each is, and `what` they are. `advice` has sentences on the likely
# cause and its remedy. Those two are evaluated only if there is a warning. Returns whether there
# was.
warn_if_implausible <- function(means, largest, labels, advice, what = "forecast") {
  largest <- rep_len(largest, length(means))
  ratios <- means / pmax(largest, 1)
  if (!any(ratios > implausible_ratio, na.rm = TRUE)) return(invisible(FALSE))
  worst <- which.max(ratios)
  warn(
    "forecast", "The ", what, " for ", labels[worst], " has a mean of ",
    rounded_number(means[worst]), ", where the largest seen is ", rounded_number(largest[worst]),
    ". ", advice
  )
  invisible(TRUE)
}

rounded_number <- function(x) if (x < 1e12) big_number(signif(x, 4L)) else short_number(x, 2L)
