# What differs in an INAR(1) model for counts out of a known `size`.

bounded_fields <- c(size = "the total that the counts are out of, if any")

is_bounded <- function(fit) !is.null(.subset2(fit, "size"))

check_total <- function(size, data) {
  size <- check_size(check_whole(size), "size", largest_inar_count)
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
  if (is_bounded(fit)) {
    list(
      name = "beta", upper = 1, link_name = "logit", link = qlogis, inverse = plogis, slope = dlogis
    )
  } else {
    list(name = "lambda", upper = Inf, link_name = "log", link = log, inverse = exp, slope = exp)
  }
}

# `alpha` and the linear `predictor` of beta, from the mean and the least-squares autocorrelation.
bounded_start <- function(fit, series) {
  proportion <- transition_mean(series, series$to) / fit$size
  correlation <- min(max(least_squares_alpha(series), -0.9), 0.95)
  beta <- proportion * (1 - correlation)
  alpha <- beta + correlation
  # Both are moved inside their range.
  alpha <- min(max(alpha, 0.01), 0.99)
  beta <- min(max(beta, 1e-7), 0.99)
  list(alpha = alpha, predictor = qlogis(beta) - mean(series$offset[series$needed]))
}

# As inar_moments_at(), given each time's `odds` of beta and the count `before` its gap.
bounded_moments <- function(fit, alpha, odds, before, in_gap) {
  beta <- odds / (1 + odds)
  # The chances of being in at each time, for a unit that was in, or out, at the last count.
  stay <- array(alpha, dim(beta))
  enter <- beta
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
  if (!has_covariates(fit)) return(range_end_note(fit, unbounded_names(fit, c("alpha", "count"))))
  c(
    range_end_note(fit, unbounded_names(fit, "alpha")),
    separation_note(unbounded_names(fit, "count"), cause = "no arrivals, or all")
  )
}

range_end_note <- function(fit, names) {
  if (length(names) == 0L) return(NULL)
  values <- short_number(round(fit$coefficients[names], 6L))
  new_note(
    "boundary", backticked(names), " ", has_or_have(names), " no standard error: the estimate is ",
    "at an end of its range, ", toString(values), ", or the data do not determine it."
  )
}
