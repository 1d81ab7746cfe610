# What differs in an INAR(1) model for counts out of a known `size`.

bounded_fields <- c(size = "the total that the counts are out of, if any")

check_total <- function(size, data) {
  size <- check_size(check_whole(size), "size", 1e6)
  over <- which(response(data) > size)
  if (length(over) > 0L) {
    abort_input(
      "`", response_name(data), "` is above `size`, ", size, ", in ",
      in_rows(rownames(data$model)[over]), ", where it is ", first_few(response(data)[over]), "."
    )
  }
  as.double(size)
}

# The parameter of the arrivals: its `name` and `upper` end, and its link to a linear predictor.
arrival_parameter <- function(fit) {
  if (!is_bounded(fit)) {
    return(list(name = "lambda", upper = Inf, link = log, inverse = exp, slope = exp, as = "log"))
  }
  list(name = "beta", upper = 1, link = qlogis, inverse = plogis, slope = dlogis, as = "logit")
}

# alpha and the linear predictor of beta, from the mean and the least-squares autocorrelation.
bounded_start <- function(fit, series) {
  share <- weighted.mean(series$to, series$count) / fit$size
  kept <- min(max(least_squares_alpha(series), -0.9), 0.95)
  chances <- pmin(pmax(share * (1 - kept) + c(kept, 0), c(0.01, 1e-7)), 0.99)
  c(chances[1L], qlogis(chances[2L]) - mean(series$offset[series$needed]))
}

# As inar_moments_at(), given each time's `odds` of beta and the count `before` its gap.
bounded_moments <- function(fit, alpha, odds, before, in_gap) {
  beta <- enter <- odds / (1 + odds)
  stay <- array(alpha, dim(beta))
  for (i in in_gap) {
    stay[, i] <- beta[, i] + (alpha - beta[, i]) * stay[, i - 1L]
    enter[, i] <- beta[, i] + (alpha - beta[, i]) * enter[, i - 1L]
  }
  out <- fit$size - before
  list(
    mean = before * stay + out * enter,
    variance = before * stay * (1 - stay) + out * enter * (1 - enter)
  )
}

bounded_note <- function(fit) {
  lost <- unbounded_names(fit, c("alpha", if (!has_covariates(fit)) "count"))
  c(
    if (length(lost) > 0L) {
      new_note(
        "boundary", backticked(lost), " ", has_or_have(lost), " no standard error: the estimate ",
        "is at an end of its range, ", toString(short_number(round(fit$coefficients[lost], 6L))),
        ", or the data do not determine it."
      )
    },
    if (has_covariates(fit)) {
      separation_note(unbounded_names(fit, "count"), cause = "no arrivals, or all")
    }
  )
}
